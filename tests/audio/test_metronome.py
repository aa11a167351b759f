"""A fixed or tapped tempo, in place of the tracker."""

import asyncio
import random
import subprocess
import sys
from pathlib import Path

import anyio
import pytest

from lumen import Scene
from lumen.audio import Groove, Samples
from lumen.engine.inputs.moments import moments
from lumen.engine.inputs.tapping import Taps
from lumen.engine.status import status_of
from lumen.errors import InputError
from tests.audio.test_listening import collect, hearing

pytestmark = pytest.mark.anyio


class Unheard(Groove):
    async def run(self, deliver, start=0.0):
        raise AssertionError("the source was started")


def timers():
    return [handle for handle in asyncio.get_running_loop()._scheduled if not handle.cancelled()]


def noting(signal, into):
    return signal.listen(lambda beat: beat and into.append((anyio.current_time(), beat)))


@pytest.mark.parametrize("per_bar", [3, 4])
async def test_a_fixed_tempo_gives_beats_and_bars_with_no_audio(per_bar):
    async with hearing(Unheard()) as audio:
        audio.metronome.set(150, per_bar)
        beats = await collect(audio.beats(), 4.9)
        bars = await collect(audio.bars(), 4.8)
        values = [await signal for signal in (audio.tempo, audio.confidence, audio.per_bar)]
        assert audio.failure is None
    assert [time for time, _ in beats] == pytest.approx([0.4 * n for n in range(1, 13)])
    assert [beat.in_bar for _, beat in beats] == [n % per_bar for n in range(12)]
    assert [time for time, _ in bars] == pytest.approx([0.3 + 0.4 * n for n in range(0, 12, per_bar)])
    assert values == [150, 1, per_bar]


async def test_the_phase_runs_from_beat_to_beat():
    async with hearing(Unheard()) as audio:
        audio.metronome.set(60)
        phases = await collect(audio.phase, 2.99)
    assert len(phases) > 100
    assert all(abs((phase - time + 0.5) % 1 - 0.5) < 1e-4 and 0 <= phase < 1 for time, phase in phases)


@pytest.mark.parametrize("bpm", [30, 128, 240])
async def test_each_beat_is_foreseen_and_falls_as_foreseen_while_the_tempo_changes(bpm):
    foreseen, chance = [], random.Random(bpm)

    async def meddle():
        for _ in range(30):
            await anyio.sleep(chance.uniform(0.05, 1))
            audio.metronome.set(chance.choice([bpm, 100, 200]))

    async with hearing(Unheard()) as audio, anyio.create_task_group() as tasks:
        audio.metronome.set(bpm)
        tasks.start_soon(meddle)
        with noting(audio.pulse._foreseen, foreseen):
            beats = [beat for _, beat in await collect(audio.beats(), 25)]
    assert [beat for _, beat in foreseen][: len(beats)] == beats
    assert min(beat.time - told for told, beat in foreseen) > 0.2
    assert [beat.in_bar for beat in beats] == [n % 4 for n in range(len(beats))]


async def test_there_is_no_timer_while_nobody_listens():
    async with hearing(Unheard()) as audio:
        before = len(timers())
        audio.metronome.set(120)
        with audio.tempo.listen():
            assert len(timers()) == before
        with audio.beats(), audio.phase.listen(), audio.pulse._foreseen.listen():
            assert len(timers()) > before
        assert len(timers()) == before


@pytest.mark.parametrize("successor", ["a fixed tempo", "another source"])
async def test_a_beat_that_the_tracker_foresaw_does_not_fall_once_it_is_superseded(successor):
    async with hearing(Groove()) as audio:
        with audio.beats() as beats:
            await anyio.sleep(6)
            await anext(moments(audio.pulse._foreseen))
            await collect(beats, 0.001)
            if successor == "a fixed tempo":
                audio.metronome.set(60)
            else:
                audio.use(Samples([0.0] * 16_000, 8000))
            woken = [time for time, _ in await collect(beats, 1.5)]
    assert woken == pytest.approx([1] if successor == "a fixed tempo" else [])


async def test_the_tracker_takes_over_again_and_the_metronomes_beat_does_not_fall():
    async with hearing(Groove()) as audio:
        audio.metronome.set(60)
        with audio.beats() as beats, audio.tempo.listen():
            await anyio.sleep(0.9)
            audio.metronome.set(None)
            assert audio.tempo.value == 0
            woken = await collect(beats, 8)
            assert audio.tempo.value == pytest.approx(120, abs=1)
    assert woken[0][0] > 1


@pytest.mark.parametrize("bpm", [40, 90, 128, 200])
def test_uneven_taps_find_the_tempo_and_the_phase(bpm):
    period = 60 / bpm
    for seed in range(50):
        taps, chance = Taps(), random.Random(seed)
        for beat in range(8):
            tapped = taps.add(5 + period * (beat + chance.uniform(-0.08, 0.08)))
        assert tapped.period == pytest.approx(period, rel=0.03)
        assert tapped.downbeat + 8 * tapped.period == pytest.approx(5 + 8 * period, abs=0.13 * period)


