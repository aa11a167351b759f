"""The flash, its limits and the boost's budget, through the whole engine."""

import anyio
import numpy as np
import pytest

from lumen.errors import InputError
from lumen.testing import open_rig
from tests.lp3952.bench import in_standby, plans, register, writes
from tests.lp39542.bench import FLASH_MA, PIN, WIRED, board

pytestmark = pytest.mark.anyio

LIMITS = f"{WIRED}\ntorch_limit = 4\ntorch_cooldown = 2"


async def flash_ms(rig, effect, seconds=2):
    rig.engine.play("flash", effect)
    return np.isclose(await rig.record("flash", seconds), FLASH_MA).sum()


@pytest.mark.parametrize(("level", "share"), [(0.54, 0.25), (0.74, 0.5), (0.88, 0.75), (1, 1)])
async def test_a_steady_level_is_a_torch(level, share):
    async with open_rig(board(WIRED)) as rig:
        await rig.play("flash", level)
        assert rig.ma("flash") == pytest.approx([FLASH_MA * share]) and not rig.bench.wires[PIN].get()


@pytest.mark.parametrize(
    ("ms", "engine", "fl_t"), [(200, "blink", 0), (400, "blink", 1), (600, "blink", 2), (70, "paged", 3)]
)
async def test_a_single_flash_is_a_pulse_by_the_pin(ms, engine, fl_t):
    async with open_rig(board(WIRED)) as rig:
        await rig.play("flash", f"blink(white, on={ms / 1000}, off=1, times=1)")
        assert (rig.engine_of("flash"), register(rig, 0x10)) == (engine, 0x41 | fl_t << 3)
        assert rig.bench.wires[PIN].get()
        assert (await rig.record("flash", 2)).sum() / FLASH_MA == pytest.approx(ms, abs=1)
        assert in_standby(rig) and not rig.bench.wires[PIN].get()


@pytest.mark.parametrize(("seconds", "ends"), [(0.4, 0.4), (0.9, 1.2)])
async def test_a_pulse_ends_by_itself_if_the_host_hangs(seconds, ends):
    async with open_rig(board(WIRED)) as rig:
        await rig.play("flash", f"solid(white, duration={seconds})")
        later = anyio.current_time() + ends + np.array([-0.002, 0.002])
        assert rig.bench.simulators["chip"].sample(later)[:, -1] == pytest.approx([FLASH_MA, 0])


async def test_the_safety_timer_is_on_in_every_write():
    async with open_rig(board(WIRED)) as rig:
        for effect in ("solid(white, duration=0.2)", "breathe(white, period=1, times=1)", "solid(0.6, 1)"):
            await flash_ms(rig, effect)
        controls = [int(data, 16) for at, data in writes(rig) if at == 0x10]
        assert len(controls) > 10 and all(control & 0x40 for control in controls)


async def test_a_pulse_within_the_cool_down_is_left_out_and_the_next_one_fires(caplog):
    async with open_rig(board(f"{WIRED}\nflash_cooldown = 2")) as rig:
        lit = [await flash_ms(rig, "solid(white, duration=0.2)", 1) for _ in range(4)]
    assert lit == pytest.approx([200, 0, 0, 200], abs=1) and caplog.text.count("cooling down") == 2


async def test_a_torch_waits_for_the_cool_down_after_a_pulse():
    async with open_rig(board(WIRED)) as rig:
        await flash_ms(rig, "solid(white, duration=0.2)", 0.5)
        assert await flash_ms(rig, "white") == pytest.approx(1250, abs=30)


async def test_without_the_pin_a_flash_is_the_torch_for_a_moment():
    assert (
        "flash_en_pin"
        in dict(plans(board(), flash="blink(white, on=0.2, times=1)")["flash"].refusals)["blink"]
    )
    async with open_rig(board()) as rig:
        assert await flash_ms(rig, "blink(white, on=0.2, times=1)") == pytest.approx(200, abs=2)


async def test_the_torch_goes_out_at_its_limit_and_stays_out(caplog):
    assert "goes out after 4 s" in plans(board(LIMITS), flash="white")["flash"].notes[0]
    async with open_rig(board(LIMITS)) as rig:
        assert await flash_ms(rig, "white", 20) == pytest.approx(4000, abs=30)
        assert in_standby(rig) and "torch_limit" in caplog.text
        assert await flash_ms(rig, "white", 20) == pytest.approx(4000, abs=30)


async def test_neither_a_new_effect_nor_a_recovery_gets_round_the_limit():
    async with open_rig(board(LIMITS)) as rig:
        lit = await flash_ms(rig, "white", 1.5) + await flash_ms(rig, "solid(white, 100)", 1.5)
        rig.bench.simulators["chip"].power_cycle(anyio.current_time())
        rig.engine.chips.check()
        assert lit + await flash_ms(rig, "white", 2.9) == pytest.approx(4000, abs=100)


async def test_a_blink_that_rests_enough_goes_on_for_ever():
    async with open_rig(board(LIMITS)) as rig:
        assert await flash_ms(rig, "blink(white, on=0.5)", 19.9) == pytest.approx(10_000, abs=30)


def test_an_effect_that_outlasts_the_limit_is_reported_as_poor():
    plan = plans(board(LIMITS), flash="solid(white, duration=10)")["flash"]
    assert plan.error == pytest.approx(60, abs=0.1) and "cannot show the effect well" in plan.notes[0]


async def test_the_torch_is_dark_while_the_host_sleeps():
    async with open_rig(board(WIRED)) as rig:
        await rig.play("flash", "white")
        await rig.engine.chips.suspend()
        assert rig.is_dark("flash") and in_standby(rig)


def test_a_torch_cannot_be_kept_after_exit():
    with pytest.raises(InputError, match=r"lights\.flash\.on_exit"):
        board(flash='on_exit = "keep"')


async def test_a_flash_dims_the_backlight_for_as_long_as_it_lasts():
    async with open_rig(board(WIRED, backlight="max_ma = 20")) as rig:
        await rig.play("backlight", "white", priority=-1)
        await rig.play("flash", "solid(white, duration=0.2)")
        assert rig.ma("flash") + rig.ma("backlight") == pytest.approx([FLASH_MA, (300 - FLASH_MA) / 4])
        await rig.skip(0.3)
        assert rig.ma("backlight") == (20,)


async def test_a_backlight_of_higher_priority_leaves_the_flash_what_remains():
    device = board(WIRED, backlight="max_ma = 20")
    assert "dimmed" in plans(device, backlight="white", flash="white")["flash"].notes[-1]
    async with open_rig(device) as rig:
        await rig.play("backlight", "white", priority=1)
        await rig.play("flash", "solid(white, duration=0.2)")
        assert rig.ma("flash") + rig.ma("backlight") == pytest.approx([FLASH_MA / 2, 20])
