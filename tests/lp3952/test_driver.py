"""The LP3952's driver, through the whole engine."""

import anyio
import numpy as np
import pytest

from lumen.board import Hardware
from lumen.bus.transfers import NoAnswerError
from lumen.chips import Wish
from lumen.effects import solid
from lumen.errors import InputError
from lumen.testing import open_rig
from tests.lp3952.bench import FULL_MA, board, in_standby, register, send, watch, writes

pytestmark = pytest.mark.anyio


async def test_a_colour_is_lit_once_the_chip_has_started_and_darkness_is_standby():
    async with open_rig(board()) as rig:
        assert in_standby(rig) and register(rig, 0x00) == 0x00
        job = await rig.play("right", "yellow")
        assert rig.ma("right") == pytest.approx([FULL_MA, FULL_MA, 0]) and rig.is_dark("left")
        assert register(rig, 0x0B) & 0x60 == 0x60
        await rig.stop(job.name)
        assert register(rig, 0x0B) & 0x60 == 0 and register(rig, 0x00) == 0


async def test_the_boards_settings_reach_the_registers():
    keys = 'boost_volts = 4.55\nboost_mhz = 1.67\nautoload = false\nexternal_pwm = ["G1", "b2"]'
    async with open_rig(board(keys)) as rig:
        assert [register(rig, at) for at in (0x07, 0x0B, 0x0D, 0x0E)] == [0x11, 0x00, 0x07, 0x03]


async def test_nrst_is_pulsed_before_the_reset_register_is_written():
    hardware, seen = Hardware(board('nrst_pin = "gpiochip0:1"'), simulate=True), []
    hardware.bench.wires["gpiochip0:1"].listeners.append(lambda t, high: seen.append(high))
    hardware.drivers["chip"].port.taps.append(lambda item: item.op == "write" and seen.append(item.register))
    await hardware.drivers["chip"].power_up()
    await hardware.drivers["chip"].bring_up()
    assert seen[:4] == [True, False, True, 0x60]


async def test_only_a_bank_with_ballast_is_put_in_switch_mode():
    async with open_rig(board("rgb2_ballast = [147.5, 97.5, 97.5]\nled_volts = [2, 3, 3]")) as rig:
        await rig.play("left", "white")
        await rig.play("right", "white")
        assert register(rig, 0x00) == 0x7F
        assert rig.ma("left") + rig.ma("right") == pytest.approx([FULL_MA] * 3 + [20] * 3)


@pytest.mark.parametrize(
    "keys",
    [
        'ase = "light"',
        "r_rgb = 3000",
        "rgb1_ballast = [10, 100, 100]",
        "led_volts = [2, 3, 6]",
        'external_pwm = ["flash"]',
        "external_clock_mhz = 50",
        'external_pwm = ["r1"]\nexternal_clock_mhz = 5',
    ],
)
def test_a_setting_that_the_chip_lacks_is_refused_by_name(keys):
    with pytest.raises(InputError, match=f"chips.chip.{keys.split()[0]}"):
        board(keys)


@pytest.mark.parametrize("effect", ["breathe(amber, period=4)", "blink(green, on=0.1, off=0.9)", "teal"])
async def test_the_bus_is_silent_under_a_native_effect(effect):
    async with open_rig(board()) as rig:
        await rig.play("left", effect)
        rig.transfers.clear()
        await rig.skip(3600)
        assert rig.transfers == [] and (await rig.record("left", 4)).any()


async def test_only_the_commands_are_written_in_a_burst_and_never_under_a_running_generator():
    async with open_rig(board()) as rig:
        for effect in ("breathe(amber)", "rainbow(6)", "heartbeat()", "teal", "blink(red)"):
            await rig.play("right", effect)
            await rig.skip(4)
        running = False
        for at, data in writes(rig):
            running = bool(int(data, 16) & 0x04) if at == 0x11 else running
            assert not running if 0x50 <= at < 0x60 else len(data) == 2


@pytest.mark.parametrize(
    ("keys", "part"), [("r_rt = 100000", "lp3952"), ("external_clock_mhz = 4", "lp39542")]
)
async def test_a_slower_clock_is_allowed_for(keys, part):
    async with open_rig(board(keys, part=part)) as rig:
        await rig.play("right", "blink(red, on=0.96)")
        lit = (await rig.record("right", 20))[:, 0] > 0
        assert rig.engine_of("right") == "pattern"
        assert np.diff(np.flatnonzero(np.diff(lit))) == pytest.approx(960, rel=0.025)


async def test_a_single_shot_ends_dark_and_in_standby():
    async with open_rig(board()) as rig:
        job = await rig.play("right", "blink(red, on=0.4, times=3)")
        assert rig.engine_of("right") == "pattern" and register(rig, 0x11) & 0x06 == 0x04
        lit = (await rig.record("right", 3))[:, 0] > 0
        assert lit.sum() == pytest.approx(3 * 393, abs=3) and not job.running and in_standby(rig)


