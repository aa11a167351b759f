import anyio
import pytest

from lumen import blink, breathe, rainbow
from lumen.board import Hardware, parse_board
from lumen.engine.core import open_engine
from lumen.plugins.linux_leds import KernelLeds
from lumen.testing import open_rig
from tests.reference import error_points

pytestmark = pytest.mark.anyio

BOARD = """
version = 1
[chips.kernel]
type = "linux-leds"
bus = "sysfs"
root = "{root}"
leds = [
  {{ name = "rgb:status", output = "status", multicolor = true }},
  {{ name = "green:power", output = "power", max_brightness = 1 }},
]
[lights.status]
chip = "kernel"
outputs = ["status_r", "status_g", "status_b"]
[lights.power]
chip = "kernel"
outputs = ["power"]
"""


def board(root="/sys/class/leds"):
    return parse_board(BOARD.format(root=root), chip_types=[KernelLeds])


@pytest.mark.parametrize(
    ("light", "effect", "engine"),
    [
        ("power", blink(on=0.1, off=0.9), "pattern"),
        ("status", breathe("amber", period=4), "pattern"),
        ("status", rainbow(period=3), "stream"),
    ],
)
async def test_the_light_is_as_good_as_its_plan_says(light, effect, engine):
    async with open_rig(board()) as rig:
        await rig.play(light, effect)
        plan, ma = rig.status().lights[light], await rig.record(light, effect.period)
    assert plan.engine == engine
    assert error_points(effect, lambda t: ma[(t * 1000).round().astype(int)], 5) == pytest.approx(
        plan.error, abs=0.1
    )
    assert plan.error < 2


@pytest.fixture
def sysfs(tmp_path):
    for name, most in (("rgb:status", 255), ("green:power", 1)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "max_brightness").write_text(f"{most}\n")
    (tmp_path / "rgb:status/multi_index").write_text("blue green red\n")
    return tmp_path


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_it_writes_the_files_that_the_kernel_documents(sysfs, anyio_backend):
    def text(name):
        return (sysfs / name).read_text().strip()

    with Hardware(board(sysfs)) as hardware, anyio.fail_after(30):
        async with open_engine(hardware) as engine:
            engine.play("status", "red")
            engine.play("power", blink(on=0.1, off=0.9))
            await engine.chips.settled()
            assert (text("rgb:status/multi_intensity"), text("rgb:status/brightness")) == ("0 0 255", "255")
            assert (text("green:power/trigger"), text("green:power/pattern")) == (
                "pattern",
                "1 100 1 0 0 900 0 0",
            )
    assert [text("rgb:status/brightness"), text("green:power/trigger"), text("green:power/brightness")] == [
        "0",
        "none",
        "0",
    ]


@pytest.mark.parametrize("anyio_backend", ["asyncio"])
async def test_a_wrong_max_brightness_is_named(sysfs, anyio_backend):
    (sysfs / "rgb:status/max_brightness").write_text("511\n")
    with Hardware(board(sysfs)) as hardware:
        async with open_engine(hardware) as engine:
            await engine.chips.settled()
            assert "rgb:status goes up to 511" in str(engine.runners["kernel"].fault)
