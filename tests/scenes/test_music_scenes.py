"""What is particular to each music scene, as the simulated chips show them."""

import math

import anyio
import numpy as np
import pytest
import soundfile

from lumen import audio_sync
from lumen.audio.score import PIECE, start_of
from lumen.testing import open_rig
from tests.needs import shared
from tests.scenes.music import groove, matrix, one_led, rises, tone, watch

pytestmark = pytest.mark.anyio

RING = ["ring1", "ring2", "ring3", "ring4"]


def comes_on(ma):
    """The times, in a recording at 1 kHz, at which a dark light comes on."""
    lit = ma.any(axis=1)
    return (np.flatnonzero(lit[1:] & ~lit[:-1]) + 1) / 1000


async def test_pulse_spares_the_screen_and_the_flash_and_goes_dark_with_the_music(rig):
    rig.feed_audio(tone(80))
    await rig.start("pulse")
    await rig.skip(1)
    assert [name for name in rig.engine.board.lights if rig.is_dark(name)] == ["backlight", "flash"]
    assert rig.shows("ring", "red", within=0.1)
    await rig.skip(5)
    assert rig.is_dark()


async def test_pulse_follows_the_loudness_of_real_music(rig):
    path = shared("data/music/mdb_reggae.ogg")
    rig.feed_audio(path)
    await rig.start("pulse")
    light = (await rig.record("status", 5, rate=100)).max(axis=1).reshape(50, -1).mean(axis=1)
    samples, rate = soundfile.read(path, always_2d=True)
    power = (samples.mean(axis=1)[: 5 * rate] ** 2).reshape(50, -1).mean(axis=1)
    assert np.corrcoef(light[20:], power[20:])[0, 1] > 0.6


@pytest.mark.parametrize(
    ("hz", "brightest"), [(90, "ring1"), (400, "ring2"), (1300, "ring3"), (5000, "ring4")]
)
async def test_spectrum_puts_a_tone_in_its_place(rig, hz, brightest):
    rig.feed_audio(tone(hz))
    await rig.start("spectrum")
    await rig.skip(1)
    assert max(RING, key=lambda name: rig.color(name).brightness) == brightest


async def test_vu_fills_the_ring_from_green_to_red(rig):
    rig.feed_audio(np.concatenate([tone(500), tone(500, amplitude=0.2)]))
    await rig.start("vu")
    await rig.skip(1.9)
    assert rig.shows("ring1", "green") and rig.shows("ring4", "red")
    await rig.skip(1)
    assert [not rig.is_dark(name) for name in RING] == [True, True, False, False]


@pytest.mark.parametrize("light", ["status", "ring1"])
async def test_the_light_itself_comes_on_with_the_beat(rig, light):
    rig.feed_audio("groove")
    start = anyio.current_time()
    await rig.start("beat")
    await anyio.sleep_until(start + 6.4)
    assert comes_on(await rig.record(light, 2)) == pytest.approx([0.1, 0.6, 1.1, 1.6], abs=0.02)


async def test_party_has_neighbours_take_turns_on_the_beat_until_the_music_ends(rig):
    rig.feed_audio(*groove(0, 9))
    start = anyio.current_time()
    await rig.start("party")
    await anyio.sleep_until(start + 6.4)
    first, second = np.hsplit(await rig.record("ring", 2), 4)[:2]
    assert (first.any(axis=1) != second.any(axis=1)).mean() > 0.99
    assert sorted([*comes_on(first), *comes_on(second)]) == pytest.approx([0.1, 0.6, 1.1, 1.6], abs=0.02)
    await rig.skip(4)
    assert rig.is_dark()


async def test_party_leaves_the_sides_to_their_chip(rig):
    rig.feed_audio("groove")
    await rig.start("party")
    await rig.skip(1)
    rig.transfers.clear()
    left = await rig.record("left", 4, rate=100)
    assert rig.engine_of("left") == "audio-sync"
    assert left.max(axis=0).min() > 2 and left.min(axis=0).max() < 0.2  # mA: each colour comes and goes
    chips = {chip for chip, _ in rig.transfers}
    assert chips and rig.engine.board.lights["left"].chip not in chips


async def test_a_simulated_chip_that_nobody_watches_catches_up_when_asked(rig, monkeypatch):
    monkeypatch.setattr("lumen.engine.output.audiowire.is_virtual", lambda: False)
    rig.feed_audio(tone(2500, 10))
    await rig.start("party")
    sides = rig.engine.hardware.bench.simulators["sides"]
    await rig.skip(5)
    assert not sides.watched
    assert rig.color("left").b > 0.9 and rig.color("fun").brightness > 0.5
    assert sides.watched


