"""A camera's own strobe line on FLASH_EN: lumen arms the flash, and never sees it fire."""

import anyio
import numpy as np
import pytest

from lumen.effects import parse_effect
from lumen.engine.core import open_engine
from lumen.errors import InputError
from lumen.testing import open_rig
from tests.lp3952.bench import in_standby, plans
from tests.lp39542.bench import FLASH_MA, WIRED, Ammeter, Handheld, board
from tests.reference import error_points

pytestmark = pytest.mark.anyio

CAMERA = "camera_strobe = true"


async def shot_ms(rig, strobe=0.05):
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(rig.strobe, strobe)
        return np.isclose(await rig.record("flash", 2), FLASH_MA).sum()


@pytest.mark.parametrize(
    ("keys", "strobe", "ms"),
    [("", 0.05, 50), ("", 1.9, 1200), ("strobe_length = 0.2", 0.001, 200), ("strobe_length = 0.6", 1.9, 600)],
)
async def test_the_camera_fires_an_armed_flash_once(keys, strobe, ms):
    async with open_rig(board(f"{CAMERA}\n{keys}")) as rig:
        assert await shot_ms(rig, strobe) == 0
        await rig.start("camera")
        assert (
            rig.ma("flash") == (FLASH_MA / 4,) and "can fire once" in rig.status().lights["flash"].notes[-1]
        )
        assert await shot_ms(rig, strobe) == pytest.approx(ms, abs=1) and rig.is_dark("flash")
        assert await shot_ms(rig, strobe) == 0


async def test_the_scene_arms_again_when_asked_once_the_flash_has_cooled_and_ends_by_itself():
    async with open_rig(board(CAMERA)) as rig:
        job = await rig.start("camera", duration=10)
        await rig.strobe()
        await rig.emit("camera.arm")
        await rig.skip(0.99)
        assert rig.is_dark("flash") and "cools down" in rig.status().lights["flash"].notes[0]
        await rig.skip(0.1)
        assert await shot_ms(rig) == pytest.approx(50, abs=1)
        await rig.skip(7)
        assert not job.running and in_standby(rig)


async def test_any_new_effect_arms_it_and_the_dimmer_does_not():
    async with open_rig(board(CAMERA)) as rig:
        await rig.play("flash", "white")
        await rig.strobe()
        rig.engine.dimmer = 0.1
        await rig.skip(2)
        assert await shot_ms(rig) == 0
        await rig.play("flash", "white")
        await rig.skip(1.1)
        assert rig.ma("flash") == (FLASH_MA / 4,) and await shot_ms(rig) == pytest.approx(50, abs=1)


@pytest.mark.parametrize("dimmer", [1, 0.5, 0.2])
async def test_the_budget_has_room_for_the_strobe_while_it_is_armed(dimmer):
    async with open_rig(board(CAMERA, backlight="max_ma = 20")) as rig:
        rig.engine.dimmer = dimmer
        await rig.play("backlight", "white")
        await rig.start("camera")
        assert rig.ma("backlight") == pytest.approx([1.2], abs=0.11)
        assert await shot_ms(rig) == pytest.approx(50, abs=1)


async def test_without_room_for_the_strobe_it_is_not_armed_and_says_so():
    async with open_rig(board(CAMERA, backlight="max_ma = 20")) as rig:
        await rig.play("backlight", "white", priority=100)
        await rig.start("camera")
        assert await shot_ms(rig) == 0 and "it is not armed" in str(rig.status().lights["flash"].notes)


async def test_a_camera_that_fires_at_every_chance_keeps_to_the_heat_and_the_cool_down():
    meter = Ammeter(handheld := Handheld(board(f"{CAMERA}\nheat_window = 30\ntorch_cooldown = 1")))
    async with open_engine(handheld.hardware()) as engine:
        engine.play("flash", "blink(0.6, on=2.4, off=0.1)")
        for _ in range(2000):
            await anyio.sleep(0.05)
            handheld.chip.strobe.set(handheld.flash_ma > 0)
    shots = meter.stretches(lambda ma: ma == FLASH_MA)
    assert len(shots) > 10 and (shots[1:, 0] - shots[:-1, 1]).min() >= 1
    assert 50 < meter.worst_average(30) <= FLASH_MA / 3


async def test_the_plan_of_a_blink_allows_for_the_cool_down_after_each_flash():
    device, effect = board(CAMERA), "blink(0.5371, on=0.3, off=0.3, times=4)"
    async with open_rig(device) as rig:
        await rig.play("flash", effect)
        rows = await rig.record("flash", 2.4)
    measured = error_points(parse_effect(effect), lambda _: rows, FLASH_MA)
    assert measured > 10 and plans(device, flash=effect)["flash"].error == pytest.approx(measured, abs=0.5)


async def test_lumen_can_share_the_line_and_then_cuts_the_flash_off_by_it():
    handheld = Handheld(board(f"{CAMERA}\n{WIRED}"))
    async with open_engine(handheld.hardware()) as engine:
        engine.play("flash", 0.6)
        await anyio.sleep(0.1)
        handheld.dead = True
        await anyio.sleep(0.3)
        handheld.chip.strobe.set(True)
        assert handheld.flash_ma == 0


@pytest.mark.parametrize(
    ("keys", "lights", "words"),
    [
        ("strobe_length = 0.2", {}, "strobe_length: .* add camera_strobe = true"),
        (f"{CAMERA}\nstrobe_length = 0.3", {}, "choose from 0.2, 0.4, 0.6"),
        (CAMERA, {"flash": "max_ma = 200"}, r"lights\.flash\.max_ma: .* fires the full 295.2 mA"),
        (f"{CAMERA}\nr_flash = 1000", {}, "above the budget of 300 mA"),
        (f"{CAMERA}\ntorch_ma = 0", {}, "torch_ma: .* at least 74"),
        (f"{CAMERA}\nheat_ma = 1", {}, "heat_ma: .* no room"),
    ],
)
def test_a_board_on_which_the_strobe_would_break_a_limit_is_refused(keys, lights, words):
    with pytest.raises(InputError, match=words):
        board(keys, **lights)


async def test_the_rig_says_so_if_there_is_no_camera(rig):
    with pytest.raises(InputError, match="camera_strobe = true"):
        await rig.strobe()
