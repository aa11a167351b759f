"""Taking a chip over: strangers at its address, what an earlier run left, its pins and its clock."""

import random

import anyio
import numpy as np
import pytest

from lumen.bus.simulated import no_acknowledge
from lumen.bus.transfers import Write, WrongChipError
from lumen.chips.stranger import Stranger
from lumen.errors import HardwareError
from lumen.testing import open_rig
from tests.lp5521.bench import ALL_NO, RGB, STATUS, THREE, at_each_byte, board, hooked_up, onsets, show

pytestmark = pytest.mark.anyio

EN = 'en_pin = "gpiochip0:3"'
KEPT = RGB.replace("max_ma", 'on_exit = "keep"\nmax_ma')
AS_RESET = bytes.fromhex("0000000000afafaf").ljust(256, b"\0")
EEPROMS = {
    "blank": [b"\xff" * 256],
    "zeroed": [bytes(256)],
    "text": [b"SN 0012-3456 rev 2\n".ljust(256)],
    "random": [random.Random(seed).randbytes(256) for seed in range(50)],
    "an LP3952": [bytes.fromhex("c0" + "00" * 10 + "04003f07").ljust(256, b"\0")],
    "an LP55281": [bytes.fromhex("00" * 13 + "03003f07").ljust(256, b"\0")],
}


@pytest.mark.parametrize("keys", ["", EN])
@pytest.mark.parametrize("kind", EEPROMS)
async def test_nothing_is_written_to_another_device(kind, keys):
    driver, simulator, bus = hooked_up(board(keys))
    for memory in EEPROMS[kind]:
        bus.devices[0x32] = Stranger(simulator.bench, 0x32, memory)  # to which any write is a broken rule
        for call in (
            driver.probe,
            driver.bring_up,
            lambda: driver.bring_up(["status"]),
            driver.shut_down,
            driver.reset,
        ):
            with pytest.raises(WrongChipError, match="no LP5521"):
                await call()


async def test_a_device_that_only_looks_like_one_is_written_once():
    driver, simulator, bus = hooked_up()
    simulator.bench.strict = False
    bus.devices[0x32] = Stranger(simulator.bench, 0x32, b"\x12\x34".ljust(256, b"\0"))
    for call in (driver.bring_up, driver.shut_down) * 3:
        with pytest.raises(WrongChipError):
            await call()
    assert len(simulator.bench.broken_rules) == 1


async def test_a_chip_that_holds_only_zeros_is_known_by_its_en_pin():
    driver, simulator, _ = hooked_up(board(EN))
    await driver.power_up()
    simulator.write(anyio.current_time(), 0x05, bytes(3))
    await driver.bring_up()


async def test_it_comes_up_on_plain_memory_that_holds_the_reset_values():
    driver, simulator, bus = hooked_up()
    simulator.bench.strict = False
    stub = bus.devices[0x32] = Stranger(simulator.bench, 0x32, AS_RESET)
    for _ in range(2):
        await driver.bring_up()
        await show(driver, status="blink(red, times=3)")
        assert (await driver.check(), stub.memory[:2].hex()) == (True, "6020")
        await driver.shut_down()
        assert stub.memory[:2] == bytes(2)
        stub.memory[5] = 0xAF


@pytest.mark.parametrize("keep", [(), ("r", "g", "b")], ids=["nothing kept", "all kept"])
async def test_whatever_an_earlier_run_left_is_accepted_and_never_made_brighter(keep):
    kept = 0
    for seed in range(60):
        driver, simulator, bus = hooked_up(board(lights=THREE), seed)
        # A program may change its own light, so it is only held to its current.
        modes, currents = simulator.registers[0x01], [simulator.registers[at] / 10 for at in (5, 6, 7)]
        runs = [modes >> shift & 3 == 2 and simulator.registers[0] & 0x40 for shift in (4, 2, 0)]
        allowed = np.where(runs, currents, simulator.currents(anyio.current_time()))
        with at_each_byte(simulator, bus) as rows:
            await driver.bring_up(keep)
        assert (np.max(rows, axis=0) <= allowed + 1e-9).all(), seed
        assert max(rows[-1]) <= (10 if keep else 0)
        kept += any(rows[-1])
    assert bool(kept) == bool(keep)


