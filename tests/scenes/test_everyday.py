import pytest

from lumen import InputError
from lumen.board import parse_board
from lumen.testing import open_rig

pytestmark = pytest.mark.anyio

ONE_LED = """
version = 1
[chips.only]
type = "lp5521"
bus = "sim"
[lights.lamp]
chip = "only"
outputs = ["r", "g", "b"]
"""
SCENES = [
    "boot",
    "charging",
    "low-battery",
    "notification",
    "ringing",
    "find-me",
    "torch",
    "camera",
    "sunrise",
    "candle",
    "countdown",
]


@pytest.mark.parametrize("scene", SCENES)
async def test_each_scene_can_be_mapped_to_a_board_with_one_led(scene):
    async with open_rig(parse_board(ONE_LED)) as rig:
        job = await rig.start(scene, lights=dict.fromkeys(("status", "flash", "ring"), "lamp"))
        assert (await rig.record("lamp", 60, rate=50)).max() > 0.01
        job.stop()
        await rig.settle()
        assert rig.is_dark()


async def test_a_scene_says_what_the_board_lacks():
    async with open_rig(parse_board(ONE_LED)) as rig:
        with pytest.raises(InputError, match='torch needs a light "flash"'):
            await rig.start("torch")


@pytest.mark.parametrize("scene", ["charging", "low-battery", "notification", "ringing", "candle"])
async def test_what_may_run_for_hours_leaves_the_host_asleep(rig, scene):
    await rig.start(scene)
    assert rig.engine_of("status") == "program"


@pytest.mark.parametrize(("scene", "seconds"), [("boot", 2.5), ("find-me", 61), ("torch", 61)])
async def test_these_end_by_themselves_and_only_the_torch_uses_the_flash(rig, scene, seconds):
    job = await rig.start(scene)
    assert (await rig.record("flash", 2, rate=50)).any() == (scene == "torch")
    await rig.skip(seconds - 2)
    assert (job.running, rig.is_dark()) == (False, True)


async def test_countdown_puts_the_ring_out_one_by_one_and_says_when_it_is_done(rig):
    done = rig.engine.events.subscribe("countdown.done")
    await rig.start("countdown", seconds=40)
    await rig.skip(25)
    assert [rig.is_dark(f"ring{n}") for n in (1, 2, 3, 4)] == [True, True, False, False]
    await anext(done)
    await rig.skip(0.1)
    assert rig.shows("ring", "red")


async def test_sunrise_comes_at_its_time_and_passes_through_red(rig):
    rig.set_time("2030-06-01 06:00")
    await rig.start("sunrise", at="6:30", duration=100, stay=50)
    await rig.skip(1790)
    assert rig.is_dark()
    await rig.skip(30)
    assert rig.shows("status", "#400400", within=0.06)
    await rig.skip(100)
    assert rig.shows("status", "#ffe8c8")
    await rig.skip(60)
    assert rig.is_dark()
