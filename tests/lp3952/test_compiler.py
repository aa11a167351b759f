"""One light's plans: the search, the blink engine and paging."""

from itertools import product

import numpy as np
import pytest
from hypothesis import example, given, settings

from lumen.chips import Wish
from lumen.effects import parse_effect
from lumen.errors import InputError
from lumen.testing import open_rig
from tests.chips.test_handheld_effects import lap_error
from tests.effects.strategies import timelines
from tests.lp3952.bench import FULL_MA, board, in_standby, plans, register, writes
from tests.reference import srgb_level

pytestmark = pytest.mark.anyio

CURVES = [[0, 7, 14, 21, 32, 46, 71, 100], [0, 1, 2, 4, 10, 21, 46, 100]]
CELL = 0.196608
LIGHTS = ["red", "green", "blue", "yellow", "cyan", "magenta"]
SIX_FLASHES = f"repeat(sequence({', '.join(f'blink({color}, on=0.4, times=1)' for color in LIGHTS)}))"


def plan(text, light="right", **terms):
    return plans(board(), terms, **{light: text})[light]


def words(found):
    return [command.word for command in found.motion.commands]


@pytest.mark.parametrize("level", [0.03, 0.2, 0.5, 0.77, 0.95])
async def test_a_steady_level_is_the_nearest_that_any_curve_and_current_give(level):
    shares = [duty * quarters / 400 for duty, quarters in product(np.ravel(CURVES), range(1, 5))]
    async with open_rig(board()) as rig:
        await rig.play("right", level)
        assert abs(rig.color("right").r - level) == pytest.approx(abs(srgb_level(shares) - level).min())


def test_an_effect_that_the_commands_can_say_exactly_gets_those_commands():
    found = plan(f"keyframes([(0, red), ({2 * CELL}, red), ({2 * CELL}, 0), ({5 * CELL}, 0)], loop=True)")
    assert found.engine == "pattern" and (found.error, found.period_error) == pytest.approx((0, 0))
    assert [word & 0xE3C7 for word in words(found)] == [0xE040, 0x0080]


def test_a_long_hold_is_a_chain_of_commands():
    found = plan("blink(blue, on=1, off=14)")
    assert found.engine == "pattern" and found.figures["commands"] == 6 and found.period_error < 0.5


def test_black_for_one_cell_is_never_the_word_that_ends_the_program():
    found = plan(f"blink(white, on={CELL})", engine="pattern")
    assert len(words(found)) == 2 and 0 not in words(found)


@pytest.mark.parametrize(("log", "shares"), [(0, [0.71, 0.32, 0.14]), (1, [1, 0.1, 0.01])])
def test_the_curve_suits_the_effect(log, shares):
    steps = ", ".join(f"solid({level}, duration={4 * CELL})" for level in srgb_level(shares))
    found = plan(f"repeat(sequence({steps}))")
    assert (found.motion.log, found.error) == (log, pytest.approx(0, abs=1e-6))


@pytest.mark.parametrize("text", ["blink(red, on=0.05, off=5.95)", "heartbeat(red)", "morse('SOS', red)"])
def test_a_flash_that_is_too_short_for_a_command_is_streamed_and_not_left_out(text):
    found = plan(text)
    assert found.engine == "stream" and "too short" in dict(found.refusals)["pattern"]


def test_while_the_host_sleeps_a_short_flash_is_drawn_out_rather_than_lost():
    found = plan("blink(red, on=0.05, off=5.95)", native_only=True)
    assert found.engine == "pattern" and any(word >> 13 for word in words(found))


def test_a_slow_chip_is_given_time_for_its_last_flash_but_not_for_the_end_of_a_fade():
    flashes, fade = plan("blink(red, on=0.4, times=3)"), plan("fade(black, white, duration=8)")
    assert flashes.engine == fade.engine == "pattern" and fade.overrun == 0
    assert flashes.duration + flashes.overrun >= 12 * CELL / 0.91 - 1e-9


@pytest.mark.parametrize("text", ["rainbow(period=2)", "rainbow(period=6)"])
async def test_the_error_holds_on_a_slow_bus_where_restarts_are_dark_for_long(text):
    timeline, device = parse_effect(text), board(bus="i2c:1")
    async with open_rig(device, unkind=1) as rig:
        rig.bench.simulators["chip"].oscillator = 1.0
        await rig.play("right", timeline)
        found = rig.engine.runners["chip"].shown.plan.lights["right"]
        span = found.motion.seconds() if found.motion else timeline.span
        error = await lap_error(rig, device.lights["right"], timeline, span, 1)
    assert found.error > plan(text).error + 0.05 and error == pytest.approx(found.error, abs=0.25)