async def test_the_host_shows_what_the_chip_does_where_no_audio_is_wired(rig):
    rig.feed_audio(tone(1500, amplitude=0.4))
    for light in "left", "status":
        await rig.play(light, audio_sync("frequency", gain=3))
    await rig.skip(1)
    assert (rig.engine_of("left"), rig.engine_of("status")) == ("audio-sync", "stream")
    assert rig.color("left").brightness > 0.3
    assert rig.shows("status", rig.color("left"), within=0.05)


async def test_pulse_leaves_the_screen_to_auto_brightness(rig):
    rig.set_lux(300)
    await rig.start("auto-brightness")
    await rig.skip(5)
    before = rig.ma("backlight")[0]
    await rig.start("pulse")
    in_silence = await rig.record("backlight", 0.5, rate=100)
    rig.feed_audio("groove")
    with_music = await rig.record("backlight", 1.5, rate=100)
    assert before > 1
    assert {*in_silence.flat, *with_music.flat} == {before}
    assert not rig.is_dark("ring")


async def test_spectrum_on_a_matrix_is_bars_that_stand_on_the_bottom():
    async with open_rig(matrix(4, 3)) as rig:
        rig.feed_audio(tone(90, amplitude=0.25) + tone(5000, amplitude=0.01))
        await rig.start("spectrum")
        await rig.skip(0.5)
        top, middle, bottom = (await watch(rig, "every", 0.01)).max(axis=(0, 2)).reshape(3, 4)
    assert (bottom >= middle).all() and (middle >= top).all()
    bass, _, between, treble = bottom + middle + top
    assert bass > 2 > treble > 0.5 > between


async def test_vu_uses_its_range_on_loud_music():
    async with open_rig(matrix(8)) as rig:
        rig.feed_audio(shared("data/music/fof_armygeddon.ogg"))
        await rig.start("vu")
        await rig.skip(5)
        full = (await watch(rig, "every", 5, rate=40)).max(axis=2) > 0.95
    assert (full.mean(axis=0) > 0.95).sum() <= 2  # of eight lights
    low, high = np.percentile(full.sum(axis=1), [5, 95])
    assert high - low >= 4


async def test_beat_over_another_scene_is_dark_between_beats(rig):
    rig.set_tempo(120)
    await rig.play("ring", "white", priority=-1)
    await rig.start("beat")
    await rig.skip(0.5)
    beats = (await watch(rig, "ring", 2)).max(axis=(1, 2)).reshape(4, 50)
    assert (beats[:, :5].max(axis=1) > 0.8).all()
    assert not beats[:, 33:47].any()


@pytest.mark.parametrize("per_bar", [3, 4])
async def test_orbit_laps_the_ring_clockwise_once_a_bar(per_bar):
    async with open_rig(matrix(2, 2)) as rig:
        rig.set_tempo(120, per_bar)
        await rig.start("orbit", palette="white")
        await rig.skip(0.5 + per_bar / 2 - 0.1)
        bars = (await watch(rig, "every", per_bar)).max(axis=2).reshape(2, -1, 4)
    for bar in bars:  # from the top right
        heads = (bar.argmax(axis=0)[[1, 3, 2, 0]] / 100 - 0.1) / (per_bar / 2)
        assert heads == pytest.approx([1 / 8, 3 / 8, 5 / 8, 7 / 8], abs=0.03)


@pytest.mark.parametrize("per_bar", [3, 4])
async def test_turn_takes_the_next_colour_on_each_downbeat(per_bar):
    async with open_rig(one_led("rgb")) as rig:
        rig.set_tempo(240, per_bar)
        await rig.start("turn", palette="red,green,blue,green")
        await rig.skip(0.2)
        led = (await watch(rig, "led", per_bar))[:, 0]
    downbeats = 0.05 + np.arange(4) * per_bar / 4
    assert rises(led.max(axis=1)) == pytest.approx(downbeats, abs=0.025)
    assert [led[round(100 * t) + 10].argmax() for t in downbeats] == [0, 1, 2, 1]


