"""The flash, its limits and the boost's budget, through the whole engine."""

import anyio
import numpy as np
import pytest

from lumen import Scene
from lumen.errors import InputError
from lumen.testing import open_rig
from tests.lp3952.bench import in_standby, plans, register, writes
from tests.lp39542.bench import FLASH_MA, PIN, TORCH_MA, WIRED, board

pytestmark = pytest.mark.anyio

LIMITS = f"{WIRED}\ntorch_limit = 4\ntorch_cooldown = 2"


async def flash_ms(rig, effect, seconds=2):
    rig.engine.play("flash", effect)
    return np.isclose(await rig.record("flash", seconds), FLASH_MA).sum()


async def torch_ms(rig, effect, seconds=2):
    rig.engine.play("flash", effect)
    rows = await rig.record("flash", seconds)
    assert rows.max() <= TORCH_MA
    return np.isclose(rows, TORCH_MA).sum()


@pytest.mark.parametrize(("level", "share"), [(0.54, 0.25), (0.74, 0.5), (0.88, 0.75), (1, 1)])
async def test_a_steady_level_is_a_torch(level, share):
    async with open_rig(board(f"{WIRED}\ntorch_ma = 300")) as rig:
        await rig.play("flash", level)
        assert rig.ma("flash") == pytest.approx([FLASH_MA * share]) and not rig.bench.wires[PIN].get()


@pytest.mark.parametrize(
    "effect", ["white", "solid(white, 5)", "blink(white, on=0.6, off=0.3)", "breathe(white, 1)"]
)
@pytest.mark.parametrize(("key", "share"), [("", 0.5), ("torch_ma = 147", 0.25), ("torch_ma = 250", 0.75)])
async def test_the_torch_has_a_current_of_its_own_and_says_so(effect, key, share):
    async with open_rig(board(f"{WIRED}\n{key}")) as rig:
        await rig.play("flash", effect)
        assert (await rig.record("flash", 2)).max() == pytest.approx(FLASH_MA * share)
        assert f"torch_ma holds the torch to {FLASH_MA * share:.0f} mA" in str(
            rig.status().lights["flash"].notes
        )


async def test_with_no_torch_current_only_pulses_light_the_flash():
    async with open_rig(board(f"{WIRED}\ntorch_ma = 0")) as rig:
        await rig.play("flash", "white")
        assert rig.is_dark("flash") and in_standby(rig)
        assert await flash_ms(rig, "solid(white, duration=0.2)") == pytest.approx(200, abs=1)


@pytest.mark.parametrize(("dimmer", "share"), [(1, 0.25), (0.24, 0.25), (0.001, 0.25), (0, 0)])
async def test_the_dimmer_does_not_put_the_torch_out(rig, dimmer, share):
    rig.engine.dimmer = dimmer
    await rig.start("torch")
    assert rig.ma("flash") == pytest.approx([FLASH_MA * share])


@pytest.mark.parametrize("light", ["flash", "backlight", "keys"])
@pytest.mark.parametrize("effect", ["white", "0.6", "0.3", "solid(white, duration=0.2)", "breathe(0.8, 0.2)"])
async def test_dimming_is_monotonic_and_leaves_each_white_light_lit(light, effect):
    peaks = []
    async with open_rig(board(f"{WIRED}\nflash_cooldown = 0.1")) as rig:
        for rig.engine.dimmer in (1, 0.99, 0.8, 0.5, 0.37, 0.24, 0.1, 0.01, 1e-4):
            rig.engine.play(light, effect, name="dimmed")
            peaks.append((await rig.record(light, 0.25, rate=200))[5:].max())
            rig.engine.off()
            await rig.skip(0.2)
    assert peaks == sorted(peaks, reverse=True) and peaks[-1] > 0 and peaks[1] >= 0.98 * peaks[0]


@pytest.mark.parametrize(("cap", "share"), [(0.5, 0.5), (0.49, 0.25), (0.24, 0)])
async def test_a_cap_is_never_rounded_up(rig, cap, share):
    class Capping(Scene):
        async def run(self, stage):
            stage.light("flash").cap(cap)
            await stage.forever()

    await rig.start(Capping())
    await rig.play("flash", "solid(white, duration=0.2)")
    assert rig.ma("flash") == pytest.approx([FLASH_MA * share])


@pytest.mark.parametrize(("ohms", "figure"), [(873, "444 mA"), (910, "427 mA"), (974, "400 mA"), (975, None)])
def test_a_flash_resistor_that_may_pass_the_absolute_maximum_gets_a_warning(ohms, figure):
    """369 V / (0.99 × 873 + 50) × 1.1 is 444 mA: the datasheet's resistor of 1 %, and its driver's 10 %."""
    warnings = list(board(f"r_flash = {ohms}").chip("chip").warnings())
    assert [
        f"r_flash: {ohms} ohms can give {figure}" in each and "975 ohms" in each for each in warnings
    ] == ([True] if figure else [])


def test_a_torch_current_below_the_lowest_step_gets_a_warning():
    (warning,) = board("torch_ma = 50").chip("chip").warnings()
    assert "torch_ma: 50" in warning and "at least 74" in warning


