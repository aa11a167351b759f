"""auto-brightness on a chip's sensor and on the kernel's: whose room a correction is, and a screen that is off.

The plain curve has 0.63 at 300 lux, and 0.175 at 1 lux.
"""

import asyncio
from contextlib import asynccontextmanager

import anyio
import pytest

from lumen.board import Hardware, parse_board
from lumen.chips import Bench
from lumen.engine.core import open_engine
from lumen.plugins.linux_leds import KernelLeds
from lumen.testing import Rig, open_rig
from tests.rigs.inputs import add_sensor

pytestmark = pytest.mark.anyio

LIT, DARK = pytest.approx(0.63, abs=0.01), pytest.approx(0.175, abs=0.01)
PLAIN_CURVE = [0.15, 0.2, 0.28, 0.38, 0.5, 0.63, 0.78, 0.9, 1.0]
CHIP = """
version = 1
chips.panel = { type = "lp39542", bus = "sim", r_rgb = 5600, ase = "light" }
lights.panel = { chip = "panel", outputs = ["wled1_4"], max_ma = 10 }
"""
KERNEL = """
version = 1
lights.panel = { chip = "kernel", outputs = ["out"] }
[chips.kernel]
type = "linux-leds"
bus = "sysfs"
backlights = [{ name = "dsi", output = "out", max_brightness = 1023 }]
[sensors.light]
iio = "stk3310"
"""


def board(text):
    return parse_board(text, chip_types=[KernelLeds])


@pytest.fixture(params=[CHIP, KERNEL], ids=["lp39542", "kernel"])
async def rig(request):
    async with open_rig(board(request.param)) as rig:
        yield rig


def level(rig):
    return rig.engine.signals["brightness"].value


def state(rig):
    return rig.engine.memory("auto-brightness")


async def settle_at(rig, lux, seconds=25):
    rig.set_lux(lux)
    await rig.skip(seconds)
    assert rig.shows("panel", level(rig))
    return level(rig)


async def start_at(rig, lux):
    rig.set_lux(lux)
    await rig.start("auto-brightness")
    return await settle_at(rig, lux, 6)


async def set_screen(rig, value):
    rig.engine.signals["screen"].set(value)
    await rig.settle()


@pytest.mark.parametrize(("moment", "stay"), [(0.6, 5), (4, 0), (4, 5), (9, 0)])  # it fades after 8 s
async def test_a_correction_belongs_to_a_room_that_has_just_gone_dark(rig, moment, stay):
    await start_at(rig, 300)
    rig.set_lux(1)
    await rig.skip(moment)
    await rig.emit("brightness", level=0.1)
    await rig.skip(stay)
    assert await settle_at(rig, 300) == LIT
    await rig.start("auto-brightness")
    assert await settle_at(rig, 300, 6) == LIT
    assert await settle_at(rig, 1) == pytest.approx(0.1, abs=0.01)


@pytest.mark.parametrize("moment", [0.6, 5])
async def test_a_correction_belongs_to_a_room_that_has_just_been_lit(rig, moment):
    await start_at(rig, 1)
    rig.set_lux(300)
    await rig.skip(moment)
    await rig.emit("brightness", level=0.9)
    assert await settle_at(rig, 300) == pytest.approx(0.9)
    assert await settle_at(rig, 1) == DARK


@pytest.mark.parametrize(
    ("old", "new", "event", "levels"),
    [(300, 1, "brightness.down", [0.175, 0.075]), (1, 300, "brightness.up", [0.63, 0.73])],
)
async def test_a_step_with_the_rooms_change_goes_all_the_way_and_then_on(rig, old, new, event, levels):
    before = await start_at(rig, old)
    rig.set_lux(new)
    for expected in levels:
        await rig.skip(1)
        await rig.emit(event)
        await rig.skip(0.1)
        assert level(rig) == pytest.approx(expected, abs=0.01)
    assert await settle_at(rig, old) == pytest.approx(before, abs=0.01)
    assert await settle_at(rig, new) == pytest.approx(levels[-1], abs=0.01)


async def test_a_step_against_the_rooms_change_starts_from_what_shows(rig):
    await start_at(rig, 1)
    rig.set_lux(300)
    await rig.skip(2)
    await rig.emit("brightness.down")
    assert await settle_at(rig, 300) == pytest.approx(0.075, abs=0.01)


@pytest.mark.parametrize(("event", "wanted"), [("brightness", 0.9), ("brightness.up", 0.73)])
async def test_a_correction_at_the_very_start(rig, event, wanted):
    rig.set_lux(300)
    await rig.start("auto-brightness")
    await rig.emit(event, level=wanted)
    assert await settle_at(rig, 300) == pytest.approx(wanted, abs=0.01)
    assert await settle_at(rig, 1) == DARK


