"""What the LP39542 adds, against literal bytes and figures of TI's datasheet."""

import numpy as np
import pytest

from lumen.chips.simulator import BrokenRuleError
from tests.lp3952.bench import send
from tests.lp39542.bench import FLASH_MA, PIN, WIRED, simulator

MAIN, SUB, FLASH = 6, 7, -1


def awake(settings="", **lights):
    chip = simulator(f"{WIRED}\n{settings}", backlight="max_ma = 25.5", **lights)
    send(chip, 0, "00=00 0B=64")
    return chip


def flash_ms(chip, start, pin_ms):
    """For how many milliseconds the flash is at full current, if FLASH_EN is high for `pin_ms`."""
    pin, times = chip.bench.wires[PIN], start + (np.arange(3000) + 0.5) / 1000
    pin.set_at(start, True)
    during = chip.sample(times[:pin_ms])[:, FLASH]
    pin.set_at(start + pin_ms / 1000, False)
    return np.isclose([*during, *chip.sample(times[pin_ms:])[:, FLASH]], FLASH_MA).sum()


@pytest.mark.parametrize(("code", "ma"), [("00", 0), ("01", 0.1), ("80", 12.8), ("FD", 25.3), ("FF", 25.5)])
def test_each_bank_has_steps_of_a_tenth_of_a_milliamp(code, ma):
    chip = awake()
    send(chip, 1, f"09={code} 0A=21 08=02")
    assert chip.currents(1)[MAIN:FLASH] == pytest.approx([ma, 0])
    send(chip, 1, "08=01")
    assert chip.currents(1)[MAIN:FLASH] == pytest.approx([0, 3.3])


def test_with_displ_all_six_leds_follow_the_main_banks_controls():
    chip = simulator(backlight="max_ma = 25.5")
    send(chip, 0, "0B=64 09=20 0A=01 08=06")
    assert chip.currents(1)[MAIN:FLASH] == pytest.approx([3.2, 3.2])


@pytest.mark.parametrize(
    ("control", "level", "column", "seconds"),
    [("0A", "09", MAIN, 1.3), ("2A", "09", MAIN, 0.65), ("11", "0A", SUB, 1.3), ("51", "0A", SUB, 0.65)],
)
def test_a_fade_of_the_full_range_takes_its_slopes_time_each_way(control, level, column, seconds):
    chip = awake(keys="max_ma = 25.5")
    moments = np.array([0, seconds / 2, seconds - 0.01, seconds])
    send(chip, 1, f"08={control} {level}=FF")
    rise = chip.sample(1 + moments)[:, column]
    assert rise[:2] == pytest.approx([0, 12.7]) and rise[2] < rise[3] == 25.5
    send(chip, 5, f"{level}=00")
    assert chip.sample(5 + moments)[:, column] == pytest.approx(25.5 - rise)


@pytest.mark.parametrize(
    ("control", "share"), [("01", 0.25), ("03", 0.5), ("05", 0.75), ("07", 1), ("06", 0)]
)
def test_torch_levels(control, share):
    chip = awake()
    send(chip, 1, f"10={control}")
    assert chip.currents(100)[FLASH] == pytest.approx(FLASH_MA * share)


@pytest.mark.parametrize(("ohms", "ma"), [(873, 400), (910, 384), (1200, 295)])
def test_the_datasheets_flash_resistors_give_its_currents(ohms, ma):
    chip = awake(f"r_flash = {ohms}\nboost_volts = 4")
    send(chip, 1, "10=07")
    assert chip.currents(1)[FLASH] == pytest.approx(ma, abs=0.5)


@pytest.mark.parametrize(
    ("control", "pin_ms", "ms"),
    [
        ("01", 1, 200),
        ("09", 2000, 400),
        ("11", 1, 600),
        ("19", 70, 70),
        ("19", 2500, 2500),
        ("59", 900, 900),
        ("59", 2500, 1200),
    ],
)
def test_a_flash_lasts_as_fl_t_the_pin_and_the_safety_timer_say(control, pin_ms, ms):
    chip = awake()
    send(chip, 1, f"10={control}")
    assert flash_ms(chip, 1, pin_ms) == ms and chip.currents(4)[FLASH] == 0


def test_only_clearing_and_setting_the_enable_bit_arms_the_flash_again():
    chip = awake()
    assert flash_ms(chip, 1, 10) == 0
    send(chip, 5, "10=01")
    assert flash_ms(chip, 5, 10) == 200 and chip.read(8, 0x10, 1) == b"\x01"
    send(chip, 10, "10=01")
    assert flash_ms(chip, 10, 10) == 0
    send(chip, 15, "10=00 10=01")
    assert flash_ms(chip, 15, 10) == 200


@pytest.mark.parametrize(("keys", "enables"), [("r_rt = 164000", "64"), ("external_clock_mhz = 2.5", "E4")])
def test_the_flash_is_timed_by_r_rt_or_the_external_clock(keys, enables):
    chip = awake(keys)
    send(chip, 1, f"0B={enables} 10=01")
    assert flash_ms(chip, 1, 10) == 400


@pytest.mark.parametrize(("writes", "column"), [("07=80", MAIN), ("07=40", SUB), ("10=21", FLASH)])
def test_external_pwm_dims_the_white_outputs(writes, column):
    chip = awake()
    send(chip, 1, "09=10 0A=10 08=03 10=01")
    chip.external_duty, expected = 0.5, chip.currents(1)
    expected[column] /= 2
    send(chip, 1, writes)
    assert chip.currents(1) == expected


@pytest.mark.parametrize(("control", "seconds"), [("00", 0.0082), ("10", 0.262)])
def test_the_adc_register_changes_at_its_rate(control, seconds):
    chip = awake('ase = "light"\nlux_points = [[0, 0], [255, 510]]')
    send(chip, 1, f"2B={control} 2A=02")
    assert [chip.read(1 + seconds * share, 0x0C, 1)[0] for share in (0.99, 1.01)] == [0, 100]
    chip.bench.lux = 20
    assert [chip.read(1 + seconds * share, 0x0C, 1)[0] for share in (1.99, 2.01)] == [100, 10]


def test_flash_and_backlight_together_may_not_exceed_the_boost():
    chip = awake()
    send(chip, 1, "09=20 08=02 10=01")
    with pytest.raises(BrokenRuleError, match=r"308\.0 mA, above the boost's 300"):
        chip.bench.wires[PIN].set_at(1, True)


def test_a_flash_during_start_up_and_a_reading_of_the_wrong_input_are_broken_rules():
    chip = awake('ase = "light"')
    send(chip, 0, "10=01 2A=01")
    with pytest.raises(BrokenRuleError, match="before start-up"):
        chip.bench.wires[PIN].set_at(0.015, True)
    with pytest.raises(BrokenRuleError, match='ase = "light"'):
        chip.read(1, 0x0C, 1)
