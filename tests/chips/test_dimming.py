"""What dimming promises, on every chip and kind of light, by the simulators' currents."""

from itertools import combinations, pairwise, permutations

import numpy as np
import pytest

from lumen import Color, Plugin, audio_sync, blink, breathe, sequence, solid
from lumen.testing import open_rig
from tests.chips.looks import (
    KINDS,
    SEEDS,
    board_with,
    chance_for,
    falling_dimmers,
    random_color,
    random_effect,
    random_loop,
    seen,
    seen_at,
)
from tests.lp3952.bench import FULL_MA, one_catalog  # noqa: F401
from tests.reference import srgb_level

pytestmark = pytest.mark.anyio

# A moving effect is fitted afresh at each dimmer, and may change engines. So the mean level of an output, in points of
# the undimmed light, can rise by this much from one dimmer to a lower one.
RISE = {"status": 1, "backlight": 1, "flash": 1, "logo": 3, "left": 3, "right": 3, "ring1": 0.05, "fun": 0.05}
# The LP3952 datasheet's two tables of duty, times its four currents, as shares of full scale.
STEPS = np.unique(np.outer([0, 1, 2, 4, 7, 10, 14, 21, 32, 46, 71, 100], [1, 2, 3, 4])) / 400
PAIRS = [("left", "right", ""), ("ring1", "ring2", "budget_ma = 40"), ("logo", "backlight", "budget_ma = 60")]


class Cap(Plugin):
    light: str = ""
    share: float = 1.0

    async def run(self, stage):
        stage.light(self.light).cap(self.share)
        await stage.forever()


async def steady_ma(rig, name, color, dimmer):
    rig.engine.dimmer = dimmer
    await rig.play(name, color, name=name)
    await rig.skip(0.03)
    return np.array(rig.ma(name))


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("seed", SEEDS)
async def test_no_output_of_a_steady_colour_ever_rises_as_it_is_dimmed_and_it_stays_lit(name, seed):
    chance = chance_for(name, seed)
    async with open_rig(board_with(name)) as rig:
        color, dimmers = random_color(chance), falling_dimmers(chance, 30)
        rows = np.array([await steady_ma(rig, name, color, dimmer) for dimmer in dimmers])
        assert rows.max() <= rig.engine.board.lights[name].max_ma + 1e-6
    # The LP5521 multiplies a current by a PWM of 255 steps, and chooses both anew.
    assert (rows[1:] <= rows[:-1] * (1.004 if name == "status" else 1) + 1e-9).all(), color
    assert rows.any(axis=1).tolist() == [rows[0].any()] * len(rows), color


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("seed", SEEDS)
async def test_a_moving_effect_gives_no_more_light_as_it_is_dimmed_and_stays_lit(name, seed):
    chance = chance_for(name, seed)
    effect, dimmers = random_effect(chance), falling_dimmers(chance, 4)
    async with open_rig(board_with(name)) as rig:
        max_ma = rig.engine.board.lights[name].max_ma
        looks = [await seen_at(rig, name, effect, dimmer) for dimmer in dimmers]
    assert max(look.peak.max() for look in looks) <= max_ma + 1e-6
    assert all(look.peak.any() for look in looks) or not looks[0].peak.any(), effect.text
    levels = [100 * srgb_level(look.ma / max_ma).mean(axis=0) for look in looks]
    assert max((lower - higher).max() for higher, lower in combinations(levels, 2)) <= RISE[name], effect.text


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("dimmer", [0.2, 0.01, 1e-4])
async def test_dimming_puts_out_neither_the_fainter_of_two_flashes_nor_the_gaps_between(name, dimmer):
    effect = sequence(blink("white", 0.4, times=1), blink(0.45, 0.4, times=1))
    async with open_rig(board_with(name)) as rig:
        lit = (await seen_at(rig, name, effect, dimmer)).ma.any(axis=1)
    assert [lit[int(share * len(lit))] for share in (1 / 8, 3 / 8, 5 / 8, 7 / 8)] == [
        True,
        False,
        True,
        False,
    ]


@pytest.mark.parametrize("name", ["status", "logo", "right", "ring1"])
async def test_the_lowest_step_keeps_a_red_from_turning_white(name):
    async with open_rig(board_with(name)) as rig:
        assert (await steady_ma(rig, name, "#ff4141", 1e-5) > 0).tolist() == [True, False, False]


@pytest.mark.parametrize("name", KINDS)
async def test_a_dimmer_of_0_is_dark_and_one_of_nearly_1_is_nearly_full(name):
    async with open_rig(board_with(name)) as rig:
        full, nearly, dark = [await steady_ma(rig, name, "white", dimmer) for dimmer in (1, 0.99, 0)]
    assert (nearly >= 0.98 * full).all() and full.all() and not dark.any()


async def test_white_on_the_logo_takes_the_nearest_step(rig):
    for dimmer in (0.99, 0.9, 0.8, 0.72, 0.6, 0.49, 0.3, 0.24, 0.1, 0.02):
        nearest = STEPS[abs(srgb_level(STEPS / dimmer) - 1).argmin()]
        assert await steady_ma(rig, "logo", "white", dimmer) == pytest.approx([nearest * FULL_MA] * 3), dimmer