@pytest.mark.parametrize("current", [0x64, 0xAF])
async def test_a_reset_that_is_lost_on_the_bus_lights_nothing_and_spoils_no_count(current):
    driver, simulator, bus = hooked_up(board(EN), readings=ALL_NO)
    await driver.bring_up()
    await show(driver, status="blink(red, on=0.1, times=5)")
    await anyio.sleep(0.55)
    simulator.registers[0x05] = current

    def lose(t, address, operation):
        if isinstance(operation, Write) and operation.register == 0x0D:
            bus.hooks.clear()
            raise no_acknowledge()

    bus.hooks.append(lose)
    with at_each_byte(simulator, bus) as rows:
        try:
            await driver.bring_up()
        except WrongChipError:
            await driver.bring_up()
    await show(driver, status="blink(red, on=0.1, times=5)")
    assert not np.any(rows)
    assert len(onsets(simulator.sample(anyio.current_time() + np.arange(2000) / 1000)[:, 0])) == 5


async def test_a_kept_light_does_not_stop_a_chip_whose_en_is_low_from_starting():
    driver, simulator, _ = hooked_up(board(EN, KEPT))
    await driver.bring_up(keep=["status"])
    await show(driver, status="red")
    assert simulator.currents(anyio.current_time()) == [10, 0, 0]


async def test_a_light_that_linux_left_lit_keeps_its_level_when_another_needs_the_linear_curve():
    driver, simulator, bus = hooked_up(board(lights=THREE))
    for index, (register, data) in enumerate(
        [(0x08, "19"), (0x02, "800000640000"), (0x01, "3f"), (0x00, "c0")]
    ):
        simulator.write(anyio.current_time() + index / 1000, register, bytes.fromhex(data))
    await anyio.sleep(0.01)
    with at_each_byte(simulator, bus) as rows:
        await driver.bring_up(keep=["r"])
        await show(driver, g="white")
    assert rows[0][0] == rows[-1][0] == np.max(rows, axis=0)[0] == pytest.approx(2.5, abs=0.02)


@pytest.mark.parametrize("seed", range(4))
async def test_reset_leaves_the_datasheets_defaults(seed):
    driver, simulator, _ = hooked_up(board(EN * (seed % 2)), seed)
    assert await driver.reset()
    assert simulator.read(anyio.current_time(), 0, 15) == AS_RESET[:15]


async def test_an_external_clock_is_found_and_a_missing_one_is_named():
    driver, simulator, _ = hooked_up(board('clock = "external"'))
    await driver.bring_up()
    await show(driver, status="blink(red)")
    assert (await driver.controls.status()).external_clock
    simulator.external_clock = False
    with pytest.raises(HardwareError, match="no clock on CLK_32K"):
        await driver.bring_up()
    assert simulator.in_standby(anyio.current_time())


async def test_the_gpo_pin_moves_while_the_chip_is_dark_and_holds_through_plans_and_recoveries():
    async with open_rig(STATUS) as rig:
        driver, simulator = rig.engine.hardware.drivers["one"], rig.bench.simulators["one"]

        def state():
            simulator.currents(anyio.current_time())
            return simulator.gpo, simulator.in_standby(anyio.current_time())

        await driver.controls.set_gpo(True)
        assert state() == (True, False)
        await (await rig.play("status", "blink(red, times=1)")).wait()
        await rig.settle()
        assert state() == (True, False) and rig.is_dark()
        await driver.bring_up()
        assert state() == (True, False)
        await driver.controls.set_gpo(False)
        assert state() == (False, True)


async def test_int_as_a_gpo_moves_while_the_chip_is_dark():
    driver, simulator, _ = hooked_up(board("int_as_gpo = true"))
    await driver.bring_up()
    for high in (False, True):
        await driver.controls.set_int(high)
        assert simulator.pulls_low(anyio.current_time()) != high
    await driver.shut_down()
    assert simulator.in_standby(anyio.current_time())
