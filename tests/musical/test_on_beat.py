"""`on_beat` and `on_bar`, by the light that the simulators give. Expected times are those of the beats that are fed."""

import anyio
import numpy as np
import pytest

from lumen import Scene, fade, on_bar, on_beat, paint
from lumen.testing import open_rig
from tests.flashing import counter
from tests.musical.drummer import drum, levels, rises

pytestmark = pytest.mark.anyio

FLASH = "on_beat(fade(orange, black, 0.7))"
FRAME = 0.018  # seconds; a streamed light is within a frame of the beat


async def is_quiet(rig, seconds=10):
    before = len(rig.transfers)
    await rig.skip(seconds)
    return len(rig.transfers) == before


@pytest.mark.parametrize("bpm", [64, 120, 187])
async def test_an_lp5521_flashes_by_itself_on_each_beat(rig, bpm):
    await rig.play("status", FLASH)
    beats = drum(rig, [60 / bpm] * 24)
    course = await levels(rig, "status", beats[-1] + 0.1)
    assert rig.engine_of("status") == "program"
    assert rises(course)[0] == pytest.approx(beats[0], abs=FRAME)
    assert rises(course)[1:] == pytest.approx(beats[1:], abs=0.005)
    for share, red in [(0.175, 0.75), (0.35, 0.5), (0.8, 0)]:
        assert course[round(1000 * (beats[9] + share * 60 / bpm)), 0] == pytest.approx(red, abs=0.04)


async def test_a_tempo_that_wavers_is_not_compiled_again_and_a_beat_takes_three_transfers_at_most(rig):
    await rig.play("status", FLASH)
    beats = drum(rig, list(0.5 + 0.003 * np.sin(np.arange(60) * 2.0)))
    await rig.skip(beats[2] - 0.1)
    rig.transfers.clear()
    await rig.skip(beats[-1] - beats[2])
    assert len(rig.transfers) <= 3 * 58
    assert not [transfer for _, transfer in rig.transfers if transfer.register >= 0x10]  # program memory


@pytest.mark.parametrize("light", ["status", "left", "ring1", "keys"])
@pytest.mark.parametrize(
    "gaps",
    [
        [0.5] * 6 + [0.66] * 8 + [0.36] * 8,
        list(np.linspace(0.6, 0.42, 24)),
        [0.5] * 5 + [0.74, 0.5, 0.5, 0.4, 0.5, 0.5],
    ],
    ids=["steps", "ramp", "jumps"],
)
async def test_no_beat_is_lost_when_the_tempo_moves(rig, light, gaps):
    await rig.play(light, "on_beat(fade(white, black, 0.5))")
    beats = drum(rig, gaps)
    found = rises(await levels(rig, light, beats[-1] + 2))
    assert found[0] == pytest.approx(beats[0], abs=0.045)  # the chip may have to leave standby
    assert found[1:] == pytest.approx(beats[1:], abs=0.005 if light == "status" else FRAME)


async def test_no_beat_waits_for_a_slow_compiler(rig, monkeypatch):
    await rig.play("status", FLASH)
    beats = drum(rig, [0.5] * 4 + [0.6] * 10)
    await rig.skip(beats[3] - 0.1)
    compiler = rig.engine.runners["indicator"].planner.compiler
    quick = compiler._outcome

    async def slow(wishes):
        await anyio.sleep(1.5)
        return await quick(wishes)

    monkeypatch.setattr(compiler, "_outcome", slow)
    found = rises(await levels(rig, "status", beats[-1] - beats[3] + 0.2))
    assert found == pytest.approx(beats[3:] - beats[3] + 0.1, abs=0.005)
    assert "100 BPM" in rig.status().lights["status"].notes[-1]


