"""`stage.audio`, on virtual time."""

import asyncio
import subprocess
import sys
from contextlib import ExitStack, asynccontextmanager

import anyio
import numpy as np
import pytest
import soundfile

from lumen.audio import AudioFile, Groove, Microphone, Samples
from lumen.dsp.analysis import Part
from lumen.effects import Color, audio_sync
from lumen.engine.inputs.audio import Audio
from lumen.errors import InputError
from tests.audio.soundcards import Card

pytestmark = pytest.mark.anyio

RATE = 32_000


def tone(hz, seconds=2.0, amplitude=0.5, rate=RATE):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate)


@asynccontextmanager
async def hearing(source, delay=0.0):
    async with anyio.create_task_group() as tasks:
        yield Audio(source, tasks, delay)
        tasks.cancel_scope.cancel()


async def collect(events, seconds):
    """What comes in the next `seconds`, each with the time, from now, at which it woke the task."""
    start, woken = anyio.current_time(), []
    with anyio.move_on_after(seconds):
        async for event in events:
            woken.append((anyio.current_time() - start, event))
    return woken


@pytest.mark.parametrize(("hz", "band"), [(80, "bass"), (1000, "mid"), (7000, "treble")])
async def test_each_band_hears_its_own_range(hz, band):
    async with hearing(Samples(tone(hz), RATE)) as audio:
        signals = {name: getattr(audio, name) for name in ("bass", "mid", "treble")}
        with ExitStack() as stack:
            for signal in signals.values():
                stack.enter_context(signal.listen(lambda _: None))
            await anyio.sleep(1)
    assert [name for name, signal in signals.items() if signal.value > 0.3] == [band]


@pytest.mark.parametrize("delay", [0, 0.2])
async def test_a_scene_is_woken_on_the_beat_plus_the_speakers_delay(delay):
    async with hearing(Groove(), delay) as audio:
        start = anyio.current_time()
        beats = [(time, beat) for time, beat in await collect(audio.beats(), 12.4) if time > 6.4]
    assert [time - delay for time, _ in beats] == pytest.approx(np.arange(6.5, 12.1, 0.5), abs=0.02)
    assert [beat.time - start for _, beat in beats] == pytest.approx([time for time, _ in beats])
    assert beats[-1][1].tempo == pytest.approx(120, abs=1)


async def test_the_delay_shifts_the_levels_too():
    async with hearing(Samples(tone(1000), RATE), delay=1.5) as audio:
        start = anyio.current_time()
        await audio.level.wait_until(lambda level: level > 0.1)
        assert anyio.current_time() - start == pytest.approx(1.52, abs=0.02)


@pytest.mark.parametrize("delay", [-1, 11, float("nan")])
async def test_an_impossible_delay_is_refused(delay):
    with pytest.raises(InputError, match="give 0 to 10 seconds"):
        Audio(Groove(), None, delay)