def test_an_engine_that_cannot_be_had_is_refused_with_the_reason():
    with pytest.raises(InputError, match="only RGB1 has a blink engine"):
        plan("blink(red)", engine="blink")


async def test_a_fast_blink_keeps_its_duty_although_a_shorter_one_has_no_more_error():
    async with open_rig(board()) as rig:
        await rig.play("left", "blink(white, on=0.05, off=0.05)")
        assert rig.engine_of("left") == "blink"
        assert (await rig.record("left", 1)).any(axis=1).mean() == pytest.approx(0.5, abs=0.011)


async def test_the_blink_engine_keeps_a_phase_between_colours():
    text = "keyframes([(0, red), (0.05, red), (0.05, blue), (0.2, blue), (0.2, 0), (0.5, 0)], loop=True)"
    async with open_rig(board()) as rig:
        await rig.play("left", text)
        assert rig.engine_of("left") == "blink"
        assert [register(rig, at) for at in (0x01, 0x02, 0x05, 0x06)] == [0x50, 0x0A, 0x85, 0x0A]


async def test_twelve_commands_are_paged_in_the_dark_and_keep_their_order_and_pace():
    async with open_rig(board()) as rig:
        await rig.play("right", SIX_FLASHES)
        assert rig.engine_of("right") == "paged"
        chip, turns = rig.bench.simulators["chip"], []

        def note_stop(t, _, write):
            if write.register == 0x11 and not write.data[0] & 0x04:
                turns.append(any(chip.currents(t)))

        rig.engine.hardware.buses["chip"].hooks.append(note_stop)
        writes(rig)
        rows = await rig.record("right", 10 * 24 * CELL)
        assert len(writes(rig)) <= 20 * 6 and len(turns) in (19, 20) and not any(turns)
    flashes = rows[np.round((np.arange(60) * 4 + 1) * CELL * 1000).astype(int)] / FULL_MA
    assert flashes.tolist() == [list(parse_effect(color).final) for color in LIGHTS] * 10
    assert rows.any(axis=1).mean() == pytest.approx(0.5, abs=0.005)


async def test_after_an_intro_the_host_loads_the_loop_once_and_is_done():
    async with open_rig(board()) as rig:
        await rig.play("right", "sequence(blink(blue, on=0.4, times=2), blink(red, on=0.6))")
        assert rig.engine_of("right") == "paged" and rig.shows("right", "blue")
        await rig.skip(2)
        rig.transfers.clear()
        rows = await rig.record("right", 60 * CELL)
        assert rig.transfers == [] and (rows > 0).mean(axis=0) == pytest.approx([0.5, 0, 0], abs=0.005)


async def test_a_finite_paged_effect_plays_every_flash_and_ends():
    async with open_rig(board()) as rig:
        job = await rig.play("right", "blink(red, on=0.4, times=10)")
        assert rig.engine_of("right") == "paged"
        lit = (await rig.record("right", 9))[:, 0] > 0
        assert np.diff(lit, prepend=False).sum() == 20 and not job.running and in_standby(rig)


async def test_a_paged_effect_gives_way_to_eight_commands_while_the_host_sleeps():
    async with open_rig(board()) as rig:
        await rig.play("right", "rainbow(period=6)")
        await rig.engine.chips.suspend()
        assert rig.engine_of("right") == "pattern"
        rig.engine.chips.resume()
        await rig.settle()
        assert rig.engine_of("right") == "paged"


@pytest.mark.parametrize("engine", ["pattern", "blink", "paged"])
def test_motion_says_whether_the_engine_must_start_over(engine):
    def motion(text, gain):
        return plan(text, "left", engine=engine, gain=gain).motion

    assert motion("blink(red, on=1)", 1) == motion("blink(red, on=1)", 0.5) != motion("blink(red, on=2)", 1)


@settings(max_examples=10)
@given(timelines)
@example(
    parse_effect("sequence(rainbow(0.937, times=4), '#c8ffc8')")
)  # not cut short where the chip takes longer
async def test_random_effects_have_the_error_that_their_plans_claim(timeline):
    device = board(left="max_ma = 17")
    light = device.lights["left"]
    found = device.chip("chip").compile([Wish.of(light, timeline, tolerance=100)]).lights["left"]
    paced = found.engine in ("pattern", "paged")
    spans = (
        [found.motion.seconds()]
        if paced
        else [timeline.span * (1 + w * found.period_error / 100) for w in (1, -1)]
    )
    errors = []
    for span in set(spans):
        async with open_rig(device) as rig:
            await rig.play("left", timeline, tolerance=100, hold=True)
            errors.append(await lap_error(rig, light, timeline, span, 0))
    # The bus takes a moment, which can put one whole millisecond in the wrong.
    assert min(abs(error - found.error) for error in errors) < 0.1 + 0.1 / max(timeline.span, 0.03)