async def test_on_a_flash_it_keeps_to_the_torch_current_and_goes_out_with_the_pulse(rig):
    await rig.play("flash", "on_beat(blink(white, on=0.75, off=0.25))")
    beats = drum(rig, [0.5] * 20)
    ma = await rig.record("flash", beats[-1] + 1.5, rate=100)
    assert 0 < ma.mean() < rig.engine.board.lights["flash"].max_ma / 2  # the torch's share, by default
    assert rig.is_dark()


async def test_a_flash_takes_the_length_of_the_new_tempo(rig):
    await rig.play("status", "on_beat(blink(red, on=0.5, off=0.5))")
    beats = drum(rig, [0.5] * 4 + [0.8] * 6)
    course = await levels(rig, "status", beats[-1] + 0.7)
    assert (course[round(1000 * beats[-1]) :, 0] > 0.5).sum() == pytest.approx(400, abs=10)
    assert "75 BPM" in rig.status().lights["status"].notes[-1]


@pytest.mark.parametrize("light", ["status", "ring1"])
@pytest.mark.parametrize(
    ("effect", "per_bar", "expected"),
    [
        ("on_beat(fade(white, black, 1))", 4, range(13)),
        ("on_beat(fade(white, black, 1.2))", 4, range(0, 13, 2)),
        ("on_beat(blink(white, on=0.5, off=2.5))", 4, range(0, 13, 3)),
        ("on_beat(blink(white, on=0.25, off=1.25))", 4, np.arange(0, 12.1, 1.5)),
        ("on_beat(blink(white, on=0.25, off=0.25))", 4, np.arange(0, 12.1, 0.5)),
        ("on_bar(fade(white, black, 1))", 4, [2, 6, 10]),
        ("on_bar(fade(white, black, 1))", 3, [1, 4, 7, 10]),
        ("on_bar(fade(white, black, 5))", 4, [2, 10]),
        ("on_bar(blink(white, on=1, off=3))", 3, [1, 5, 9]),
    ],
)
async def test_on_which_beats_an_effect_starts(rig, light, effect, per_bar, expected):
    await rig.play(light, effect)
    drum(rig, [0.5] * 12, per_bar, in_bar=2)
    found = rises(await levels(rig, light, 6.6))
    assert found == pytest.approx(0.5 + 0.5 * np.array(expected), abs=0.03)


@pytest.mark.parametrize("light", ["status", "ring1"])
async def test_a_loop_of_a_bar_follows_when_the_tracker_moves_the_bar_line(rig, light):
    await rig.play(light, "on_bar(blink(white, on=0.5, off=3.5))")
    places = [0, 1, 2, 3, 0, 1, 3, 0, 1, 2, 3, 0, 1, 0, 1, 2, 3, 0]
    beats = drum(rig, [0.5] * 17, places=places)
    found = rises(await levels(rig, light, beats[-1] + 0.2))
    assert found == pytest.approx(beats[np.array(places) == 0], abs=0.03)


async def test_each_colour_of_a_longer_loop_is_started_on_its_own_beat(rig):
    flashes = ", ".join(f"fade({color}, black, 0.5), solid(black, 0.5)" for color in ("red", "green", "blue"))
    await rig.play("status", f"on_beat(sequence({flashes}))")
    beats = drum(rig, [0.5, 0.51, 0.49] * 4)
    course = await levels(rig, "status", beats[-1] + 0.1)
    assert rig.engine_of("status") == "program"
    assert rises(course)[1:] == pytest.approx(beats[1:], abs=0.005)
    assert [course[round(1000 * beat) + 30].argmax() for beat in beats] == [0, 1, 2] * 4 + [0]


async def test_a_palette_cycles_in_beats_with_no_jump_between_laps(rig):
    await rig.play("status", "on_bar(cycle([red, blue], period=4))")
    beats = drum(rig, [0.4] * 16)
    course = (await levels(rig, "status", beats[-1]))[round(1000 * beats[0]) + 30 :]
    assert rig.engine_of("status") == "program"
    t = (np.arange(len(course)) + 30) / 1000
    blue = 1 - np.abs(t / 0.8 % 2 - 1)
    assert np.abs(course - np.stack([1 - blue, 0 * t, blue], axis=1)).max() < 0.06


