"""The simulator against literal bytes and figures of TI's LP55281 datasheet."""

import numpy as np
import pytest

from lumen.chips.simulator import BrokenRuleError
from tests.lp55281.bench import Halo


def chip(keys=""):
    return Halo(keys).simulator


def test_the_datasheets_initialization_example_gives_its_currents():
    simulator = chip()
    simulator.write(0, 0x60, b"\0")
    simulator.write(0, 0x00, bytes.fromhex("3f5f90c81f10070301000000"))
    simulator.write(0, 0x0F, bytes.fromhex("0f07cf"))
    table = [
        (25, 100),
        (50, 49.2),
        (75, 25.4),
        (100, 12.7),
        (25, 49.2),
        (25, 25.4),
        (25, 11.1),
        (25, 4.8),
        (25, 1.6),
    ]
    expected = [15 * current * pwm / 1e4 for current, pwm in table] + [0] * 4
    assert not any(simulator.currents(0.0199))
    assert simulator.currents(0.02) == pytest.approx(expected, abs=0.003)
    assert simulator.sample(np.array([0.0199, 0.02])) == pytest.approx(
        np.array([[0] * 13, expected]), abs=0.003
    )


def test_reset_values():
    assert chip().read(0, 0x00, 20) == bytes(13) + bytes.fromhex("03003f07000000")


def test_only_enabled_sets_light_and_aled_needs_no_enable():
    simulator = chip("r_rgb = 4100")
    simulator.write(0, 0x00, b"\xff" * 12 + b"\x02")
    simulator.write(0, 0x11, b"\xc4")
    assert simulator.currents(1) == pytest.approx([0] * 6 + [30] * 3 + [0] * 3 + [0.118], abs=0.001)
    simulator.write(1, 0x11, b"\x4f")
    assert simulator.in_standby(2) and not any(simulator.currents(2))


def test_starting_the_boost_later_blanks_the_outputs_for_a_time_that_follows_r_rt():
    simulator = chip("r_rt = 123000")
    simulator.write(0, 0x0C, b"\xff")
    simulator.write(0, 0x11, b"\x80")
    assert [simulator.currents(t)[12] for t in (0.0149, 0.0151)] == [0, 15]
    simulator.write(1, 0x11, b"\xc0")
    assert [simulator.currents(t)[12] for t in (1.0149, 1.0151)] == [0, 15]


@pytest.mark.parametrize(("enables", "ma"), [(0x00, 0.001), (0x80, 0.35), (0xC0, 0.6), (0xC1, 0.85)])
def test_supply_current_with_no_load(enables, ma):
    simulator = chip()
    simulator.write(0, 0x11, bytes([enables]))
    assert simulator.supply_ma(1) == pytest.approx(ma)


@pytest.mark.parametrize(
    ("register", "data", "rule"),
    [
        (0x14, "00", "reserved"),
        (0x13, "00", "read-only"),
        (0x11, "10", "does not have"),
        (0x0F, "02", "nine boost voltages"),
        (0x12, "1d", "connected to nothing"),
        (0x00, "ff" * 12 + "0003003f07cf", "draw 360 mA"),
    ],
)
def test_forbidden_writes(register, data, rule):
    with pytest.raises(BrokenRuleError, match=rule):
        chip("r_rgb = 4100").write(0, register, bytes.fromhex(data))


@pytest.mark.parametrize(
    ("red", "select", "read", "rule"),
    [(0x3F, 0.01, 0.019, "start-up"), (0x3F, 0.03, 0.0301, "128 µs"), (0x20, 0.03, 0.04, "PWM")],
)
def test_a_hasty_led_test_breaks_a_rule(red, select, read, rule):
    simulator = chip()
    simulator.write(0, 0x00, bytes([red]))
    simulator.write(0, 0x11, b"\xcf")
    simulator.write(select, 0x12, b"\x10")
    with pytest.raises(BrokenRuleError, match=rule):
        simulator.read(read, 0x13, 1)


def test_the_boost_reads_183_counts_at_five_volts():
    simulator = chip()
    simulator.write(0, 0x11, b"\xcf")
    simulator.write(0.02, 0x12, b"\x1f")
    assert simulator.read(0.020128, 0x13, 1) == bytes([183])


def test_nrst_resets_the_chip_and_must_last_ten_microseconds():
    simulator = chip('nrst_pin = "gpiochip0:1"')
    wire = simulator.bench.wires["gpiochip0:1"]
    wire.set_at(0.5, True)
    simulator.write(0.5, 0x11, b"\xcf")
    wire.set_at(1, False)
    with pytest.raises(OSError):
        simulator.read(1, 0x11, 1)
    wire.set_at(1.00001, True)
    assert simulator.read(2, 0x11, 1) == b"\0"
    wire.set_at(3, False)
    with pytest.raises(BrokenRuleError, match="NRST"):
        wire.set_at(3.000005, True)


@pytest.mark.parametrize(("audio", "ma"), [("true", 12), ('["ase1"]', 6), ("false", 0)])
def test_aled_follows_the_wired_inputs_and_ignores_its_register(audio, ma):
    simulator = chip(f"audio = {audio}")
    simulator.write(0, 0x0C, bytes.fromhex("ffe4003f07c0"))  # -46 dB, sync on, fastest
    simulator.hear(1, 0.8 * np.sin(2 * np.pi * 1000 * np.arange(24_000) / 48_000), 48_000)
    times = np.array([0.5, 1.2, 1.4])
    assert simulator.sample(times)[:, 12] == pytest.approx([0, ma, ma], abs=0.2)
    assert [simulator.currents(t)[12] for t in times] == pytest.approx([0, ma, ma], abs=0.2)


@pytest.mark.parametrize("rate", [0.9, 1.1])
def test_the_oscillator_times_start_up_and_the_conversion(rate):
    simulator = chip()
    simulator.oscillator = rate
    simulator.write(0, 0x0C, b"\xff")
    simulator.write(0, 0x11, b"\xc0")
    assert [simulator.currents(t / rate)[12] for t in (0.0199, 0.0201)] == [0, 15]
    simulator.write(1, 0x12, b"\x1f")
    with pytest.raises(BrokenRuleError, match="conversion"):
        simulator.read(1 + 127e-6 / rate, 0x13, 1)
    assert simulator.read(1 + 129e-6 / rate, 0x13, 1) == bytes([183])


def test_a_board_with_no_boost_may_not_start_it():
    with pytest.raises(BrokenRuleError, match="boost = false"):
        chip("boost = false").write(0, 0x11, b"\xc0")
