import ast

import pytest

from lumen.board import parse_board
from lumen.testing import open_rig
from tests.needs import ROOT

pytestmark = pytest.mark.anyio

HANDHELD = (ROOT / "lumen/board/handheld.toml").read_text()


@pytest.mark.parametrize(
    "path",
    [*ROOT.glob("plugins/**/*.py"), *ROOT.glob("scenes/*.py")],
    ids=lambda path: str(path.relative_to(ROOT)),
)
def test_bundled_code_uses_only_the_public_api(path):
    """A plugin may keep parts in a folder of its own name, to which the same rule applies."""
    own_parts = f"lumen.plugins._{path.stem}."
    modules = {
        node.module or ""
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.ImportFrom)
    }
    assert {name for name in modules if name.startswith("lumen") and not name.startswith(own_parts)} <= {
        "lumen",
        "lumen.bus",
        "lumen.chips",
        "lumen.chips.measure",
    }


async def test_thermal_derates_with_hysteresis():
    async with open_rig(parse_board(HANDHELD.replace('ase = "light"', 'ase = "temperature"'))) as rig:
        await rig.start("thermal")
        await rig.play("backlight", "white")
        shares = []
        for celsius in (25, 47, 43, 58, 53, 48, 38):
            rig.set_temperature(celsius)
            await rig.skip(15)
            shares.append(rig.ma("backlight")[0] / rig.engine.board.lights["backlight"].max_ma)
        assert shares == pytest.approx([1, 0.6, 0.6, 0.25, 0.25, 0.6, 1], abs=0.025)
        rig.set_temperature(60)
        await rig.skip(15)
        await rig.start("torch")
        assert rig.is_dark("flash")


async def test_night_is_quiet_but_a_call_gets_through(rig):
    rig.set_time("2030-01-01 21:59")
    await rig.start("night")
    await rig.play("status", "red")
    await rig.play("backlight", "white")
    assert rig.shows("status", "red")
    await rig.skip(120)
    assert (rig.is_dark("status"), rig.shows("backlight", "white")) == (True, True)
    await rig.play("status", "green", priority=80, duration=5)
    assert rig.shows("status", "green")
    await rig.skip(8 * 3600)
    assert rig.is_dark("status")
    await rig.skip(3600)
    assert rig.shows("status", "red")


async def test_buttons_toggle_scenes_and_emit_events(rig):
    await rig.start("notify")
    await rig.start("buttons", presses={"power.hold": "torch level=0.8", "up": "emit message"})
    await rig.press("power")
    assert rig.is_dark()
    await rig.press("power", 1)
    assert not rig.is_dark("flash")
    await rig.press("power", 1)
    assert rig.is_dark()
    await rig.press("up")
    assert "notify-message" in rig.status().jobs
