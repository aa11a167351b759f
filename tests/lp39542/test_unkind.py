"""The LP39542's own outputs on a used chip, with its oscillator at either end of its tolerance."""

import anyio
import numpy as np
import pytest

from lumen.board import Hardware
from lumen.bus.transfers import WrongChipError
from lumen.chips.conditions import Conditions
from lumen.engine.core import open_engine
from lumen.testing import open_rig
from tests.lp3952.bench import send
from tests.lp3952.bench import simulator as lp3952
from tests.lp39542.bench import FLASH_MA, KEPT, PIN, WIRED, Handheld, board, simulator

pytestmark = pytest.mark.anyio

rates = pytest.mark.parametrize("rate", [0.91, 1.09])


@rates
def test_the_oscillator_times_fades_pulses_the_safety_timer_and_the_adc(rate):
    chip = simulator(f'{WIRED}\nase = "light"\nboost_volts = 4', backlight="max_ma = 25.5")
    chip.oscillator, around = rate, np.array([0.99, 1.01]) / rate
    send(chip, 0, "00=00 0B=64")
    send(chip, 1, "08=0A 09=FF")
    assert (chip.sample(1 + 1.3 * around)[:, 6] == 25.5).tolist() == [False, True]
    for t, control, seconds in ((5, "01", 0.2), (10, "59", 1.2)):
        send(chip, t, f"10=00 10={control}")
        chip.bench.wires[PIN].set_at(t, True)
        assert chip.sample(t + seconds * around)[:, -1].tolist() == [FLASH_MA, 0]
        chip.bench.wires[PIN].set_at(t + 2, False)
    send(chip, 20, "2B=10 2A=02")
    assert [chip.read(t, 0x0C, 1)[0] > 0 for t in 20 + 0.262 * around] == [False, True]


def test_an_earlier_run_may_leave_a_torch_a_pulse_a_spent_flash_or_a_fade():
    left = set()
    for seed in range(60):
        chip = Hardware(board(), simulate=True, conditions=Conditions(seed)).bench.simulators["chip"]
        (backlight, flash), (later, then) = chip.sample(np.array([0.03, 2]))[:, 6::2]
        enabled = chip.read(2, 0x10, 1)[0] & 1 and not chip.in_standby(2)
        states = {
            "torch": then,
            "pulse": flash and not then,
            "spent": enabled and not then,
            "fade": backlight != later,
        }
        left |= {name for name, found in states.items() if found}
    assert left == {"torch", "pulse", "spent", "fade"}


@pytest.mark.parametrize("keep", [False, True])
async def test_what_was_left_never_gets_brighter_and_the_flash_goes_out(keep):
    for seed in range(16):
        handheld = Handheld(board(WIRED, backlight=KEPT), conditions=Conditions(seed))
        chip, seen = handheld.chip, []
        ends_at = chip.sample(anyio.current_time() + np.array([0.03, 2]))[:, 6:].max(axis=0)
        handheld.bus.watchers.append(lambda t, chip=chip, seen=seen: seen.append(chip.currents(t)[6:]))
        async with open_engine(handheld.hardware(), keep=keep):
            await anyio.sleep(0.2)
            assert handheld.flash_ma == 0 and handheld.backlight_ma <= 20 * keep, seed
        assert (np.max(seen, axis=0) <= np.maximum(ends_at, seen[0]) + 1e-9).all(), seed


@rates
@pytest.mark.parametrize(("seconds", "by_chip"), [(0.2, True), (0.6, True), (0.07, False), (1.09, False)])
async def test_a_pulse_is_whole_from_standby(rate, seconds, by_chip):
    async with open_rig(board(WIRED), unkind=1) as rig:
        rig.bench.simulators["chip"].oscillator = rate
        rig.engine.play("flash", f"solid(white, duration={seconds})")
        lit = np.isclose(await rig.record("flash", 1.5), FLASH_MA).sum() / 1000
        assert lit == pytest.approx(seconds / rate if by_chip else seconds, abs=0.003)


@rates
@pytest.mark.parametrize("effect", ["sequence(fade(0, 1, 1.3), 1)", "fade(1, 0, 1.3)"])
async def test_a_fade_runs_to_its_end_without_a_jump(rate, effect):
    async with open_rig(board(backlight="max_ma = 25.5"), unkind=1) as rig:
        rig.bench.simulators["chip"].oscillator = rate
        await rig.play("backlight", effect, engine="fade")
        rows = (await rig.record("backlight", 1.6))[:, 0]
        assert abs(np.diff(rows)).max() < 0.11 and abs(rows[-1] - rows[0]) == pytest.approx(25.5, abs=0.1)


@rates
async def test_the_first_readings_of_the_sensor_are_real_ones(rate):
    device = board('ase = "light"\nlux_points = [[0, 0], [255, 510]]\nadc_interval = 0.01')
    with Hardware(device, simulate=True, conditions=Conditions(1)) as hardware:
        hardware.bench.simulators["chip"].oscillator, driver = rate, hardware.drivers["chip"]
        await driver.bring_up()
        assert await driver.sense("lux") == 200
        hardware.bench.lux = 100
        await anyio.sleep(0.29)
        assert await driver.sense("lux") == 100


@pytest.mark.parametrize("keep", [(), ("left",)])
async def test_an_lp3952_in_its_place_is_told_apart_before_a_register_that_it_lacks_is_written(keep):
    other = lp3952()
    other.bench.strict = False
    send(other, -1, "00=20 50=E0 11=06 0B=64")
    with Hardware(board(left='on_exit = "keep"'), simulate=True) as hardware:
        hardware.buses["chip"].devices[0x54], driver, written = other, hardware.drivers["chip"], set()
        driver.port.taps.append(lambda each: each.op == "write" and written.add(each.register))
        with pytest.raises(WrongChipError, match='try type = "lp3952"'):
            await driver.bring_up(keep)
    assert written <= {0x07, 0x60}


@pytest.mark.parametrize("light", ["backlight", "flash"])
async def test_the_chip_is_awake_for_a_flash_that_follows_a_tail_too_faint_to_show(light):
    async with open_rig(board(), unkind=1) as rig:
        await rig.play(light, "keyframes([(0, white), (0.05, white), (2, black), (3, black)], loop=True)")
        await rig.skip(2.9)
        assert np.flatnonzero(await rig.record(light, 0.2))[0] == pytest.approx(100, abs=3)
