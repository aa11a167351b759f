"""A palette as a scene's parameter, from wherever parameters come."""

import pytest

from lumen import Palette

pytestmark = pytest.mark.anyio

WASH = """
from lumen import Palette, Scene, gradient

class Wash(Scene):
    palette: Palette = Palette("sunset")

    async def run(self, stage):
        await stage.light("status").play(gradient(self.palette))
"""


@pytest.mark.parametrize("value", ["blue,#f00", ["blue", "#f00"], Palette(["blue", "#f00"])], ids=repr)
async def test_a_palette_is_a_parameter_in_the_config_the_protocol_and_the_state(home, value):
    home.write("scenes/wash.py", WASH)
    home.write("lumen.toml", '[scenes.wash]\npalette = ["green", "red"]')
    async with home.serve() as served:
        wash = next(each for each in await served.client.scenes() if each.name == "wash")
        assert (wash.parameters[0].type, wash.parameters[0].default) == ("palette", "sunset")
        await served.client.start("wash")
        assert await served.ma("status") == (0, 10, 0)
        await served.client.start("wash", {"palette": value}, keep=True)
    async with home.serve() as served:
        assert await served.ma("status") == (0, 0, 10)