async def test_a_comet_laps_the_ring_once_a_bar(rig):
    await rig.play("ring", "on_bar(comet(red, period=4))")
    beats = drum(rig, [0.45] * 12)
    course = await levels(rig, "ring", beats[-1])
    for index, beat in enumerate(beats[:-1]):
        assert course[round(1000 * beat) + 30, ::3].argmax() == index % 4


async def test_a_group_waits_for_its_last_light_before_it_starts_again(rig):
    await rig.play(
        "ring", "on_beat(chase(fade(red, black, 0.5), step=0.4))"
    )  # the fourth ends after 1.7 beats
    beats = drum(rig, [0.5] * 8)
    course = await levels(rig, "ring", beats[-1] - 0.05)
    for index in range(4):
        assert rises(course[:, [3 * index]]) == pytest.approx(beats[:-1:2] + 0.2 * index, abs=0.03)


async def test_a_painter_is_given_beats(rig):
    await rig.play("status", on_beat(paint(lambda t, place: float(t % 2 < 0.5))))
    beats = drum(rig, [0.4] * 6)
    assert rises(await levels(rig, "status", 3.2)) == pytest.approx(beats[::2], abs=FRAME)


@pytest.mark.parametrize(
    ("effect", "at_rest"),
    [(FLASH, "black"), ("on_beat(fade(white, blue, 0.5))", "blue"), ("on_bar(cycle(sunset, 8))", "black")],
)
async def test_with_no_pulse_the_lights_and_the_host_rest(rig, effect, at_rest):
    await rig.play("all", effect)
    for _ in range(2):
        await rig.skip(2)
        assert rig.shows("status", at_rest)
        assert rig.shows("ring", at_rest)
        assert await is_quiet(rig)
        assert "rests" in rig.status().lights["status"].notes[-1]
        beats = drum(rig, [0.5] * 5)
        await rig.skip(beats[-1] + 0.05)
        assert not rig.shows("status", at_rest)


async def test_it_is_dark_between_beats_over_another_effect(rig):
    await rig.play("status", "blue")
    await rig.play("status", FLASH)
    drum(rig, [0.5] * 5)
    assert (await levels(rig, "status", 5))[:, 2].max() == 0


async def test_the_chip_plays_it_mixed_with_a_steady_layer_and_with_another_that_counts_beats(rig):
    await rig.play("status", "solid((0, 0, 0.4))")
    await rig.play("status", "on_beat(fade(red, black, 0.5))", blend="add")
    await rig.play("status", "on_bar(fade(green, black, 0.5))", blend="add", opacity=0.8)
    beats = drum(rig, [0.5] * 12)
    course = await levels(rig, "status", beats[-1] + 0.1)
    assert rig.engine_of("status") == "program"
    assert rises(course[:, [0]]) == pytest.approx(beats, abs=FRAME)
    assert rises(course[:, [1]]) == pytest.approx(beats[::4], abs=FRAME)
    assert course[:, 2] == pytest.approx(0.4, abs=0.03)


async def test_a_loop_beneath_keeps_its_own_time_and_goes_back_to_the_chip_after_the_music(rig):
    await rig.play("status", "blink(blue, on=0.35, off=0.35)")
    await rig.play("status", "on_beat(fade(red, black, 0.5))", blend="add")
    beats = drum(rig, [0.5] * 6)
    course = await levels(rig, "status", 7.5)
    assert rises(course[:, [0]]) == pytest.approx(beats, abs=FRAME)
    assert np.diff(rises(course[:, [2]])) == pytest.approx(0.7, abs=0.04)
    assert rig.engine_of("status") == "program"
    assert await is_quiet(rig)


