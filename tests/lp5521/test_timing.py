"""Ends and page turns, with a slow oscillator and on a slow bus."""

import anyio
import numpy as np
import pytest

from lumen import blink, keyframes, morse, program
from lumen.testing import open_rig
from tests.lp5521.bench import ALL_NO, THREE, board, onsets
from tests.reference import error_points
from tests.unkind.prototype import Photometer

pytestmark = pytest.mark.anyio

INT = 'int_pin = "gpiochip0:4"'
with_and_without_int = pytest.mark.parametrize("keys", ["", INT], ids=["no line", "int_pin"])


def wandering(count=16):
    """A loop of colours that is never dark, and too long for one page."""
    colors = np.random.default_rng(1).uniform(0.3, 1, (count, 3)).tolist()
    return keyframes([(index / 2, tuple(each)) for index, each in enumerate([*colors, colors[0]])], loop=True)


@with_and_without_int
@pytest.mark.parametrize("oscillator", [0.93, 0.96, 1])
@pytest.mark.parametrize(
    "effect", [blink("red", on=0.2, times=30), program("40FF4D0040004D00AE80C000")], ids=["compiled", "raw"]
)
async def test_a_slow_oscillator_loses_no_flash_and_the_job_ends_with_the_chip(keys, oscillator, effect):
    async with open_rig(board(keys)) as rig:
        rig.bench.simulators["one"].oscillator = oscillator
        with Photometer(rig, "status").watching() as meter:
            job = await rig.play("status", effect)
            seconds = rig.engine.runners["one"].shown.plan.lights["status"].duration / oscillator
            await job.wait()
        assert len(onsets(meter.levels[:, 0])) == 30
        assert anyio.current_time() - meter.start == pytest.approx(seconds, abs=0.035)


@with_and_without_int
@pytest.mark.parametrize("khz", [100, 400])
async def test_pages_lose_no_time_keep_their_figures_and_are_dark_for_under_4_ms(keys, khz):
    effect, laps = wandering(), 4
    async with open_rig(board(f"{keys}\nbus_khz = {khz}"), readings=ALL_NO) as rig:
        with Photometer(rig, "status").watching() as meter:
            await rig.play("status", effect)
            runner = rig.engine.runners["one"]
            plan, began = runner.shown.plan.lights["status"], runner.shown_at
            await rig.skip(laps * effect.period + 0.1)
        dark = await rig.record("status", effect.period, rate=10_000) == 0
    assert (plan.engine, plan.period_error) == ("paged", 0)
    for start in (began, began + (laps - 1) * effect.period):
        error = error_points(effect, lambda times, start=start: meter.ma_at(start + times), 10)
        assert error == pytest.approx(plan.error, abs=0.05)
    # 37 bytes and a change of mode for each output, and up to a tick for its engine to start.
    assert dark.sum(axis=0).max() / 10 / plan.figures["pages"] < 37 * 9 / khz + 0.17 + 0.5
    assert dark.all(axis=1).sum() / 10 / plan.figures["pages"] < 0.6, "the outputs are loaded one at a time"


@with_and_without_int
async def test_with_a_slow_oscillator_pages_are_later_by_its_error_alone(keys):
    effect = wandering()
    async with open_rig(board(f"{keys}\nbus_khz = 100")) as rig:
        rig.bench.simulators["one"].oscillator = 0.93
        await rig.play("status", effect)
        pages = int(rig.engine.runners["one"].shown.plan.lights["status"].figures["pages"])
        rig.transfers.clear()
        await rig.skip(6.2 * effect.period)
    starts = [
        each.t for _, each in rig.transfers if (each.op, each.register, each.data) == ("write", 1, b"\x2a")
    ]
    assert (starts[5 * pages] - starts[pages]) / 4 == pytest.approx(effect.period / 0.93, rel=0.002)
    assert sum(each.op == "read" for _, each in rig.transfers) < 35 + 4 * len(starts), (
        "it learns when to look"
    )


@with_and_without_int
async def test_a_slow_page_does_not_eat_the_gap_before_the_next(keys):
    lengths = np.linspace(0.3, 0.9, 11)
    effect = keyframes(
        [
            (t + dt, level)
            for t, on in zip(np.cumsum([0, *lengths]), lengths, strict=False)
            for dt, level in ((0, 0), (0, 1), (on - 0.1, 1), (on - 0.1, 0), (on - 1e-6, 0))
        ],
        loop=True,
    )
    async with open_rig(board(keys)) as rig:
        rig.bench.simulators["one"].oscillator = 0.93
        await rig.play("status", effect)
        red = (await rig.record("status", 2 * effect.period))[:, 0]
        assert rig.engine_of("status") == "paged"
    gaps = [np.flatnonzero(red[start:])[0] for start in onsets(red == 0)[:-1]]
    assert min(gaps) >= 50


async def test_a_brief_flash_at_the_end_of_a_page_is_not_lost_to_the_turn():
    times = np.cumsum(np.linspace(0.5, 1.1, 12)).tolist()
    frames = [(t + dt, level) for t in times for dt, level in ((0, 0), (0, 1), (0.008, 1), (0.008, 0))]
    effect = keyframes([(0, 0), *frames, (times[-1] + 0.012, 0)], loop=True)
    async with open_rig(board("bus_khz = 100")) as rig:
        await rig.play("status", effect)
        red = (await rig.record("status", 2 * effect.period + 0.1, rate=5000))[:, 0]
        assert (rig.engine_of("status"), len(onsets(red))) == ("paged", 24)


async def test_pages_are_not_cut_short_by_a_neighbour_that_keeps_changing():
    message = morse("LOW BATTERY", times=1)
    async with open_rig(board("bus_khz = 100", THREE), readings=ALL_NO) as rig:
        rig.bench.simulators["one"].oscillator = 0.93
        with Photometer(rig, "r").watching() as meter:
            job = await rig.play("r", message)
            while job.running:
                await rig.play("g", blink(on=0.1, times=5), name="other")
                await rig.skip(0.4)
    assert len(onsets(meter.levels[:, 0])) == 26


async def test_a_chip_that_has_reset_itself_is_restored_at_the_next_turn():
    async with open_rig(board()) as rig:
        await rig.play("status", effect := wandering())
        rig.bench.simulators["one"].power_cycle(anyio.current_time())
        await rig.skip(effect.period)
        assert (rig.engine.runners["one"].health.recoveries, rig.is_dark()) == (1, False)