@pytest.mark.parametrize(
    "key",
    ["torch_ma = -1", "torch_ma = 401", "heat_ma = 0", "heat_ma = 1", "heat_window = 1", "heat_ma = nan"],
)
def test_limits_that_are_out_of_range_are_refused(key):
    with pytest.raises(InputError, match=rf"chips\.chip\.{key.split()[0]}"):
        board(key)


async def test_an_external_clock_times_the_flash():
    device = board(f"{WIRED}\nexternal_clock_mhz = 2.5")
    assert not list(device.chip("chip").warnings())
    async with open_rig(device) as rig:
        assert await flash_ms(rig, "solid(white, duration=0.8)") == pytest.approx(800, abs=1)
        assert register(rig, 0x0B) & 0x80 and (0x10, "49") in writes(rig)


async def test_a_flash_on_an_outside_supply_leaves_the_boost_off():
    async with open_rig(board(f"{WIRED}\nboost = false")) as rig:
        assert await flash_ms(rig, "solid(white, duration=0.2)") == pytest.approx(200, abs=1)
        assert await torch_ms(rig, "solid(white, duration=1.5)") == pytest.approx(1500, abs=2)
        assert in_standby(rig) and not any(int(data, 16) & 0x20 for at, data in writes(rig) if at == 0x0B)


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
        assert len(controls) > 6 and all(control & 0x40 for control in controls)


async def test_a_pulse_within_the_cool_down_is_left_out_and_the_next_one_fires(caplog):
    async with open_rig(board(f"{WIRED}\nflash_cooldown = 2")) as rig:
        lit = [await flash_ms(rig, "solid(white, duration=0.2)", 1) for _ in range(4)]
    assert lit == pytest.approx([200, 0, 0, 200], abs=1) and caplog.text.count("cooling down") == 2


async def test_a_torch_waits_for_the_cool_down_after_a_pulse():
    async with open_rig(board(WIRED)) as rig:
        await flash_ms(rig, "solid(white, duration=0.2)", 0.5)
        await rig.play("flash", "white")
        assert rig.status().lights["flash"].notes[0] == "flash is dark while it cools down, for 0.7 s more"
        assert await torch_ms(rig, "white") == pytest.approx(1250, abs=30)


async def test_without_the_pin_a_flash_is_the_torch_for_a_moment():
    assert (
        "flash_en_pin"
        in dict(plans(board(), flash="blink(white, on=0.2, times=1)")["flash"].refusals)["blink"]
    )
    async with open_rig(board()) as rig:
        assert await torch_ms(rig, "blink(white, on=0.2, times=1)") == pytest.approx(200, abs=2)


async def test_the_torch_goes_out_at_its_limit_and_stays_out(caplog):
    assert "goes out after 4 s" in plans(board(LIMITS), flash="0.74")["flash"].notes[0]
    async with open_rig(board(LIMITS)) as rig:
        assert await torch_ms(rig, "white", 20) == pytest.approx(4000, abs=30)
        assert in_standby(rig) and "torch_limit" in caplog.text
        assert "torch_limit of 4 s, and is put out" in rig.status().lights["flash"].notes[0]
        assert await torch_ms(rig, "white", 20) == pytest.approx(4000, abs=30)


async def test_neither_a_new_effect_nor_a_recovery_gets_round_the_limit():
    async with open_rig(board(LIMITS)) as rig:
        lit = await torch_ms(rig, "white", 1.5) + await torch_ms(rig, "solid(white, 100)", 1.5)
        rig.bench.simulators["chip"].power_cycle(anyio.current_time())
        rig.engine.chips.check()
        assert lit + await torch_ms(rig, "white", 2.9) == pytest.approx(4000, abs=100)


async def test_a_blink_that_rests_enough_goes_on_for_ever():
    async with open_rig(board(LIMITS)) as rig:
        assert await torch_ms(rig, "blink(white, on=0.5)", 19.9) == pytest.approx(10_000, abs=30)


def test_an_effect_that_outlasts_the_limit_is_reported_as_poor():
    plan = plans(board(f"{LIMITS}\ntorch_ma = 300"), flash="solid(white, duration=10)")["flash"]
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


@pytest.mark.parametrize("dimmer", [1, 0.99])
async def test_a_pulse_is_whole_beside_a_backlight_of_the_same_priority(dimmer):
    async with open_rig(board(WIRED, backlight="max_ma = 20")) as rig:
        rig.engine.dimmer = dimmer
        await rig.play("backlight", "white")
        assert await flash_ms(rig, "solid(white, duration=0.2)", 0.3) == pytest.approx(200, abs=1)


async def test_a_backlight_of_higher_priority_leaves_the_flash_what_remains():
    device = board(WIRED, backlight="max_ma = 20")
    assert "dimmed" in plans(device, backlight="white", flash="solid(white, 0.2)")["flash"].notes[-1]
    async with open_rig(device) as rig:
        await rig.play("backlight", "white", priority=1)
        await rig.play("flash", "solid(white, duration=0.2)")
        assert rig.ma("flash") + rig.ma("backlight") == pytest.approx([FLASH_MA / 2, 20])