async def on_a_strip(scene, start, end):
    """The brightness of nine lights, by moment and light, through these seconds of the groove."""
    async with open_rig(matrix(9)) as rig:
        rig.feed_audio(*groove(start, end))
        await rig.start(scene)
        return (await watch(rig, "every", end - start)).max(axis=2)


async def test_ripples_spread_from_the_middle_on_each_kick_and_not_on_the_hats_between():
    bright = await on_a_strip("ripples", 8, 11.4)
    middle, edge = (rises(bright[140:, light]) + 1.4 for light in (4, 8))
    assert middle == pytest.approx([1.53, 2.03, 2.53, 3.03], abs=0.04)
    assert edge[-3:] == pytest.approx(middle[:3] + 0.45, abs=0.03)
    assert bright[:, :4] == pytest.approx(bright[:, :4:-1], abs=0.1)


async def test_glitter_strikes_a_few_lights_at_a_time_and_others_each_time():
    sparks = np.diff(await on_a_strip("glitter", 8, 12), axis=0)[100:] > 0.3
    times = (np.flatnonzero(sparks.any(axis=1)) + 101) / 100
    hats = [
        2 * bar + step / 8
        for bar, part in enumerate(PIECE[4:6])
        for step, marks in enumerate(zip(part.hat, part.open_hat, strict=True))
        if marks != (".", ".")
    ]
    assert len(times) >= 5 and all(any(0 <= t - hat < 0.08 for hat in hats) for t in times)
    assert sparks.sum(axis=1).max() <= 6 <= sparks.any(axis=0).sum()


async def test_fire_burns_upwards_and_higher_with_bass():
    heights = {}
    for hz in 80, 2000:
        async with open_rig(matrix(2, 4)) as rig:
            rig.feed_audio(tone(hz) * (1 + 0.1 * tone(3)))
            await rig.start("fire")
            await rig.skip(0.5)
            heights[hz] = (
                (await watch(rig, "every", 1, rate=40)).sum(axis=2).reshape(-1, 4, 2).mean(axis=(0, 2))
            )
    assert (np.diff(heights[80]) > 0).all()
    assert (heights[80] > 1.2 * heights[2000]).all() and heights[2000][-1] > 0.5


async def test_surge_builds_through_a_break_and_bursts_in_white_only_on_the_drop():
    drop = start_of("drop") - 10
    async with open_rig(matrix(3)) as rig:
        rig.feed_audio(*groove(10, 26))
        await rig.start("surge")
        film = await watch(rig, "every", 16, rate=20)
    white = np.flatnonzero(film[:, 1].min(axis=1) > 0.6) / 20
    assert drop <= white.min() < drop + 0.25 and white.max() < drop + 1
    early, late = (film[round(20 * t) :][:20].max(axis=2).mean() for t in (drop - 7, drop - 1))
    assert late > 1.5 * early


async def test_wash_never_jumps_even_on_a_kick():
    bright = await on_a_strip("wash", 8, 12)
    assert np.abs(np.diff(bright[50:], axis=0)).max() < 0.06


@pytest.mark.parametrize("scene", ["beat", "orbit", "turn"])
async def test_an_lp5521_plays_it_alone_from_beat_to_beat(scene):
    async with open_rig(one_led("rgb")) as rig:
        rig.set_tempo(120)
        start = anyio.current_time()
        await rig.start(scene)
        await rig.skip(8.75)
        rig.transfers.clear()
        levels = await watch(rig, "led", 3.9)
        assert rig.engine_of("led") == "program"
        writes = [each.t - start for _, each in rig.transfers if each.op == "write"]
    assert np.ptp(levels, axis=0).max() > 0.5
    assert writes and all(abs(math.remainder(t, 0.5)) < 0.06 for t in writes)


async def test_turn_does_not_go_dark_when_the_pulse_is_found():
    async with open_rig(one_led("rgb")) as rig:
        rig.feed_audio(*groove(0, 7))
        await rig.start("turn")
        dark = (await watch(rig, "led", 6.5))[20:].max(axis=(1, 2)) < 0.05
        assert rig.engine.audio.per_bar.value
    assert not dark.any()


@pytest.mark.parametrize(("hz", "channel"), [(70, 0), (700, 1), (4000, 2)])
async def test_spectrum_on_one_light_takes_the_colour_of_a_tone(hz, channel):
    async with open_rig(one_led("rgb")) as rig:
        rig.feed_audio(tone(hz))
        await rig.start("spectrum")
        await rig.skip(0.5)
        assert np.argmax(rig.color("led")) == channel
