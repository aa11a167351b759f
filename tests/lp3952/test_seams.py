"""A smooth effect does not jump at its page turns, on any oscillator."""

import anyio
import numpy as np
import pytest

from lumen import keyframes, rainbow
from lumen.testing import open_rig
from tests.chips.looks import SEEDS, chance_for, random_color
from tests.lp3952.bench import FULL_MA, board, one_catalog  # noqa: F401
from tests.reference import srgb_level

pytestmark = pytest.mark.anyio

RATES = [0.91, 0.96, 1.09]
QUIET = 0.0005  # seconds; longer than any pause between the bytes of a turn


async def page_turns(effect, rate, laps, dimmer=1):
    """The plan, and the time and the jump in points of each turn: from before its first byte to after its last."""
    async with open_rig(board("bus_khz = 100")) as rig:
        chip, seen = rig.bench.simulators["chip"], []
        chip.oscillator, rig.engine.dimmer = rate, dimmer
        await rig.play("right", effect, engine="paged")
        plan, turns = rig.engine.runners["chip"].shown.plan.lights["right"], []
        written = anyio.Event()

        def before_byte(t):
            seen.append((t, chip.currents(t)[3:]))
            written.set()

        rig.engine.hardware.buses["chip"].watchers.append(before_byte)
        with anyio.move_on_after(laps * plan.motion.seconds() + 0.1):
            while True:
                await written.wait()
                while anyio.current_time() < seen[-1][0] + QUIET:
                    await anyio.sleep(QUIET / 4)
                (t, before), after = seen[0], rig.ma("right")
                levels = srgb_level(np.array([before, after]) / FULL_MA / dimmer)
                turns.append((t, 100 * np.ptp(levels, axis=0).max()))
                await anyio.sleep(0.05)
                written = anyio.Event()
                seen.clear()
    return plan, *np.array(turns).reshape(-1, 2).T


@pytest.mark.parametrize("rate", RATES)
@pytest.mark.parametrize("period", [3, 6, 20, 60])
async def test_a_rainbow_neither_jumps_nor_loses_time(period, rate):
    plan, times, jumps = await page_turns(rainbow(period), rate, laps=4)
    pages = len(plan.motion.pages)
    assert len(jumps) == 4 * pages and jumps.max() < 4
    assert times[-1] - times[-1 - 2 * pages] == pytest.approx(2 * plan.motion.seconds(), abs=0.005)


@pytest.mark.parametrize("dimmer", [1, 0.1])
@pytest.mark.parametrize("seed", SEEDS)
async def test_a_wander_through_colours_does_not_jump_on_a_slow_chip(seed, dimmer):
    chance = chance_for("seams", seed)
    colors, step = [random_color(chance) for _ in range(7)], chance.uniform(1, 6)
    effect = keyframes([(step * index, color) for index, color in enumerate([*colors, colors[0]])], loop=True)
    _, _, jumps = await page_turns(effect, chance.choice(RATES[:2]), laps=2, dimmer=dimmer)
    assert len(jumps) and jumps.max() < 4, effect.text
