"""The lights that these tests run on, and what the simulators give for them."""

from contextlib import asynccontextmanager

from lumen.board import parse_board
from lumen.plugins.linux_leds import KernelLeds
from lumen.testing import open_rig
from tests.lp5521.bench import THREE, board
from tests.reference import srgb_level

_KERNEL = """
version = 1
[chips.kernel]
type = "linux-leds"
bus = "sysfs"
tick_hz = 250
leds = [{ name = "rgb:status", output = "led", multicolor = true }]
[lights.kernel]
chip = "kernel"
outputs = ["led_r", "led_g", "led_b"]
"""


@asynccontextmanager
async def rig_with(light):
    """The built-in handheld, unless the light is "kernel", which Linux drives, or "r", a third of an LP5521."""
    boards = {"kernel": parse_board(_KERNEL, chip_types=[KernelLeds]), "r": board(lights=THREE)}
    async with open_rig(boards.get(light)) as rig:
        yield rig


def runner_of(rig, light):
    return rig.engine.chips.runners[rig.engine.board.lights[light].chip]


def plan_of(rig, light):
    """The plan that the chip is showing, or None if it shows nothing on this light."""
    return runner_of(rig, light).shown.plan.lights.get(light)


async def levels(rig, light, seconds, rate=1000):
    """Let time pass, and return a row of the light's levels for each sample."""
    return srgb_level(await rig.record(light, seconds, rate) / rig.engine.board.lights[light].max_ma)