async def test_a_rare_streamed_flash_sleeps_in_between_and_still_comes_whole():
    async with open_rig(board()) as rig:
        await rig.play("right", "blink(red, on=0.05, off=4.95)")
        await rig.skip(3)
        assert in_standby(rig)
        lit = (await rig.record("right", 4))[:, 0] > 0
        assert lit.sum() == pytest.approx(50, abs=2) and lit.argmax() == pytest.approx(2000, abs=2)


async def test_audio_sync_runs_on_the_chip_and_follows_the_music():
    async with open_rig(board('ase = "audio"')) as rig:
        rig.feed_audio(0.5 * np.sin(2 * np.pi * 400 * np.arange(48_000) / 48_000))
        job = await rig.play(
            "right", "audio_sync(mode='frequency', response='narrow', speed='medium', gain=9)"
        )
        assert (register(rig, 0x2A), register(rig, 0x2B)) == (0b011_1_0_1_00, 0b01_10)
        red, green, _ = (await rig.record("right", 0.8))[-1]
        assert rig.engine_of("right") == "audio-sync" and red > FULL_MA / 2 > green
        await rig.stop(job.name)
        assert register(rig, 0x2A) & 0x07 == 0x03 and in_standby(rig)


async def test_without_a_wire_the_host_follows_the_audio():
    async with open_rig(board()) as rig:
        rig.feed_audio("groove")
        await rig.play("left", "audio_sync()")
        assert (await rig.record("left", 1)).any() and rig.engine_of("left") == "stream"


async def test_a_chip_that_has_reset_gets_its_effect_back_and_is_never_lit_in_switch_mode():
    async with open_rig(board(left="max_ma = 6")) as rig:
        await rig.play("left", "white")
        before = rig.ma("left")
        rig.bench.simulators["chip"].power_cycle(anyio.current_time())
        await rig.skip(2)
        await rig.play("right", "blue")
        await rig.skip(0.1)
        assert rig.ma("left") == before and rig.shows("right", "blue")


async def test_a_reset_under_a_stream_never_lights_an_output_in_switch_mode():
    async with open_rig(board()) as rig:
        await rig.play("right", "blink(red, on=0.05, off=2.95)")
        await rig.skip(1.5)
        rig.bench.simulators["chip"].power_cycle(anyio.current_time())
        await rig.skip(3)
        rig.engine.chips.check()
        assert (await rig.record("right", 8)).max() == pytest.approx(FULL_MA)


async def test_another_part_at_the_address_is_refused():
    hardware = Hardware(board(), simulate=True)
    hardware.bench.simulators["chip"].read = lambda t, at, length: bytes(length)
    with pytest.raises(NoAnswerError, match="is it an LP3952"):
        await hardware.drivers["chip"].bring_up()


async def test_a_kept_light_outlives_the_driver_without_a_flicker():
    device = board()
    hardware, seen = Hardware(device, simulate=True), []
    driver, chip = hardware.drivers["chip"], hardware.bench.simulators["chip"]
    await driver.bring_up()
    wishes = [Wish.of(light, solid("red")) for light in device.lights.values()]
    await driver.apply(device.chip("chip").compile(wishes), device.lights, {})
    hardware.buses["chip"].hooks.append(lambda t, *_: seen.append(chip.currents(t)[3]))
    await driver.shut_down(keep=["right"])
    await driver.bring_up(keep=["right"])
    assert set(seen) == {FULL_MA} and chip.currents(anyio.current_time()) == [0, 0, 0, FULL_MA, 0, 0]
    await driver.shut_down()
    assert chip.in_standby(anyio.current_time())


async def test_a_light_left_brighter_than_the_board_allows_is_not_kept():
    hardware = Hardware(board(right="max_ma = 5"), simulate=True, strict=False)
    send(chip := hardware.bench.simulators["chip"], 0, "00=04 13=30 50=E000 11=04 0B=64")
    await hardware.drivers["chip"].bring_up(keep=["right"])
    assert chip.in_standby(anyio.current_time())


async def test_the_budget_dims_the_lower_priority_and_holds_after_every_byte():
    async with open_rig(board("budget_ma = 83")) as rig:
        seen = watch(rig)
        await rig.play("left", "white")
        job = await rig.play("right", "white", priority=1)
        assert rig.ma("left") + rig.ma("right") == pytest.approx([FULL_MA / 4] * 3 + [FULL_MA] * 3)
        await rig.stop(job.name)
        assert rig.ma("left") == pytest.approx([FULL_MA] * 3) and max(map(sum, seen)) <= 83