@pytest.mark.parametrize(
    ("times", "downbeat", "period"),
    [
        ([0, 0.5, 1, 2, 2.5], 0, 0.5),
        ([0, 0.04, 0.5, 1, 1.06], 0, 0.5),
        ([0, 0.5, 1, 9, 9.4, 9.8], 9, 0.4),
        ([0, 1.9, 2.4, 2.9, 3.4], 1.9, 0.5),
        ([0, 1, 2, 2.4, 2.8, 3.2], 2.4, 0.4),
    ],
    ids=["one left out", "bounces", "after a pause", "a stray one first", "a new tempo at once"],
)
def test_slips_in_tapping(times, downbeat, period):
    taps = Taps()
    *_, last = filter(None, map(taps.add, times))
    assert last == pytest.approx((downbeat, period))


async def test_three_taps_take_over_and_the_first_is_the_downbeat(rig):
    audio, start, fallen = rig.engine.audio, anyio.current_time(), []

    class Tapper(Scene):
        async def run(self, stage):
            for _ in range(3):
                assert not audio.metronome.leading.value
                stage.emit("tap")
                await anyio.sleep(0.6)

    with noting(audio._beat, fallen):
        await rig.start(Tapper())
        await rig.skip(5)
    assert [time - start for time, _ in fallen] == pytest.approx([0.6 * n for n in range(3, 9)], abs=0.02)
    assert [beat.in_bar for _, beat in fallen] == [3, 0, 1, 2, 3, 0]


async def test_a_tap_counts_from_when_it_was_made(rig):
    start = anyio.current_time()
    for beat, ago in enumerate([0.1, 0.3, 0.15]):
        await anyio.sleep_until(start + beat / 2 + ago)
        await rig.emit("tap", ago=str(ago))
    beat = await anext(rig.engine.audio.beats())
    assert (beat.time - start, beat.tempo) == pytest.approx((1.5, 120), abs=0.001)
    with pytest.raises(InputError, match='ago is "-1"; give 0 to 1 seconds'):
        await rig.emit("tap", ago=-1)


async def test_tapping_along_neither_doubles_nor_loses_a_beat():
    foreseen, chance = [], random.Random(1)

    async def tap_along(start):
        for beat in range(1, 20):
            await anyio.sleep_until(start + beat / 2 + chance.uniform(-0.04, 0.04))
            audio.metronome.tap()

    async with hearing(Unheard()) as audio, anyio.create_task_group() as tasks:
        audio.metronome.set(120)
        tasks.start_soon(tap_along, anyio.current_time())
        with noting(audio.pulse._foreseen, foreseen):
            beats = await collect(audio.beats(), 10.2)
    assert [time for time, _ in beats] == pytest.approx([n / 2 for n in range(1, 21)], abs=0.08)
    assert [beat.in_bar for _, beat in beats] == [n % 4 for n in range(20)]
    assert [beat for _, beat in foreseen] == [beat for _, beat in beats]
    assert min(beat.time - told for told, beat in foreseen) > 0.2


async def test_the_event_tempo_sets_it_shows_in_the_status_and_ends_it(rig):
    await rig.emit("tempo", bpm="128", per_bar="3")
    assert status_of(rig.engine).inputs["tempo"] == "fixed at 128 BPM, 3 beats to the bar"
    await rig.emit("tempo", per_bar=4)
    assert status_of(rig.engine).inputs["tempo"] == "fixed at 128 BPM, 4 beats to the bar"
    assert rig.engine.events.emit("tempo", {"marking": "allegro"}) == 0
    await rig.emit("tempo", bpm="auto")
    assert "tempo" not in status_of(rig.engine).inputs


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"bpm": bad}, "30 to 240 beats a minute, or auto")
        for bad in ("fast", "nan", 0, 1000, None, [], 10**400)
    ]
    + [({"bpm": 90, "per_bar": bad}, "3 or 4") for bad in (5, "three", [])],
)
async def test_a_bad_tempo_is_refused_and_changes_nothing(rig, data, message):
    rig.set_tempo(100, 3)
    with pytest.raises(InputError, match=message):
        await rig.emit("tempo", **data)
    assert (await rig.engine.audio.tempo, await rig.engine.audio.per_bar) == (100, 3)


def test_a_fixed_tempo_loads_no_numpy():
    program = """
import sys, anyio
from lumen.audio import Groove
from lumen.engine.inputs.audio import Audio

async def main():
    async with anyio.create_task_group() as tasks:
        audio = Audio(Groove(), tasks)
        audio.metronome.set(240)
        await anext(audio.bars())
anyio.run(main)
assert "numpy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True, timeout=30)


async def test_the_manuals_club_scene_is_dark_between_beats_over_another_scene(rig):
    page = (Path(__file__).parents[2] / "docs/audio.md").read_text()
    exec(
        next(code for code in page.split("```python\n") if "class Club" in code).split("```")[0], names := {}
    )
    await rig.play("ring", "green")
    rig.set_tempo(60)
    await rig.start(names["Club"](priority=10))
    await rig.skip(3.05)
    assert min(rig.ma("ring1")) > 0
    await rig.skip(0.7)
    assert not any(rig.ma("ring1"))