async def test_it_fades_in_on_the_beat_and_then_moves_to_the_chip(rig):
    await rig.play("status", "blue", name="lamp")
    await rig.play("status", "on_beat(blink(red, on=0.5, off=0.5))", name="lamp", transition=2)
    beats = drum(rig, [0.5] * 8)
    course = await levels(rig, "status", beats[-1] + 0.1)
    assert rises(course[:, [0]], 0.1) == pytest.approx(beats, abs=FRAME)
    assert course[1100] == pytest.approx([0.55, 0, 0.45], abs=0.04)
    assert rig.engine_of("status") == "program"


async def test_the_dimmer_loses_no_beat(rig):
    await rig.play("status", FLASH)
    beats = drum(rig, [0.5] * 8)
    await rig.skip(beats[3] - 0.02)
    rig.engine.dimmer = 0.25
    course = await levels(rig, "status", 2.2)
    assert rises(course, 0.25) == pytest.approx(0.02 + beats[:5] - 0.5, abs=FRAME)
    assert counter.share(course.max()) == pytest.approx(0.25, abs=0.02)


async def test_hidden_it_lets_go_of_the_audio_and_comes_back_on_the_beat(rig):
    rig.feed_audio("groove")
    await rig.play("status", FLASH)
    await rig.skip(6)
    assert rig.engine_of("status") == "program"
    await rig.play("status", "blue", name="cover", priority=1)
    await rig.skip(1)
    assert rig.engine.audio.health == "groove: idle"
    await rig.stop("cover")
    assert np.diff(rises(await levels(rig, "status", 8)))[-6:] == pytest.approx(0.5, abs=0.02)


async def test_it_rests_while_the_host_sleeps(rig):
    rig.set_tempo(120)
    await rig.play("all", "on_beat(blink(red, on=1, off=1))")
    await rig.skip(2.7)
    assert rig.shows("status", "red")
    await rig.engine.chips.suspend()
    await rig.skip(1.5)
    assert rig.is_dark()
    assert await is_quiet(rig)
    rig.engine.chips.resume()
    assert len(rises(await levels(rig, "status", 4))) >= 3


async def test_what_a_scene_shows_on_a_downbeat_counts_from_it(rig):
    class Turns(Scene):
        async def run(self, stage):
            async for _ in stage.audio.bars():
                stage.light("status").show(on_bar(fade("red", "black", 1)))

    rig.set_tempo(120)
    await rig.start(Turns())
    assert rises(await levels(rig, "status", 7)) == pytest.approx([0.5, 2.5, 4.5, 6.5], abs=FRAME)


async def test_forcing_the_stream_keeps_it_off_the_chip(rig):
    rig.set_tempo(120)
    await rig.play("status", FLASH, engine="stream")
    await rig.skip(3.1)
    assert rig.engine_of("status") == "stream"


@pytest.mark.parametrize("light", ["status", "left", "ring1"])
async def test_max_flashes_holds_and_lets_a_slow_beat_through(light):
    async with open_rig(max_flashes=3) as rig:
        await rig.play(light, "on_beat(fade(white, black, 0.7))", name="flash")
        beats = drum(rig, [0.5] * 6)
        assert rises(await levels(rig, light, 5), 0.8) == pytest.approx(beats, abs=0.045)
        await rig.play(light, "on_beat(blink(red, on=0.125))", name="flash")
        drum(rig, [0.4] * 12)
        shares = await rig.record(light, 6) / rig.engine.board.lights[light].max_ma
        assert 0 < counter.flashes(shares) <= 3


async def test_a_chip_that_resets_itself_is_soon_back_on_the_beat(rig):
    await rig.play("status", FLASH)
    beats = drum(rig, [0.5] * 14)
    await rig.skip(beats[4] + 0.4)
    rig.bench.simulators["indicator"].power_cycle(anyio.current_time())
    await rig.skip(2)
    assert rises(await levels(rig, "status", 2)) == pytest.approx([0.1, 0.6, 1.1, 1.6], abs=0.005)
