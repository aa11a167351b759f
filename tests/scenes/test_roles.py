"""Bundled scenes and plugins go by what a light is for, whatever it is called."""

import pytest

from lumen.board import parse_board
from lumen.testing import open_rig

pytestmark = pytest.mark.anyio

MUSIC = ["pulse", "spectrum", "vu", "beat", "party"]
ONE_LED = parse_board("""
version = 1
chips.only = { type = "lp5521", bus = "sim" }
lights.led = { chip = "only", outputs = "g" }
""")
PHONE = """
version = 1
chips.panel = { type = "lp39542", bus = "sim", r_rgb = 5600, r_flash = 1200, ase = "light" }
chips.small = { type = "lp5521", bus = "sim" }
lights.main = { chip = "panel", outputs = "wled1_4" }
lights.outer = { chip = "panel", outputs = ["r1", "g1", "b1"], role = "screen" }
lights.cam = { chip = "panel", outputs = "flash" }
lights.charge = { chip = "small", outputs = ["r", "g", "b"] }
"""


async def test_pulse_leaves_the_screen_to_auto_brightness(rig):
    rig.set_lux(300)
    await rig.start("auto-brightness")
    await rig.skip(5)
    before = rig.ma("backlight")[0]
    await rig.start("pulse")
    in_silence = await rig.record("backlight", 0.5, rate=100)
    rig.feed_audio("groove")
    with_music = await rig.record("backlight", 1.5, rate=100)
    assert before > 1
    assert {*in_silence.flat, *with_music.flat} == {before}
    assert not rig.is_dark("ring")


@pytest.mark.parametrize(
    ("scene", "parameters"), [*((name, {}) for name in MUSIC), ("party", {"synced": "main,cam"})]
)
async def test_music_never_takes_a_screen_or_a_flash(scene, parameters):
    async with open_rig(parse_board(PHONE)) as rig:
        rig.feed_audio("groove")
        taken = set()
        rig.engine.arbiter.on_show.append(
            lambda group: taken.update(each.light.name for each in group.claims)
        )
        await rig.start(scene, **parameters)
        await rig.skip(5 if scene == "beat" else 0.1)
        assert taken == {"charge"}


@pytest.mark.parametrize("scene", MUSIC)
async def test_music_runs_on_a_board_with_one_led(scene):
    async with open_rig(ONE_LED) as rig:
        rig.feed_audio("groove")
        await rig.start(scene)
        assert (await rig.record("led", 5 if scene == "beat" else 1, rate=50)).max() > 0.1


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