@pytest.mark.parametrize("effect", [blink("white", 0.1, 0.9), breathe("white"), audio_sync()], ids=str)
async def test_a_dimmer_of_nearly_1_changes_nothing_that_the_chip_runs(effect):
    async with open_rig(board_with("left")) as rig:
        await rig.play("left", effect)
        rig.transfers.clear()
        rig.engine.dimmer = 0.99
        await rig.settle()
        assert [transfer for _, transfer in rig.transfers if transfer.op == "write"] == []


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("share", [0.99, 0.24, 0.001])
async def test_a_cap_is_never_rounded_up(name, share):
    just_under = Color(float(srgb_level(share * 0.999)))
    async with open_rig(board_with(name)) as rig:
        await rig.start(Cap(light=name, share=share))
        for effect in (solid("white"), solid(just_under), blink(just_under, 0.4)):
            await rig.play(name, effect, name=name)
            assert (await rig.record(name, 1, 100)).max() <= share * rig.engine.board.lights[
                name
            ].max_ma + 1e-6


async def both(rig, effects, order, priorities, dimmer):
    """Each light's plan and mean current, once both have been asked for."""
    rig.engine.dimmer = dimmer
    for name in order:
        await rig.play(name, effects[name], priority=priorities[name], name=name)
    looks = {}
    for name in effects:
        looks[name] = (await rig.record(name, 4, 97)).mean(axis=0), rig.status().lights[name]
    for name in order:
        await rig.stop(name)
    return looks


@pytest.mark.parametrize(("first", "second", "keys"), PAIRS)
@pytest.mark.parametrize("seed", SEEDS)
async def test_what_two_lights_show_does_not_depend_on_which_was_asked_for_first(first, second, keys, seed):
    chance = chance_for(first, seed)
    effects = {
        name: chance.choice([solid(random_color(chance, 0.2)), random_loop(chance, 0.2)])
        for name in (first, second)
    }
    priorities = {first: 0, second: chance.choice([0, 0, 0, -1, 1]) * (not keys)}
    async with open_rig(board_with(first, keys)) as rig:
        for dimmer in (1, chance.random(), 0.01):
            one, other = [
                await both(rig, effects, order, priorities, dimmer) for order in permutations(effects)
            ]
            for name, effect in effects.items():
                (ma, status), (other_ma, other_status) = one[name], other[name]
                assert (status.engine, status.error) == (other_status.engine, other_status.error)
                assert ma.any() and other_ma.any(), (effects, dimmer)
                # Of a moving effect, each order has caught another part of its last lap.
                assert ma.sum() == pytest.approx(
                    other_ma.sum(), rel=0.15 if any(e.loop for e in effects.values()) else 0
                ), effect


@pytest.mark.parametrize("order", [("right", "left"), ("left", "right")])
@pytest.mark.parametrize("priority", [-1, 0, 1])
@pytest.mark.parametrize(("dimmer", "level"), [(0.2, 1), (0.02, 1), (1, 0.25), (0.2, 0.5)])
async def test_a_steady_blue_and_a_red_breath_on_one_generator_are_both_lit(order, priority, dimmer, level):
    effects = {"right": solid((0, 0, level)), "left": breathe("red")}
    async with open_rig(board_with("left")) as rig:
        rig.engine.dimmer = dimmer
        for name in order:
            await rig.play(name, effects[name], priority=priority * (name == "left"))
        breath, blue = await seen(rig, "left", effects["left"]), rig.ma("right")
    assert srgb_level(np.array(blue) / FULL_MA / dimmer) == pytest.approx((0, 0, level), abs=0.06)
    assert srgb_level(breath.ma / FULL_MA / dimmer).mean(axis=0) == pytest.approx((0.5, 0, 0), abs=0.06)


async def test_lights_of_one_priority_share_a_budget_alike_and_dim_together():
    async with open_rig(board_with("ring1", "budget_ma = 40")) as rig:
        await rig.play("ring2", "white")
        rows = [
            (await steady_ma(rig, "ring1", "white", dimmer), rig.ma("ring2"))
            for dimmer in (1, 0.6, 0.2, 1e-4)
        ]
    assert all(ours.tolist() == list(theirs) and 0 < 2 * ours.sum() <= 40 for ours, theirs in rows)
    assert rows[0][0].sum() > 19 and all(a[0].sum() >= b[0].sum() for a, b in pairwise(rows))


async def test_a_faint_blink_beside_a_rainbow_is_not_cut_to_a_token_flash():
    async with open_rig(board_with("left")) as rig:
        await rig.play("right", "rainbow(period=2)", priority=1)
        await rig.play("left", "blink(0.2, on=0.2, off=0.8)")
        assert (await rig.record("left", 2)).any(axis=1).mean() == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize("name", ["backlight", "right"])
@pytest.mark.parametrize("dimmer", [1, 0.05])
async def test_a_chip_that_sleeps_through_a_dimmed_tail_wakes_for_the_next_flash(name, dimmer):
    async with open_rig(board_with(name)) as rig:
        rig.engine.dimmer = dimmer
        await rig.play(
            name, "keyframes([(0, white), (0.05, white), (2, black), (3, black)], loop=True)", engine="stream"
        )
        lit = (await rig.record(name, 3.1)).any(axis=1)
    assert not lit[2980] and lit[3010]
