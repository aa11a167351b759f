"""Two steady lights on one generator, as the dimmer falls."""

from itertools import permutations

import numpy as np
import pytest

from lumen import Plugin, solid
from lumen.testing import open_rig
from tests.chips.looks import SEEDS, chance_for, falling_dimmers, random_color
from tests.lp3952.bench import FULL_MA, board, one_catalog  # noqa: F401
from tests.reference import srgb_level

pytestmark = pytest.mark.anyio

NAMES = ("left", "right")
HUNDREDTHS = [dimmer / 100 for dimmer in range(100, 0, -1)]


class Limit(Plugin):
    left_dim: float = 1.0
    left_cap: float = 1.0
    right_dim: float = 1.0
    right_cap: float = 1.0

    async def run(self, stage):
        for name in NAMES:
            stage.light(name).dim(getattr(self, f"{name}_dim"))
            stage.light(name).cap(getattr(self, f"{name}_cap"))
        await stage.forever()


async def dimmed(rig, dimmers):
    """The currents by dimmer, light and output."""
    rows = []
    for dimmer in dimmers:
        rig.engine.dimmer = dimmer
        await rig.skip(0.03)
        rows.append([rig.ma(name) for name in NAMES])
    return np.array(rows)


def assert_falls_and_stays_lit(rows, case):
    assert (np.diff(rows, axis=0) <= 1e-9).all(), case
    assert (rows.any(axis=2) == rows[0].any(axis=1)).all(), case


@pytest.mark.parametrize(("left", "right"), [("white", "0.15"), ("white", "0.3"), ("amber", "teal")])
@pytest.mark.parametrize("priority", [-1, 0, 1])
async def test_no_output_rises_from_one_hundredth_to_the_next(left, right, priority):
    async with open_rig(board()) as rig:
        await rig.play("left", left)
        await rig.play("right", right, priority=priority)
        rows = await dimmed(rig, HUNDREDTHS)
    assert_falls_and_stays_lit(rows, (left, right))
    assert rows.any(axis=2).all() and rows[-1].max() <= FULL_MA / 25


@pytest.mark.parametrize("limits", [(), ("dim",), ("cap",), ("dim", "cap")], ids="+".join)
@pytest.mark.parametrize("part", ["lp3952", "lp39542"])
@pytest.mark.parametrize("seed", SEEDS)
async def test_no_output_rises_for_any_colours_priorities_and_limits(limits, part, seed):
    chance = chance_for(limits, part, seed)
    colors, dimmers = [random_color(chance) for _ in NAMES], falling_dimmers(chance, 40)
    keys = {name: chance.choice(["", "", "max_ma = 17", "max_ma = 8"]) for name in NAMES}
    shares = {
        f"{name}_{kind}": chance.choice([1, chance.uniform(0.02, 1), chance.random() ** 3])
        for name in NAMES
        for kind in limits
    }
    async with open_rig(board(part=part, **keys)) as rig:
        await rig.start(Limit(**shares))
        for name, color in zip(NAMES, colors, strict=True):
            await rig.play(name, solid(color), priority=chance.choice([0, 0, 1]))
        rows = await dimmed(rig, dimmers)
        assert (await dimmed(rig, dimmers[::-3]) == rows[::-3]).all(), "the way there leaves no trace"
    assert_falls_and_stays_lit(rows, (colors, keys, shares))


@pytest.mark.parametrize("dimmer", [1, 0.4, 0.1])
async def test_neither_the_currents_nor_the_notes_depend_on_the_order_of_asking(dimmer):
    colors, seen = {"left": "0.3", "right": "white"}, []
    for order in permutations(NAMES):
        async with open_rig(board()) as rig:
            rig.engine.dimmer = dimmer
            for name in order:
                await rig.play(name, colors[name])
            seen.append([(rig.ma(name), rig.status().lights[name].notes) for name in NAMES])
    notes = " ".join(note for _, own in seen[0] for note in own)
    assert seen[0] == seen[1]
    assert "this leaves more to" in notes and "first" not in notes and "priority" not in notes


async def test_two_whites_are_as_near_as_the_steps_allow():
    async with open_rig(board()) as rig:
        for name in NAMES:
            await rig.play(name, "white")
        shares = await dimmed(rig, HUNDREDTHS[:97]) / FULL_MA / np.array(HUNDREDTHS[:97])[:, None, None]
    # The widest gap, from 75 % to 100 %, leaves 6 points at its middle.
    assert abs(srgb_level(shares) - 1).max() < 8


async def test_a_faint_light_keeps_current_in_hand_for_a_bright_neighbour():
    """On the generator, RGB1 gives at most four times what RGB2 does, whose lowest step is 1 / 400."""
    async with open_rig(board()) as rig:
        await rig.play("left", "white")
        await rig.play("right", "0.15")
        ((left, _),) = await dimmed(rig, [0.05])
    assert (left > 1.5 * 4 * FULL_MA / 400).all() and (left <= 0.05 * FULL_MA).all()
