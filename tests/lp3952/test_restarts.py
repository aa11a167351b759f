"""Restarts of the generator, under both answers to `dark_when_stopped` and on any oscillator."""

import anyio
import numpy as np
import pytest

from lumen import Color, Signal, follow
from lumen.chips.lp3952 import paging
from lumen.chips.lp3952.engines import Command, Pattern
from lumen.testing import open_rig
from tests.lp3952.bench import FULL_MA, board, hardware, register, send, watch, writes

pytestmark = pytest.mark.anyio

CELL = 0.196608
SLOWEST = 1 / 0.91  # the datasheet's -9 %
LIT_WHEN_STOPPED = {"dark_when_stopped": False}
SLOW_BUS = "bus_khz = 100"


@pytest.mark.parametrize("part", ["lp3952", "lp39542"])
@pytest.mark.parametrize(
    "text", ["breathe('#606060', period=0.7)", "repeat(blink('#606060', on=0.4, times=7))", "#606060"]
)
async def test_no_byte_shows_full_duty_on_a_chip_that_is_lit_while_stopped(part, text):
    async with open_rig(board(part=part), readings=LIT_WHEN_STOPPED) as rig:
        seen = watch(rig)
        await rig.play("right", text)
        await rig.play("left", "#404040")
        await rig.skip(6)
        rig.engine.off()
        await rig.skip(0.1)
    assert 0 < max(map(max, seen)) < 0.15 * FULL_MA  # 12 % is asked; full duty at the lowest current is 25 %


async def test_no_byte_of_a_live_frame_is_brighter_than_both_the_frame_before_and_its_own():
    async with open_rig(board(), readings=LIT_WHEN_STOPPED) as rig:
        colors, chance = [Signal(Color("white")) for _ in range(2)], np.random.default_rng(0)
        for light, color in zip(("left", "right"), colors, strict=True):
            await rig.play(light, follow(color))
        seen, pairings = watch(rig), set()
        for _ in range(150):
            before = rig.ma("left") + rig.ma("right")
            seen.clear()
            for color in colors:
                color.set(Color(*chance.choice([0, 0, 0.1, 0.3, 0.5, 0.8, 1, 1], 3).tolist()))
            await rig.skip(0.025)
            assert (np.array(seen) <= np.maximum(before, rig.ma("left") + rig.ma("right")) + 1e-9).all()
            pairings.add(register(rig, 0x0B) & 0b11)
        assert pairings == {0b00, 0b01}


async def test_the_board_key_is_what_relies_on_the_reading():
    async with open_rig(board("dark_when_stopped = true"), readings=LIT_WHEN_STOPPED) as rig:
        seen = watch(rig)
        await rig.play("right", "breathe('#606060', period=0.7)")
        await rig.skip(1)
        assert max(map(max, seen)) >= FULL_MA / 4


@pytest.mark.parametrize(
    ("keys", "registers"),
    [("", [0x00, 0x11, 0x50, 0x11, 0x00]), ("dark_when_stopped = true", [0x11, 0x50, 0x11])],
)
async def test_the_safe_way_costs_two_writes_and_currents_change_outside_the_dark(keys, registers):
    async with open_rig(board(keys)) as rig:
        for color, before, after in [
            ("#e00000", None, None),
            ("#600000", [0x13], []),
            ("#ff0000", [], [0x13]),
        ]:
            writes(rig)
            await rig.play("right", color, name="one")
            if before is not None:
                assert [at for at, _ in writes(rig)] == before + registers + after


async def test_a_light_on_the_blink_engine_is_left_alone_by_its_neighbours_restarts():
    async with open_rig(board(), readings=LIT_WHEN_STOPPED) as rig:
        await rig.play("right", "rainbow(period=2)", engine="stream")
        await rig.play("left", "red")
        seen = watch(rig)
        await rig.skip(1)
        assert len(seen) > 100 and {row[0] for row in seen} == {FULL_MA}


async def test_a_light_that_hangs_partly_on_a_stopped_generator_is_not_kept():
    lit = hardware(
        '[lights.both]\nchip = "chip"\noutputs = ["r1", "g2", "b2"]', dark=False, left=None, right=None
    )
    send(chip := lit.bench.simulators["chip"], 0, "00=22 01=F0 02=08 11=08 0B=65")
    await anyio.sleep(1)
    assert chip.currents(1)[0] == chip.currents(1)[4] == FULL_MA / 4
    await lit.drivers["chip"].bring_up(keep=["both"])
    assert chip.in_standby(anyio.current_time())


