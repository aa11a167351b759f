import math
import random
from itertools import pairwise

import anyio
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lumen.board import parse_board
from lumen.chips import Bench
from lumen.plugins.auto_brightness import LEVELS, Curve
from lumen.testing import open_rig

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


@pytest.mark.parametrize("moment", [1.5, 2, 3, 3.5, 4.5])
@pytest.mark.parametrize(("lux", "near"), [(900, 0.76), (2, 0.19)])
async def test_a_change_in_the_room_is_not_missed_while_it_adjusts(rig, moment, lux, near):
    await rig.start("auto-brightness")
    await rig.skip(moment)
    assert await settle_at(rig, lux, seconds=60) == pytest.approx(near, abs=0.03)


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


PANEL = """
version = 1
chips.panel = { type = "lp39542", bus = "sim", r_rgb = 5600, ase = "light", adc_interval = 1 }
lights.backlight = { chip = "panel", outputs = ["wled1_4"] }
"""


async def test_row_14_a_day_with_dusk_noise_and_its_own_light_never_oscillates(monkeypatch):
    dice, levels, own_lux = random.Random(1), [], 0.0
    async with open_rig(parse_board(PANEL)) as rig:

        def at_the_sensor(_):
            return daylight(anyio.current_time() / 3600) * dice.uniform(0.88, 1.12) + own_lux

        monkeypatch.setattr(Bench, "lux", property(at_the_sensor), raising=False)
        await rig.start("auto-brightness")
        await rig.skip(1.5)
        with anyio.move_on_after(86_400):
            async for level in rig.engine.signals["brightness"]:
                levels.append(level)
                await rig.skip(0.5)
                own_lux = 400 * rig.ma("backlight")[0] / 5
    peak = levels.index(max(levels))
    assert levels[: peak + 1] == sorted(levels[: peak + 1])
    assert levels[peak:] == sorted(levels[peak:], reverse=True)
    assert max(levels) == pytest.approx(0.76, abs=0.04)  # the curve at 900 lux
    assert levels[-1] < 0.3
