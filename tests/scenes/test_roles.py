"""Bundled scenes and plugins go by what a light is for, whatever it is called."""

import pytest

from lumen.board import parse_board
from lumen.testing import open_rig

pytestmark = pytest.mark.anyio

PHONE = """
version = 1
chips.panel = { type = "lp39542", bus = "sim", r_rgb = 5600, r_flash = 1200, ase = "light" }
chips.small = { type = "lp5521", bus = "sim" }
lights.main = { chip = "panel", outputs = "wled1_4" }
lights.outer = { chip = "panel", outputs = ["r1", "g1", "b1"], role = "screen" }
lights.cam = { chip = "panel", outputs = "flash" }
lights.charge = { chip = "small", outputs = ["r", "g", "b"] }
"""


async def test_the_everyday_scenes_and_plugins_find_their_lights_by_role():
    async with open_rig(parse_board(PHONE)) as rig:
        rig.set_lux(300)
        for name in ("auto-brightness", "charging", "torch", "night"):
            await rig.start(name)
        await rig.skip(2)
        assert not any(map(rig.is_dark, ("main", "outer", "charge", "cam")))
        rig.set_time("2030-06-01 23:00")
        await rig.skip(64)
        assert [rig.is_dark(name) for name in ("main", "outer", "charge")] == [False, False, True]


async def test_thermal_caps_every_screen():
    board = PHONE.replace('"light"', '"temperature"').replace("lights.main", "lights.backlight")
    async with open_rig(parse_board(board)) as rig:
        await rig.play("outer", "white")
        cool = rig.ma("outer")[0]
        rig.set_temperature(70)
        await rig.start("thermal")
        await rig.skip(5)
        assert 0 < rig.ma("outer")[0] <= 0.25 * cool * 1.001
