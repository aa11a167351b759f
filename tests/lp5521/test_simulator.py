"""The simulator's registers, clocks, supply and rules. Addresses and values are the datasheet's, as literals."""

import random
from itertools import count

import numpy as np
import pytest

from lumen.chips import Wiring
from lumen.chips.simulator import BrokenRuleError
from tests.lp5521.bench import TICK, Bare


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
    assert (chip.bench.wires["int"].high_at(chip.t), chip.simulator.gpo) == (True, False), "in standby"
    chip.write(0x00, 0x40)
    assert (chip.bench.wires["int"].high_at(1), chip.simulator.gpo) == (int_high, gpo)


def test_a_slow_oscillator_lengthens_the_start_up_and_the_gaps_between_writes():
    chip = Bare()
    chip.simulator.oscillator = 0.93
    chip.write(0x01, 0x3F, 255, 0, 0, 100, 0, 0, 0x19)
    chip.write(0x00, 0x40)
    assert [chip.simulator.currents(chip.t + us / 1e6)[0] for us in (530, 545)] == [0, 10]
    chip.write(0x01, 0x3F)
    with pytest.raises(BrokenRuleError, match="needs 153"):
        chip.write(0x01, 0x3F, after=160e-6)


def flashes_of(chip):
    pwm = chip.pwm(3000)[:, 0]
    chip.t += 3000 * TICK
    return np.count_nonzero(np.diff(pwm, prepend=0) > 0)


@pytest.mark.parametrize(("cleared", "flashes"), [(True, 5), (False, 2)])
def test_a_loop_that_was_cut_short_goes_on_counting_unless_loading_clears_it(cleared, flashes):
    five_flashes = "40FF320040003200A200C000"  # 103 ticks each
    chip = Bare({"load_clears_counts": cleared}).run(five_flashes)
    chip.t += 3.5 * 103 * TICK
    assert flashes_of(chip.run(five_flashes)) == flashes
    assert flashes_of(chip.run(five_flashes)) == 5, "a loop that has run out counts afresh"


@pytest.mark.parametrize("cleared", [True, False])
def test_a_trigger_that_was_not_taken_is_still_there_unless_loading_clears_it(cleared):
    chip = Bare({"load_clears_counts": cleared}).run(r="C000", g="E002C000")
    chip.t += 1
    assert flashes_of(chip.run(r="E10040FFC000")) == (not cleared)


@pytest.mark.parametrize(
    ("allowed", "by_way_of", "pwm"), [(True, 0x2A, 2), (False, 0x2A, 1), (False, 0x3F, 2)]
)
def test_a_load_straight_from_run_mode_may_fail(allowed, by_way_of, pwm):
    chip = Bare({"run_to_load": allowed}).run("4001")
    chip.write(0x01, by_way_of)
    assert chip.run("4002").pwm(9)[-1, 0] == pwm


@pytest.mark.parametrize("partial", [True, False])
def test_memory_may_start_at_random_and_take_only_whole_words(partial):
    chip = Bare({"partial_load": partial})
    chip.write(0x00, 0x40)
    chip.write(0x01, 0x15)
    assert any(chip.simulator.read(chip.t, 0x10, 96)) != partial
    chip.write(0x10, 0x11, 0x22, 0x33, 0x44)
    chip.write(0x11, 0x55)
    chip.write(0x12, 0x66)
    assert chip.simulator.read(chip.t, 0x10, 4).hex() == ("11556644" if partial else "33553344")


def test_an_earlier_run_leaves_light_and_interrupts_but_no_light_while_en_is_low():
    lit = pulled = 0
    for seed in range(40):
        high, low = Bare(), Bare(en_pin="en")
        low.bench.wires["en"].set_at(0, False)
        for chip in (high, low):
            chip.simulator.leave_used(0, random.Random(seed))
        lit, pulled = lit + any(high.simulator.currents(0.01)), pulled + high.simulator.pulls_low(0.01)
        assert not any(low.simulator.currents(0.01))
    assert 10 < lit < 40 and 10 < pulled < 40


def test_an_earlier_runs_overcurrent_is_excused_until_it_grows():
    for seed in count():
        chip = Bare(lights=(Wiring("red", "chip", ("r",), 1),))
        chip.simulator.leave_used(0, random.Random(seed))
        if 2 < chip.simulator.currents(0)[0] < 10 and chip.read(0x05) < 200:
            break
    chip.write(0x03, 0)
    with pytest.raises(BrokenRuleError, match="takes 1 at most"):
        chip.write(0x05, 255)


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