async def test_the_screens_own_light_is_not_taken_for_the_room_during_a_fade(monkeypatch):
    async with open_rig(board(KERNEL)) as rig:
        room = [300]
        monkeypatch.setattr(Bench, "lux", property(lambda _: room[0] + 5 * rig.ma("panel")[0]), raising=False)
        state(rig)["glow"] = [100.0] * 7  # lux at the full 20 mA
        await rig.start("auto-brightness")
        await rig.skip(10)
        room[0] = 1
        await rig.engine.signals["brightness"].wait_until(lambda level: level < 0.3)
        await rig.skip(0.2)
        await rig.emit("brightness", level=0.1)
        await rig.skip(5)
        assert state(rig)["curve"][3:] == PLAIN_CURVE[3:]
        assert state(rig)["curve"][1] < 0.15


async def test_no_correction_puts_the_screen_out():
    async with open_rig(board(CHIP.replace("max_ma = 10", "max_ma = 5"))) as rig:
        await start_at(rig, 300)
        await rig.emit("brightness", level=0)
        await rig.skip(5)
        assert not rig.is_dark("panel")


async def test_a_curve_that_the_release_saved_is_used(rig):
    state(rig).update(curve=[0.3, 0.3, 0.4, 0.5, 0.7, 0.8, 0.9, 0.9, 1.0], glow=[0.0])
    assert await start_at(rig, 300) == pytest.approx(0.8, abs=0.01)


async def test_with_the_screen_off_it_neither_reads_nor_wakes_nor_learns(rig, monkeypatch):
    await start_at(rig, 300)
    await rig.emit("brightness", level=0.7)
    await rig.skip(0.1)
    await set_screen(rig, "off")
    await rig.skip(2)
    learnt, reads = dict(state(rig)), []
    with monkeypatch.context() as patch:
        patch.setattr(Bench, "lux", property(lambda _: reads.append(1) or 0), raising=False)
        await rig.emit("brightness.down")
        await rig.skip(30)
    timers = [timer.when() for timer in asyncio.get_running_loop()._scheduled if not timer.cancelled()]
    assert min(timers, default=60) >= 60  # when the chips are checked
    assert (reads, dict(state(rig)), level(rig)) == ([], learnt, pytest.approx(0.7))


@pytest.mark.parametrize("back", ["on", "locked", None])
async def test_it_suits_the_room_at_once_when_the_screen_comes_back(rig, back):
    await start_at(rig, 300)
    await set_screen(rig, "off")
    await settle_at(rig, 1)
    await set_screen(rig, back)
    assert await settle_at(rig, 1, 0.1) == DARK


async def test_woken_in_a_pocket_it_soon_thinks_again(rig):
    await start_at(rig, 300)
    await set_screen(rig, "off")
    await settle_at(rig, 0)
    await set_screen(rig, "locked")
    await rig.skip(0.3)
    assert await settle_at(rig, 300, 3.5) == LIT


async def test_the_keys_follow_a_correction_and_go_out_with_the_screen():
    async with open_rig() as rig:
        await rig.start("auto-brightness")
        await rig.skip(6)
        rig.set_lux(1)
        await rig.skip(1)
        await rig.emit("brightness.down")
        await rig.skip(2)
        assert rig.shows("keys", 0.5)
        await set_screen(rig, "off")
        await rig.skip(2)
        assert rig.is_dark("keys")


@asynccontextmanager
async def on_files(folder):
    """The kernel's board, whose sensor is whatever is in the folder."""
    with Hardware(board(KERNEL.replace('"sysfs"', '"sim"') + f'root = "{folder}"')) as hardware:
        async with open_engine(hardware) as engine:
            rig = Rig(engine)
            await rig.start("auto-brightness")
            yield rig


@pytest.mark.parametrize(("late", "then"), [(1, 0.1), (5, 0.1), (60, 0.175)])
async def test_before_the_first_reading_a_correction_shows_and_is_learnt_if_one_comes_soon(
    tmp_path, late, then
):
    async with on_files(tmp_path / "iio") as rig:
        await rig.emit("brightness", level=0.1)
        await rig.skip(late)
        assert late < 2 or rig.shows("panel", 0.1)
        add_sensor(tmp_path / "iio", 0, "stk3310", in_illuminance_input=1)
        await rig.skip(20)
        assert level(rig) == pytest.approx(then, abs=0.01)
        assert state(rig).get("curve", PLAIN_CURVE)[3:] == PLAIN_CURVE[3:]


async def test_while_the_sensor_fails_the_screen_obeys_and_the_last_room_is_not_blamed(tmp_path):
    file = add_sensor(tmp_path / "iio", 0, "stk3310", in_illuminance_input=300) / "in_illuminance_input"
    async with on_files(tmp_path / "iio") as rig:
        await rig.skip(10)
        file.write_text("")
        for _ in range(3):
            await rig.emit("brightness.down")
            await anyio.sleep(1)
        await rig.skip(30)
        assert rig.shows("panel", 0.33)
        file.write_text("300")
        await rig.skip(10)
        assert (level(rig), "curve" in state(rig)) == (LIT, False)


async def test_with_no_sensor_to_be_found_the_screen_can_be_read(tmp_path):
    async with on_files(tmp_path) as rig:
        await rig.skip(3)
        assert rig.shows("panel", 0.63)