async def test_a_change_of_rgb_sel_does_not_wake_a_browned_out_chip_with_its_generator_stopped():
    async with open_rig(board(), readings=LIT_WHEN_STOPPED) as rig:
        await rig.play("right", "#404040", priority=1)
        before, seen = rig.ma("right"), watch(rig)
        rig.bench.simulators["chip"].power_cycle(anyio.current_time())
        await rig.play("left", "blink(green, on=0.1, off=0.9)")
        await rig.skip(1)
        assert rig.engine_of("left") == "blink" and rig.ma("right") == before
        assert max(row[3] for row in seen) <= before[0]


def edges(rows):
    """The seconds at which a light comes on."""
    return np.flatnonzero(np.diff(rows.any(axis=1).astype(int), prepend=0) > 0) / 1000


@pytest.mark.parametrize("rate", [0.91, 1, 1.09])
@pytest.mark.parametrize(("on", "off"), [(1, 1), (5, 1), (1, 9)])
async def test_pages_lose_no_flash_and_no_time_on_any_oscillator_and_a_slow_bus(rate, on, off):
    colors = ["red", "green", "blue", "yellow", "cyan", "magenta", "white"]
    flashes = ", ".join(f"blink({color}, on={on * CELL}, off={off * CELL}, times=1)" for color in colors)
    async with open_rig(board(SLOW_BUS), readings=LIT_WHEN_STOPPED) as rig:
        rig.bench.simulators["chip"].oscillator = rate
        await rig.play("right", f"repeat(sequence({flashes}))", engine="paged")
        lap = len(colors) * (on + off) * CELL
        rows = await rig.record("right", 10 * lap + CELL / 2)
    shown = rows[np.round(edges(rows) * 1000).astype(int) + 50] > 0
    assert (shown @ [4, 2, 1]).tolist() == [4, 2, 1, 6, 3, 5, 7] * 10 + [4]
    assert edges(rows)[-1] == pytest.approx(10 * lap, abs=0.005)


@pytest.mark.parametrize("rate", [0.91, 1.09])
@pytest.mark.parametrize("times", [4, 30])
async def test_a_finite_pattern_shows_its_last_flash(rate, times):
    async with open_rig(board(SLOW_BUS)) as rig:
        rig.bench.simulators["chip"].oscillator = rate
        await rig.play(
            "right", f"repeat(sequence(solid(0, duration=2), solid(red, duration=0.2)), times={times})"
        )
        assert rig.engine_of("right") in ("pattern", "paged")
        assert len(edges(await rig.record("right", 2.5 * times))) == times


def red(level, cells=1, tt=0):
    return Command((level, 0, 0), cells - 1, tt or int(not level and cells == 1))


def test_a_page_is_waited_for_up_to_its_last_flash_or_gap_but_not_for_the_rest_of_a_slope():
    def cells(*page, then):
        return paging.shortest(Pattern((page, (then,)), 0), 0, 1) / CELL

    assert cells(red(0, 9), red(7, 2), then=red(0)) == pytest.approx(10)
    assert cells(red(7, 9), red(0, 4), then=red(7)) == pytest.approx(9.5)
    assert cells(red(0, 9), red(7, 2), red(0, 4), then=red(0)) == pytest.approx(10)
    assert cells(red(1, 2), red(3, 4), red(5, 4), then=red(7)) == pytest.approx(1)
    assert cells(red(7, 9), red(0, 4), then=Command((0, 0, 7))) == pytest.approx(9.5)


def test_splitting_keeps_the_commands_and_the_loop_and_leaves_nothing_to_wait_for():
    page = (red(7, 3), red(0)) * 4
    pattern = Pattern((page, page, page), 1, loop_from=1)
    assert paging.period(pattern, SLOWEST) == pytest.approx(2 * 15.5 * CELL * SLOWEST)
    cut = paging.split(pattern, [0], True, SLOWEST)
    assert cut.commands == pattern.commands and cut.seconds(0, cut.loop_from) == pytest.approx(16 * CELL)
    assert paging.period(cut, SLOWEST) == pytest.approx(32 * CELL)
    assert paging.split(pattern, [0], True, 1) == pattern


def test_a_page_is_not_split_where_that_would_show():
    lit_throughout = Pattern(((red(7, 3), red(2)) * 4,) * 2, 1, loop_from=0)
    ramping = Pattern(((red(7, 3, tt=2), red(0, tt=2)) * 4,) * 2, 1, loop_from=0)
    assert paging.split(lit_throughout, [0], True, SLOWEST) == lit_throughout
    assert paging.split(ramping, [0], False, SLOWEST) == ramping != paging.split(ramping, [0], True, SLOWEST)


def test_only_the_last_page_and_what_is_not_made_up_overrun():
    roomy, tight = (red(7), red(0, 9)), (red(0, 9), red(7))
    assert paging.overrun(Pattern((roomy, roomy), 0), SLOWEST) == pytest.approx(10 * CELL * (SLOWEST - 1))
    assert paging.overrun(Pattern((tight, tight), 0), SLOWEST) == pytest.approx((19.5 * SLOWEST - 20) * CELL)