async def test_onsets_come_just_after_the_strokes():
    strokes = np.tile(np.concatenate([np.zeros(RATE // 2), tone(900, 0.05)]), 4)
    async with hearing(Samples(strokes, RATE)) as audio:
        onsets = await collect(audio.onsets(), 2.19)
    assert [time for time, _ in onsets] == pytest.approx(np.arange(4) * 0.55 + 0.525, abs=0.025)


async def test_the_microphone_is_open_only_while_someone_listens(cards):
    cards.plugged = [Card("USB Mic")]
    async with hearing(Microphone()) as audio:
        await anyio.sleep(5)
        assert (cards.opens, audio.health) == (0, "mic: idle")
        for signal in audio.level, audio.spectrum:
            await collect(signal, 1)
        assert (cards.opens, len(cards.streams)) == (1, 1)
        await anyio.sleep(1)
        assert (cards.streams, audio.health) == ([], "mic: idle")
        assert not [timer for timer in asyncio.get_running_loop()._scheduled if not timer.cancelled()]


async def test_an_empty_room_wakes_the_host_ten_times_a_second_and_music_ends_that(cards):
    cards.plugged, blocks = [card := Card("USB Mic", level=0)], []
    async with hearing(Microphone()) as audio:
        with audio.level.listen(lambda _: None), audio.tap(lambda samples, *_: blocks.append(len(samples))):
            await anyio.sleep(3)
            blocks.clear()
            await anyio.sleep(10)
            assert blocks == [4800] * 100
            card.level = 0.5
            await anyio.sleep(0.15)
            assert audio.level.value > 0.5
            assert blocks[-1] < 2000
    assert cards.opens == 3


async def test_beats_alone_wake_the_host_five_times_in_two_seconds_and_are_still_on_time(cards):
    cards.plugged, blocks = [Card("USB Mic", music=next(Groove().read(0, 12 * RATE)), rates=(RATE,))], []
    async with hearing(Microphone()) as audio:
        with audio.tap(lambda samples, *_: blocks.append(len(samples)), urgent=lambda: False):
            beats = [time for time, _ in await collect(audio.beats(), 10.2) if time > 6.2]
            assert blocks[1:] == [2 * RATE // 5] * 25
            await collect(audio.phase, 0.5)
            assert blocks[-1] == RATE // 40
    assert beats == pytest.approx(np.arange(6.5, 10.1, 0.5), abs=0.02)


async def test_only_the_parts_in_use_are_computed():
    async with hearing(Groove()) as audio:
        with audio.bass.listen(lambda _: None):
            await collect(audio.beats(), 1)
            assert audio._listening.analyzer.parts == Part.LEVELS | Part.BEATS
            await anyio.sleep(1)
            assert audio._listening.analyzer.parts == Part.LEVELS


async def test_the_next_scene_takes_over_without_losing_the_beat():
    async with hearing(Groove()) as audio:
        await collect(audio.beats(), 8.2)
        assert [time for time, _ in await collect(audio.beats(), 1)] == pytest.approx([0.3, 0.8], abs=0.02)


@pytest.mark.parametrize("fault", ["unplugged", "frozen"])
async def test_the_lights_settle_when_the_device_is_lost_and_return_with_it(cards, fault):
    cards.plugged = [card := Card("USB Mic")]
    async with hearing(Microphone()) as audio:
        with audio.level.listen(lambda _: None):
            await anyio.sleep(1)
            assert audio.level.value > 0.5
            card.frozen, cards.plugged = (True, [card]) if fault == "frozen" else (False, [])
            await anyio.sleep(4)
            assert audio.level.value == 0
            assert audio.health.startswith("mic: waiting: ")
            card.frozen, cards.plugged = False, [card]
            await anyio.sleep(7)
            assert audio.level.value > 0.5


@pytest.mark.parametrize("noise_db", [-60, -42])
async def test_a_minute_of_room_noise_after_music_stays_dark(noise_db):
    music = next(Groove().read(0, 5 * RATE))[:, 0]
    room = np.random.default_rng(4).normal(0, 10 ** (noise_db / 20), 65 * RATE)
    room[: len(music)] += music
    async with hearing(Samples(room, RATE)) as audio:
        start, changes = anyio.current_time(), []
        signals = [audio.level, audio.spectrum, audio.tempo, audio.sync(audio_sync("frequency"))]
        with ExitStack() as stack:
            for signal in signals:
                stack.enter_context(signal.listen(lambda _: changes.append(anyio.current_time() - start)))
            beats = await collect(audio.beats(), 64)
    assert 5 < max(changes) < 8
    assert beats[-1][0] < 8
    assert not any(np.any(signal.value) for signal in signals)


async def test_after_a_file_ends_the_lights_go_dark_and_nothing_wakes():
    async with hearing(Samples(tone(1000), RATE)) as audio:
        start = anyio.current_time()
        with audio.level.listen(lambda _: None):
            await audio.ended.wait_until()
            assert (anyio.current_time() - start, audio.health) == (pytest.approx(2), "samples: ended")
            await anyio.sleep(4)
            assert audio.level.value == 0
            assert not [timer for timer in asyncio.get_running_loop()._scheduled if not timer.cancelled()]


async def test_a_tap_gets_every_sample_and_a_file_waits_for_its_listeners():
    ramp, heard = np.arange(3 * RATE, dtype=np.float32) / (3 * RATE), []
    async with hearing(Samples(ramp, RATE)) as audio:
        with audio.tap(lambda samples, rate, time: heard.append(samples)):
            await anyio.sleep(1)
        first = np.concatenate(heard)
        await anyio.sleep(100)
        with audio.tap(lambda samples, rate, time: heard.append(samples)):
            await anyio.sleep(0.1)
    np.testing.assert_array_equal(first, ramp[: len(first)])
    assert heard[-1][-1] * 3 == pytest.approx(1.6, abs=0.04)


async def test_a_failing_tap_disturbs_no_other(caplog):
    async with hearing(Samples(tone(1000), RATE)) as audio:
        with audio.tap(lambda *_: 1 / 0):
            assert (await collect(audio.level, 1))[-1][1] > 0.5
    assert caplog.text.count("ZeroDivisionError") == 1


async def test_the_source_is_swapped_under_its_listeners():
    async with hearing(Samples(tone(500, 1, 0.7), RATE)) as audio:
        colour = audio.sync(audio_sync("frequency", gain=0))
        assert colour is audio.sync(audio_sync("frequency", gain=0))
        with colour.listen(lambda _: None):
            await anyio.sleep(0.5)
            assert colour.value.r > 0.8 > 0.3 > colour.value.g
            await anyio.sleep(5)
            assert (colour.value, audio.ended.value) == (Color("black"), True)
            audio.use(Samples(tone(6000, 1, 0.7, rate=48_000), 48_000))
            await anyio.sleep(0.5)
            assert colour.value.g > 0.8 > 0.3 > colour.value.r
            assert not audio.ended.value


async def test_a_file_that_has_vanished_is_reported_and_stops_nothing(tmp_path):
    soundfile.write(tmp_path / "a.wav", tone(1000), RATE)
    async with hearing(AudioFile(tmp_path / "a.wav")) as audio:
        (tmp_path / "a.wav").unlink()
        assert await collect(audio.level, 1) == [(0, 0)]
        assert "failed" in audio.health and "No such file" in audio.health


def test_audio_that_nobody_hears_loads_no_numpy():
    script = (
        "import sys; from lumen.audio import Groove; from lumen.engine.inputs.audio import Audio;"
        "Audio(Groove(), None).health; sys.exit('numpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


async def test_energy_and_playing_allow_long_blocks_and_end_in_silence(cards):
    music = next(Groove().read(0, 6 * RATE))
    cards.plugged = [Card("USB Mic", music=np.pad(music, ((2 * RATE, 20 * RATE), (0, 0))), rates=(RATE,))]
    blocks = []
    async with hearing(Microphone()) as audio:
        with (
            audio.energy.listen(),
            audio.tap(lambda samples, *_: blocks.append(len(samples)), urgent=lambda: False),
        ):
            playing = await collect(audio.playing, 7)
            assert audio.energy.value > 0.7
            playing += [(7 + time, value) for time, value in await collect(audio.playing, 5)][1:]
            assert audio.energy.value == 0
    assert [value for _, value in playing] == [False, True, False]
    assert [time for time, _ in playing] == pytest.approx([0, 2.3, 10.4], abs=0.3)
    assert min(blocks[1:]) >= RATE // 5


async def test_a_drop_wakes_a_scene_at_once_and_only_its_part_is_computed():
    async with hearing(Groove()) as audio:
        [(time, drop)] = await collect(audio.drops(), 27)
        assert audio._listening.analyzer.parts == Part.DROPS
    assert time == pytest.approx(24.05, abs=0.03)
    assert drop.strength > 0.8


class Late(Groove):
    """Hands each block over 0.3 s after its end, as a sound server may with long blocks."""

    async def run(self, deliver, start=0.0):
        await super().run(lambda block: asyncio.get_running_loop().call_later(0.3, deliver, block), start)


async def test_beats_are_on_time_although_the_audio_comes_late():
    async with hearing(Late()) as audio:
        times = [time for time, _ in await collect(audio.beats(), 12.4) if time > 6.4]
    assert times == pytest.approx(np.arange(6.5, 12.1, 0.5), abs=0.02)
