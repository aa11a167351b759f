"""Two faults that a mean error hardly notices: a tint, and a jump in an effect that has none."""

import numpy as np
import pytest

from lumen import breathe, keyframes, parse_effect, rainbow
from lumen.chips.caches import clear_caches
from lumen.chips.lp3952 import stretch
from lumen.testing import open_rig
from tests.chips.looks import MOMENTS, SEEDS, board_with, chance_for, random_color, seen_at
from tests.lp3952.bench import FULL_MA, one_catalog  # noqa: F401
from tests.reference import srgb_level

pytestmark = pytest.mark.anyio

# The most points by which a light's hue is off, on average over a breath.
TINT = {"status": 2, "ring1": 3, "right": 20}


async def levels_of(name, effect, **options):
    async with open_rig(board_with(name)) as rig:
        look = await seen_at(rig, name, effect, 1, **options)
        return srgb_level(look.ma / rig.engine.board.lights[name].max_ma), look.plan


def tint(levels, effect):
    """The points between the colours shown and asked, each brought to full brightness, weighted by the light shown."""
    asked = np.array([effect.at(t) for t in MOMENTS * effect.span])
    shown, wanted = (each / np.maximum(each.max(axis=1, keepdims=True), 1e-9) for each in (levels, asked))
    return 100 * np.average(abs(shown - wanted).max(axis=1), weights=levels.max(axis=1))


async def jumps_at_page_turns(rig, name, seconds):
    """The points between the levels just before the host turns a page and just after."""
    rig.transfers.clear()
    start = rig.engine.runners[rig.engine.board.lights[name].chip].shown_at
    levels = srgb_level(await rig.record(name, seconds) / FULL_MA)
    rows = np.array(
        [round((transfer.t - start) * 1000) for _, transfer in rig.transfers if transfer.op == "write"]
    )
    rows = rows[(rows > 3) & (rows < len(levels) - 3)]
    return 100 * abs(levels[rows + 3] - levels[rows - 3]).max(axis=1)


async def test_an_amber_breath_on_the_logo_is_never_olive(rig):
    await rig.play("logo", "breathe(amber)")
    red, green, _ = (await rig.record("logo", 8)).T
    assert rig.engine_of("logo") == "pattern" and rig.status().lights["logo"].error < 1.5
    assert green[red > 0] / red[red > 0] == pytest.approx(0.52, abs=0.03) and not green[red == 0].any()


@pytest.mark.parametrize("period", [6, 20, 60])
async def test_a_rainbow_on_the_logo_does_not_jump_at_its_page_turns(rig, period):
    await rig.play("logo", rainbow(period))
    jumps = await jumps_at_page_turns(rig, "logo", period + 1)
    assert rig.engine_of("logo") == "paged" and jumps.max() < 1


async def test_a_slow_rainbow_jumps_nowhere_and_is_no_further_off_for_it(rig):
    await rig.play("logo", "rainbow(period=60)")
    levels = srgb_level(await rig.record("logo", 61, 50) / FULL_MA)
    unbroken = levels[levels.any(axis=1)]  # but for the moment of a restart
    assert 100 * abs(np.diff(unbroken, axis=0)).max() < 2 and rig.status().lights["logo"].error < 0.89


async def test_a_jump_that_the_effect_has_is_kept_sharp():
    effect = parse_effect("keyframes([(0, red), (2, red), (2, blue), (4, blue)], loop=True)")
    levels, plan = await levels_of("right", effect)
    assert plan.engine == "pattern" and set(levels.round(6).ravel()) == {0, 1}


@pytest.mark.parametrize("name", TINT)
@pytest.mark.parametrize("seed", SEEDS)
async def test_a_breath_keeps_its_hue(name, seed):
    chance = chance_for("hue", seed)
    effect = breathe(random_color(chance, 0.5), chance.choice([2, 3, 4]))
    assert tint((await levels_of(name, effect))[0], effect) < TINT[name], effect.text


@pytest.mark.parametrize(
    "seed", sorted({*SEEDS, 2})
)  # seed 2 has a page that a slow chip would be waited for
async def test_a_paged_wander_through_colours_jumps_at_no_page_turn(seed):
    chance = chance_for("jumps", seed)
    colors, step = [random_color(chance) for _ in range(5)], chance.uniform(2, 5)
    effect = keyframes([(step * index, color) for index, color in enumerate([*colors, colors[0]])], loop=True)
    async with open_rig(board_with("right")) as rig:
        await rig.play("right", effect, engine="paged")
        assert max(await jumps_at_page_turns(rig, "right", effect.span + 1), default=0) < 4, effect.text


@pytest.mark.parametrize("seed", SEEDS)
async def test_heeding_hue_and_jumps_costs_a_pattern_little_error(seed, monkeypatch):
    chance = chance_for("price", seed)
    effect = breathe(random_color(chance, 0.5), chance.uniform(2, 12))
    _, heeding = await levels_of("right", effect, engine="pattern")
    monkeypatch.setattr(stretch, "_HUE_WEIGHT", 0)
    monkeypatch.setattr(stretch, "_JUMP_WEIGHT", 0)
    clear_caches()
    _, heedless = await levels_of("right", effect, engine="pattern")
    clear_caches()
    assert heeding.error < heedless.error + 1, effect.text
