"""The plugin `screen`, which gives any job a policy for the screen."""

import pytest

from lumen import InputError
from tests.plugins.test_notify import notices

pytestmark = pytest.mark.anyio


async def test_the_plugin_screen_gives_any_scene_or_effect_the_same_two_settings(rig):
    scenes = {
        "Charging": {"screen": "off"},
        "mine": {"clear_on_unlock": True},
        "low_*": {"screen": ["dimmed"]},
    }
    await rig.start("screen", scenes=scenes)
    await rig.start("charging")
    await rig.start("low-battery")
    await rig.play("status", "blue", name="mine")
    await rig.set_screen("locked")
    assert rig.shows("status", "blue")
    assert notices(rig)["charging"].hidden == "the screen is locked, and it shows only with the screen off"
    await rig.set_screen("on")
    assert rig.is_dark() and "mine" not in notices(rig)
    await rig.set_screen("off")
    assert [name for name, claim in notices(rig).items() if not claim.hidden] == ["charging"]


async def test_a_pattern_cannot_be_cleared(rig):
    with pytest.raises(InputError, match="whole name"):
        await rig.start("screen", scenes={"notify-*": {"clear_on_unlock": True}})
