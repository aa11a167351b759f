import math
import random
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lumen.board import parse_board
from lumen.plugins.auto_brightness import LEVELS, Curve
from lumen.testing import open_rig
from tests.needs import ROOT

pytestmark = pytest.mark.anyio


def level(rig):
    return rig.engine.signals["brightness"].value


async def settle_at(rig, lux, seconds=30):
    rig.set_lux(lux)
    await rig.skip(seconds)
    return level(rig)


async def test_it_brightens_sooner_than_it_darkens_and_ignores_small_changes(rig):
    rig.set_lux(300)
    await rig.start("auto-brightness")
    usual = await settle_at(rig, 300)
    assert [await settle_at(rig, lux) for lux in (320, 250, 300)] == [usual] * 3
    bright = await settle_at(rig, 900, seconds=6)
    assert bright > usual
    await rig.skip(30)
    assert await settle_at(rig, 300, seconds=6) == bright
    assert await settle_at(rig, 300) == pytest.approx(usual, abs=0.02)
    assert rig.shows("backlight", usual)


async def test_the_chip_does_the_fading(rig):
    await rig.start("auto-brightness")
    await settle_at(rig, 30)
    rig.set_lux(900)
    engines = set()
    for _ in range(100):
        await rig.skip(0.1)
        engines.add(rig.engine_of("backlight"))
    assert engines == {"static", "fade"}


async def test_in_the_dark_keys_light_up_and_indicators_dim(rig):
    await rig.start("auto-brightness")
    await rig.play("status", "red")
    await settle_at(rig, 0)
    assert (rig.shows("keys", 0.5), rig.ma("status")[0]) == (True, pytest.approx(3))
    await settle_at(rig, 200)
    assert (rig.is_dark("keys"), rig.ma("status")[0]) == (True, pytest.approx(10))


async def test_it_learns_a_correction_and_remembers_it(rig):
    await rig.start("auto-brightness")
    await settle_at(rig, 50)
    await rig.emit("brightness", level="0.7")
    await rig.emit("brightness", level="brighter")
    await rig.emit("brightness.up")
    assert await settle_at(rig, 50) == pytest.approx(0.8)
    await rig.start("auto-brightness")
    assert await settle_at(rig, 50) == pytest.approx(0.8, abs=0.01)


@given(st.lists(st.tuples(st.floats(0, 100_000), st.floats(0.06, 1)), min_size=1, max_size=6))
def test_the_curve_meets_the_last_correction_and_never_falls(corrections):
    curve = Curve(list(LEVELS))
    for lux, wanted in corrections:
        curve.teach(lux, wanted)
    assert curve(lux) == pytest.approx(wanted, abs=0.02)
    assert all(low <= high for low, high in pairwise(curve.levels))


def daylight(hour):
    return 2 + 900 * max(math.sin((hour - 6) / 12 * math.pi), 0) ** 2


@pytest.mark.parametrize("own_lux", [400])
async def test_a_day_with_dusk_noise_and_its_own_light_never_oscillates(own_lux):
    dice, levels = random.Random(1), []
    async with open_rig(parse_board((ROOT / "lumen/board/handheld.toml").read_text())) as rig:
        full_ma = rig.engine.board.lights["backlight"].max_ma
        rig.set_lux(daylight(0))
        await rig.start("auto-brightness")
        with rig.engine.signals.get("brightness").listen(levels.append):
            for second in range(86_400):
                room = daylight(second / 3600) * dice.uniform(0.88, 1.12)
                rig.set_lux(room + own_lux * rig.ma("backlight")[0] / full_ma)
                await rig.skip(1)
    peak = levels.index(max(levels))
    assert levels[: peak + 1] == sorted(levels[: peak + 1])
    assert levels[peak:] == sorted(levels[peak:], reverse=True)
    assert max(levels) == pytest.approx(0.76, abs=0.04)  # the curve at 900 lux
    assert levels[-1] < 0.3
