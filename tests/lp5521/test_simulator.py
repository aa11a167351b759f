"""The simulator's registers, clocks, supply and rules. Addresses and values are the datasheet's, as literals."""

import pytest

from lumen.chips import Wiring
from lumen.chips.simulator import BrokenRuleError
from tests.lp5521.bench import Bare


def test_reset_is_not_acknowledged_and_gives_the_default_values():
    chip = Bare().run("40FF")
    with pytest.raises(OSError, match="Remote I/O"):
        chip.write(0x0D, 0xFF)
    assert chip.simulator.read(chip.t, 0, 15).hex() == "0000000000afafaf00000000000000"
    assert chip.simulator.currents(chip.t + 1) == [0, 0, 0]


def test_registers_written_in_standby_take_effect_after_the_start_up():
    chip = Bare()
    chip.write(0x01, 0x3F, 255, 0, 0, 100, 0, 0, 0x19)
    chip.write(0x00, 0x40)
    assert [chip.simulator.currents(chip.t + us / 1e6)[0] for us in (490, 510)] == [0, 10]


@pytest.mark.parametrize(("pwm", "share"), [(125, 0.242), (192, 0.507), (255, 1)])
def test_the_logarithmic_curve_goes_through_the_corners_of_tis_figure(pwm, share):
    chip = Bare().run(f"40{pwm:02X}", enable=0xEA)
    assert chip.simulator.currents(chip.t + 1)[0] / 25.5 == pytest.approx(share, abs=0.006)


@pytest.mark.parametrize(("config", "lit"), [(0x01, [0, 0, 0]), (0x05, [1, 0, 0]), (0x09, [1, 1, 1])])
def test_with_the_pump_off_only_red_can_run_from_the_battery(config, lit):
    assert Bare().run("4001", "4001", "4001", config=config).pwm(5)[-1].tolist() == lit


@pytest.mark.parametrize(
    ("clock", "config", "pace", "status"),
    [("external", 0x18, 1, 0), ("auto", 0x1A, 1, 8), ("internal", 0x1A, 0.5, 0), ("auto", 0x1B, 0.5, 0)],
)
def test_the_clock_source_and_its_detection(clock, config, pace, status):
    chip = Bare(clock=clock).load("417F", config=config)
    chip.simulator.oscillator = 0.5
    chip.write(0x00, 0x60)
    assert 10 * chip.simulator.currents(chip.t + 1.005)[0] == pytest.approx(64 * pace + 1)
    assert chip.read(0x0C) == status


@pytest.mark.parametrize(
    ("config", "words", "ma"),
    [
        (0x01, "4000", 0.25),
        (0x09, "4000", 0.70),
        (0x11, "4000", 1.5),
        (0x09, "4064", 1.2 + 10),
        (0x11, "4064", 2.0 + 15),
        (0x15, "4064", 2.0 + 10),
        (0x39, "7F00", 0.25),
        (0x38, "7F00", 0.01),
        (0x38, "4400", 0.70),  # too brief a wait for power save
    ],
)
def test_supply_current_by_mode(config, words, ma):
    chip = Bare(clock="external").run(words, config=config, enable=0x60)
    assert chip.simulator.supply_ma(chip.t + 0.01) == pytest.approx(ma)
    assert Bare().simulator.supply_ma(1) == 0.001


def test_the_automatic_pump_steps_up_on_a_low_battery():
    chip = Bare().run(b="4064")
    chip.simulator.battery_volts = 3.1
    assert chip.simulator.supply_ma(1) == pytest.approx(2.0 + 15)


def test_en_low_stops_the_chip_and_the_bus_but_keeps_the_registers():
    chip = Bare(en_pin="en").run("40FF")
    chip.bench.wires["en"].set_at(chip.t + 0.1, False)
    with pytest.raises(OSError, match="Remote I/O"):
        chip.read(0x00, after=0.2)
    chip.bench.wires["en"].set_at(chip.t, True)
    assert (chip.read(0x00), chip.read(0x08), chip.simulator.currents(1)) == (0x2A, 0x19, [0, 0, 0])


@pytest.mark.parametrize(
    ("byte", "gpo", "int_high"), [(0, False, True), (2, True, True), (4, False, False), (5, False, True)]
)
def test_the_general_purpose_outputs(byte, gpo, int_high):
    chip = Bare(int_pin="int")
    chip.write(0x0E, byte)
    assert (chip.simulator.gpo, chip.bench.wires["int"].high_at(1)) == (gpo, int_high)


@pytest.mark.parametrize(
    ("writes", "rule"),
    [
        ([(0x00, 0x40, 1), (0x00, 0x60, 480e-6)], "needs 488"),
        ([(0x01, 0x10, 1), (0x01, 0x20, 150e-6)], "needs 153"),
        ([(0x09, 1, 1), (0x0B, 1, 150e-6)], "needs 153"),
        ([(0x0F, 0, 1)], "reserved"),
        ([(0x70, 0, 1)], "reserved"),
        ([(0x0C, 0, 1)], "read only"),
        ([(0x08, 0x80, 1)], "bits that CONFIG does not have"),
        ([(0x01, 0x10, 1), (0x00, 0x40, 1), (0x10, 0, 400e-6)], "before the chip had started"),
        ([(0x00, 0x40, 1), (0x01, 0x10, 1), (0x30, 0, 1)], "not in load mode"),
        ([(0x00, 0x60, 1), (0x09, 3, 1)], "on hold"),
        ([(0x08, 1, 1), (0x00, 0x40, 1), (0x01, 0x20, 1), (0x00, 0, 1)], "disabled before the chip"),
        ([(0x08, 0x19, 1), (0x01, 0x0C, 1), (0x03, 9, 1), (0x01, 0, 1)], "PWM must be 0"),
        ([(0x00, 0x48, 1), (0x01, 0x08, 1)], "external clock, and there is none"),
        ([(0x08, 1, 1), (0x00, 0x60, 1), (0x01, 0x20, 1)], "17.5 mA, and its light takes 5"),
    ],
)
def test_a_broken_rule_is_a_fault(writes, rule):
    chip = Bare(lights=(Wiring("red", "chip", ("r",), 5),))
    *fine, last = writes
    for register, byte, after in fine:
        chip.write(register, byte, after=after)
    with pytest.raises(BrokenRuleError, match=rule):
        chip.write(*last[:2], after=last[2])


@pytest.mark.parametrize(("register", "rule"), [(0x0F, "reserved"), (0x10, "load mode"), (0x0A, "on hold")])
def test_a_read_can_break_a_rule_too(register, rule):
    with pytest.raises(BrokenRuleError, match=rule):
        Bare().run(g="4010").read(register)
