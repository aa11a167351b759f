"""The driver is right under every answer to the three readings, and faster where the board file gives one."""

import random

import anyio
import numpy as np
import pytest

from lumen import blink, breathe, morse, program
from lumen.chips import LightPlan, Plan
from lumen.chips.lp5521.content import Book, Page, Performance
from lumen.chips.programs.machine import Machine
from lumen.testing import open_rig
from tests.lp5521.bench import (
    ALL_NO,
    EVERY_READING,
    STATUS,
    THREE,
    TICK,
    board,
    hooked_up,
    keys_of,
    onsets,
    reading_id,
    show,
)
from tests.lp5521.test_catching_up import random_words
from tests.lp5521.test_driver import in_step

pytestmark = pytest.mark.anyio
every_reading = pytest.mark.parametrize("readings", EVERY_READING, ids=reading_id)


async def flashes_after_a_restart(rig, light, effect):
    await rig.play(light, effect, name="job")
    await rig.skip(0.75)
    await rig.play(light, effect, name="job")
    return [onsets(column) for column in (await rig.record(light, 2)).T]


@every_reading
@pytest.mark.parametrize("tested", [False, True], ids=["safe", "with the keys"])
async def test_a_restarted_blink_has_all_of_its_flashes_and_its_colours_together(readings, tested):
    async with open_rig(board(keys_of(readings) * tested), readings=readings) as rig:
        for starts in await flashes_after_a_restart(rig, "status", blink("#ff8040", on=0.1, times=5)):
            assert starts == pytest.approx([0, 200, 400, 600, 800], abs=3)


@pytest.mark.parametrize("name", ALL_NO)
async def test_a_key_that_is_wrong_shows(name):
    async with open_rig(board(f"{name} = true"), readings=ALL_NO) as rig:
        await rig.play("status", blink("red", on=0.1, times=9), name="job")
        await rig.skip(0.55)
        await rig.play("status", blink("red", on=0.15, times=5), name="job")
        assert onsets((await rig.record("status", 3))[:, 0]) != pytest.approx([0, 300, 600, 900, 1200], abs=9)


@every_reading
async def test_one_of_three_lights_restarts_while_the_others_keep_their_counts(readings):
    lights = f'{THREE}[groups]\nall = ["r", "g", "b"]'
    async with open_rig(board(lights=lights), readings=readings) as rig:
        await rig.play("r", blink(on=0.25, times=6))
        await rig.play("b", blink(on=0.1, off=0.9))
        await rig.play("g", effect := blink(on=0.1, times=5), name="job")
        await rig.skip(0.55)
        await rig.play("g", effect, name="job")
        red, green, blue = map(onsets, (await rig.record("all", 3)).T)
        assert (len(red), len(green)) == (5, 5)  # of red, the second flash is under way
        assert blue == pytest.approx([450, 1450, 2450], abs=15)


@every_reading
async def test_page_turns_lose_no_flash(readings):
    message = morse("LOW BATTERY", "amber")
    async with open_rig(board(keys_of(readings)), readings=readings) as rig:
        await rig.play("status", message)
        red, green, _ = map(onsets, (await rig.record("status", 2 * message.period - 0.1)).T)
        assert (rig.engine_of("status"), len(red)) == ("paged", 2 * 26)
        assert green == pytest.approx(red, abs=20)


@pytest.mark.parametrize(
    "words",
    ["40FF460040004600A200C000", "40FF460040004600" + "4000" * 11 + "A200"],
    ids=["plain", "with its branch in the last slot"],
)
async def test_a_restarted_raw_program_counts_afresh(words):
    driver, simulator, _ = hooked_up(readings=ALL_NO)
    await driver.bring_up()
    for _ in range(2):
        await show(driver, status=program(words).text)
        counted = simulator.machine.engines[0].jumps.copy()
        await anyio.sleep(0.5)
        simulator.currents(anyio.current_time())
        assert (max(counted), max(simulator.machine.engines[0].jumps)) == (0, 2)


