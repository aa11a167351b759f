"""No change makes an output brighter than both before and after, even for one byte."""

import random

import anyio
import numpy as np
import pytest

from lumen import Color, fade, program
from lumen.chips import Wish
from lumen.effects import parse_effect
from lumen.testing import open_rig
from tests.lp5521.bench import ALL_NO, STATUS, at_each_byte, hooked_up

pytestmark = pytest.mark.anyio


@pytest.mark.parametrize("way", [1, -1], ids=["up", "down"])
async def test_a_streamed_fade_never_stands_above_the_frames_around_it(way):
    async with open_rig(STATUS) as rig:
        await rig.play("status", fade(*["black", "#ffc080"][::way], 2), engine="stream", hold=True)
        with at_each_byte(rig.bench.simulators["one"], rig.engine.hardware.buses["one"]) as rows:
            await rig.skip(2.1)
    falling = np.array(rows)[::-way]
    # A dip of a few bytes is allowed, so each row is held to the highest of those just before it.
    before = np.lib.stride_tricks.sliding_window_view(falling[:-1], 10, axis=0).max(axis=2)
    assert (falling[10:] <= before + 1e-9).all()
    assert len(np.unique(falling[:, 0])) > 100


def steady_wish(chance):
    """One whose light, once it has started, stays as it is for longer than the test looks."""
    color = Color(*(chance.choice([0, 1, chance.random(), chance.random() ** 3]) for _ in "rgb"))
    words = [f"40{chance.randrange(256):02X}7F00" for _ in "rgb"]
    effect, engine = chance.choice(
        [
            (parse_effect(f"solid('{color.hex}')"), None),
            (parse_effect("blink('#c06010', on=60)"), "program"),
            (program(*words), None),
            (program(*words, log=True), None),
        ]
    )
    return Wish.of(STATUS.lights["status"], effect, engine=engine, gain=chance.choice([1, 1, 0.7, 0.3, 0.12]))


@pytest.mark.parametrize("readings", [{}, ALL_NO], ids=["kind", "unkind"])
async def test_changes_of_colour_dimmer_mode_and_curve(readings):
    chance = random.Random(len(readings))
    driver, simulator, bus = hooked_up(readings=readings)
    await driver.bring_up()
    for _ in range(80):
        plan = driver.chip.compile([steady_wish(chance)])
        with at_each_byte(simulator, bus) as rows:
            await driver.apply(plan, [], {})
            await anyio.sleep(0.01)
        assert (np.max(rows, axis=0) <= np.maximum(rows[0], rows[-1]) + 1e-9).all()