@pytest.mark.parametrize("seed", range(16))
async def test_any_words_run_as_on_a_new_chip_whatever_was_cut_short_before(seed):
    chance, readings = random.Random(seed), EVERY_READING[seed % 8] | {"load_clears_counts": False}
    driver, simulator, _ = hooked_up(board(keys_of(readings)), seed, readings)
    await driver.bring_up(keep=["status"] * (seed % 2))  # a kept light spares the chip its reset
    simulator.oscillator, starts = 0.93, []
    driver.port.taps.append(lambda _: starts.append(np.ceil(simulator.machine.now)))
    for _ in range(6):
        # Longer programs put branches in the last slots too.
        programs = [(random_words(chance) * chance.choice([1, 8]))[:16] for _ in range(3)]
        book = Book((Page(tuple(programs)),))
        plan = Plan({"status": LightPlan("program", content=Performance(book, (100,) * 3))})
        await driver.apply(plan, ["status"], {})
        await anyio.sleep(chance.uniform(0.01, 0.1))
        simulator.currents(anyio.current_time())
        new = Machine.running(programs)
        new.advance(simulator.machine.now - starts[-1])
        for ours, theirs in zip(simulator.machine.engines, new.engines, strict=True):
            assert (ours.pc, ours.stroke.at(simulator.machine.now)) == (theirs.pc, theirs.stroke.at(new.now))


@pytest.mark.parametrize(
    ("keys", "extra"), [("", []), ("load_clears_counts = true", [21])], ids=["safe", "wrong key"]
)
async def test_a_pulse_from_before_does_not_put_a_follower_out_of_step(keys, extra):
    async with open_rig(in_step(f'trig = "wire"\n{keys}'), readings=ALL_NO) as rig:
        rig.bench.simulators["c1"].pulse_trig(anyio.current_time())
        await rig.play("all", blink("red", on=0.2, off=0.8))
        lead, follower, _ = map(onsets, (await rig.record("all", 1.5, rate=100))[:, ::3].T)
        assert [*lead, *follower] == pytest.approx([0, 100, 0, *extra, 100], abs=1)


async def seconds_to_change(keys, readings):
    driver, _, _ = hooked_up(board(keys), readings=readings)
    await driver.bring_up()
    seconds = []
    for color in ("amber", "#ff4000"):
        began = anyio.current_time()
        await show(driver, status=breathe(color, times=5).text)
        seconds.append(anyio.current_time() - began)
        await anyio.sleep(1)
    return np.array(seconds)


@pytest.mark.parametrize("name", ALL_NO)
async def test_each_key_gives_a_faster_way(name):
    safe, faster = [await seconds_to_change(keys, {}) for keys in ("", f"{name} = true")]
    assert faster.sum() < safe.sum() - TICK / 4
    assert safe.max() < 0.015


async def test_an_effect_that_has_ended_needs_no_scrub():
    async with open_rig(STATUS, readings=ALL_NO) as rig:
        for _ in range(2):
            began = anyio.current_time()
            job = await rig.play("status", blink("amber", on=0.05, times=60))
            assert anyio.current_time() - began < 0.005
            await job.wait()


@pytest.mark.parametrize("gpo", [False, True])
async def test_long_loops_are_cleared_by_a_reset_unless_that_would_move_a_pin(gpo):
    driver, simulator, bus = hooked_up(readings=ALL_NO)
    await driver.bring_up()
    await driver.controls.set_gpo(gpo)
    await show(driver, status=(effect := "repeat(blink(red, on=0.02, times=60), times=60)"))
    await anyio.sleep(10)
    levels, began = set(), anyio.current_time()
    bus.watchers.append(lambda _: levels.add(simulator.gpo))
    await show(driver, status=effect)
    assert (levels, anyio.current_time() - began < 0.025) == ({gpo}, not gpo)
    assert max(simulator.machine.engines[0].jumps) == 0
