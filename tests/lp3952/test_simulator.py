"""The simulator against literal bytes and figures of TI's LP3952 datasheet, and of Linux's driver."""

import numpy as np
import pytest

from lumen.chips.simulator import BrokenRuleError
from tests.lp3952.bench import FULL_MA, send, simulator

CET_MS = [197, 393, 590, 786, 983, 1180, 1376, 1573, 1769, 1966, 2163, 2359, 2556, 2753, 2949, 3146]
TT_MS = [0, 55, 110, 221, 442, 885, 1770, 3539]


def awake(*arguments, **options):
    """Up by 1 s, with every output switched on as a sink of full current."""
    chip = simulator(*arguments, **options)
    send(chip, 0, "00=3F 12=3F 13=3F 0B=64")
    return chip


def percent(chip, t):
    return [round(100 * ma / FULL_MA, 1) for ma in chip.currents(t)]


def lit_ms(chip, start, seconds):
    """For each output of RGB1, the milliseconds at which it goes on or off."""
    lit = chip.sample(start + (np.arange(seconds * 1000) + 0.5) / 1000)[:, :3] > 0
    return [np.flatnonzero(np.diff(column, prepend=False)).tolist() for column in lit.T]


def test_reset_values_come_back_by_register_and_by_nrst():
    chip = simulator('nrst_pin = "gpiochip0:1"')
    chip.bench.wires["gpiochip0:1"].set_at(0, True)
    defaults = {0x00: 0xC0, 0x0B: 0x04, 0x0D: 0x3F, 0x0E: 0x07, 0x11: 0, 0x12: 0, 0x2A: 0x03, 0x50: 0}
    changes = "00=00 0B=60 0D=00 0E=01 11=06 12=3F 2A=F3 50=FF"
    send(chip, 0, f"{changes} 60=A5")
    assert {at: chip.read(0, at, 1)[0] for at in defaults} == defaults
    send(chip, 0, changes)
    chip.bench.wires["gpiochip0:1"].set_at(1, False)
    with pytest.raises(OSError):
        chip.read(1, 0x00, 1)
    chip.bench.wires["gpiochip0:1"].set_at(2, True)
    assert {at: chip.read(2, at, 1)[0] for at in defaults} == defaults


@pytest.mark.parametrize(("brightness", "currents"), [(1, "00"), (2, "15"), (3, "2A"), (4, "3F")])
def test_the_sequence_of_linuxs_driver_gives_46_71_and_100_per_cent(brightness, currents):
    chip = simulator()
    send(chip, 0, "00=00 11=06 0B=44")
    send(chip, 0.001, "50=B8 51=38")
    assert not any(chip.currents(1))
    send(chip, 1, f"00=3F 12={currents} 13={currents}")
    expected = [FULL_MA * duty * brightness / 4 for duty in (0.46, 0.71, 1)] * 2
    assert [*chip.currents(1), *chip.currents(100.1)] == pytest.approx(expected * 2)


@pytest.mark.parametrize(("ohms", "ma"), [(5540, 22), (3300, 37)])
def test_the_datasheets_resistors_give_its_currents(ohms, ma):
    chip = awake(f"r_rgb = {ohms}")
    send(chip, 1, "50=FC38 11=04")
    assert chip.currents(1) == pytest.approx([ma] * 6, rel=0.01)


@pytest.mark.parametrize(("bit", "output"), list(zip(range(6), [5, 4, 3, 2, 1, 0], strict=True)))
def test_each_switch_and_each_external_pwm_bit_has_its_output(bit, output):
    chip = awake()
    send(chip, 1, f"50=FC38 11=04 00={1 << bit:02X}")
    assert percent(chip, 1) == [100 * (index == output) for index in range(6)]
    chip.external_duty = 0.3
    send(chip, 1, f"00=3F 07={1 << bit:02X}")
    assert percent(chip, 1) == [30 if index == output else 100 for index in range(6)]


def test_each_output_has_its_own_two_bits_of_current():
    chip = awake()
    send(chip, 1, "50=FC38 11=04 12=06 13=39")
    assert percent(chip, 1) == [25, 50, 75, 100, 75, 50]


@pytest.mark.parametrize(
    ("control", "curve"), [("04", [0, 7, 14, 21, 32, 46, 71, 100]), ("05", [0, 1, 2, 4, 10, 21, 46, 100])]
)
def test_both_intensity_curves(control, curve):
    chip = awake()
    send(chip, 1, f"50=00402040404060408040A040C040E040 11={control}")
    assert [percent(chip, 1.2 + 0.393 * step)[0] for step in range(8)] == curve


@pytest.mark.parametrize("cet", range(16))
def test_command_execution_times(cet):
    chip = awake()
    send(chip, 1, f"50={0xE000 | cet << 6:04X}0001 53=40 11=04")
    assert lit_ms(chip, 1, 4)[0] == pytest.approx([0, CET_MS[cet]], abs=1)


@pytest.mark.parametrize("tt", range(1, 7))
def test_transition_times(tt):
    chip = awake()
    send(chip, 1, f"50=E3C{tt} 11=04")
    assert [percent(chip, 1 + TT_MS[tt] / 1000 * share)[0] for share in (0, 0.5, 1)] == pytest.approx(
        [0, 50, 100], abs=0.6
    )


def test_a_transition_that_outlasts_its_command_stops_short():
    chip = awake()
    send(chip, 1, "50=E3C7 11=04")
    assert percent(chip, 9)[0] == pytest.approx(100 * CET_MS[15] / TT_MS[7], abs=0.1)


def test_a_loop_starts_over_at_the_empty_command():
    chip = awake()
    send(chip, 1, "50=E0001C0000000038 11=06")
    assert lit_ms(chip, 1, 0.7) == [[0, 197, 393, 590], [197, 393, 590], []]


def test_a_single_program_holds_its_last_command_until_the_start_bit_is_toggled():
    chip = awake()
    send(chip, 1, "50=E0001C00 11=04")
    send(chip, 5, "50=00380000")
    assert percent(chip, 9)[:3] == [0, 100, 0]
    send(chip, 9, "11=00 11=04")
    assert percent(chip, 9)[:3] == [0, 0, 100]


def test_blinking_is_off_first_then_on_and_is_cut_at_the_cycles_end():
    chip = awake()
    # Cycles of 1, 1 and 0.5 s. Red: off 10 %, on 20 %. Green: off 50 %, on 80 %. Blue: on 2.5 %.
    send(chip, 1, "0B=65 01=75 02=0B 03=DA 04=0B 05=20 06=0A 11=08")
    red, green, blue = lit_ms(chip, 1, 1.2)
    assert (red, green) == ([100, 300, 1100], [500, 1000])
    assert blue == pytest.approx([0, 12.5, 500, 512.5, 1000, 1012.5], abs=0.5)


def test_every_blink_cycle_and_share():
    chip = awake()
    for code, ms in enumerate([100, 250, 500, 1000, 2000, 3000, 4000, 5000]):
        send(chip, 1, f"0B=65 11=00 01=A0 02={8 | code:02X} 11=08")
        assert lit_ms(chip, 1, 6)[0][:3] == [0, ms / 2, ms]
    for code, share in enumerate([1, 2.5, 5, 7.5, 10, 15, 20, 30, 40, 50, 60, 70, 80, 90], 1):
        send(chip, 1, f"11=00 01={code:X}0 02=0B 11=08")
        assert lit_ms(chip, 1, 1)[0] == [0, 10 * share]


@pytest.mark.parametrize(("rgb_sel", "shown"), [(0, [46, 46]), (1, [100, 46]), (2, [46, 0]), (3, [0, 0])])
def test_rgb_sel_pairs_the_banks_with_the_engines(rgb_sel, shown):
    chip = awake()
    send(chip, 1, f"0B=6{4 | rgb_sel} 50=A000 01=F0 02=08 11=0C")
    assert percent(chip, 2)[::3] == shown


@pytest.mark.parametrize(("r_rt", "pace"), [(82_000, 1), (164_000, 2)])
def test_outputs_stay_off_through_both_start_ups_and_all_times_follow_r_rt(r_rt, pace):
    chip = simulator(f"r_rt = {r_rt}")
    send(chip, 0, "00=3F 50=E0001C00 11=04 0B=64")
    assert lit_ms(chip, 0, 1)[0] == pytest.approx([20 * pace, 206.6 * pace], abs=1)


def test_starting_the_boost_later_blanks_the_outputs_for_10_ms():
    chip = simulator()
    send(chip, 0, "00=3F 50=E000 11=04 0B=44")
    send(chip, 1, "0B=64")
    assert lit_ms(chip, 1, 1)[0] == [10]


def test_an_external_clock_times_the_pattern():
    chip = awake("external_clock_mhz = 2.5", part="lp39542")
    send(chip, 1, "0B=E4 50=E0001C00 11=04")
    assert lit_ms(chip, 1, 1)[0] == [0, 393]


def test_a_switch_gives_what_its_ballast_lets_through_whatever_the_current_bits_say():
    chip = simulator("rgb1_ballast = [97.5, 97.5, 197.5]\nled_volts = [2, 3, 3]", left=None)
    send(chip, 0, "00=B8 50=FC38 11=04 0B=64")
    assert chip.currents(1) == pytest.approx([30, 20, 10, 0, 0, 0])


def test_supply_current():
    chip = simulator()
    assert chip.supply_ma(0) == 0.001
    send(chip, 0, "00=00 0B=40")
    assert chip.supply_ma(1) == 0.45
    send(chip, 1, "0B=60 00=20 12=30 50=E000 11=04")
    assert FULL_MA * 5 / 3.6 < chip.supply_ma(2) - 1 < 2 * FULL_MA


@pytest.mark.parametrize(
    ("writes", "rule"),
    [
        ("00=E0 0B=64", "r1 is on in switch mode"),
        ("0B=64 00=41", "b2 is on in switch mode"),
        ("08=64", "0x08 is reserved"),
        ("0C=00", "read-only"),
        ("11=10", "does not have"),
        ("0D=02", "nine boost voltages"),
        ("0B=E4", "does not have"),
        ("00=04 13=30 50=E000 0B=64 11=04", "right is set to 21.77 mA, above its max_ma of 12"),
        ("00=38 12=3F 50=FC38 0B=64 11=04", "65.3 mA, above the boost's 60 mA"),
    ],
)
def test_what_the_datasheet_or_the_board_forbids_is_a_broken_rule(writes, rule):
    with pytest.raises(BrokenRuleError, match=rule):
        send(simulator("budget_ma = 60", right="max_ma = 12"), 0, writes)


@pytest.mark.parametrize("rate", [0.91, 1.09])
def test_the_oscillator_times_both_start_ups_the_generator_and_the_blink_engine(rate):
    chip = simulator()
    chip.oscillator = rate
    send(chip, 0, "00=3F 50=E0001C00 11=04 0B=64")
    assert lit_ms(chip, 0, 1)[0] == pytest.approx([20 / rate, 206.6 / rate], abs=1)
    send(chip, 1, "0B=65 01=A0 02=0B 11=08")
    assert lit_ms(chip, 1, 1.2)[0] == pytest.approx([0, 500 / rate, 1000 / rate], abs=1)


def test_the_oscillator_does_not_time_what_an_external_clock_does():
    chip = awake("external_clock_mhz = 5", part="lp39542")
    chip.oscillator = 0.91
    send(chip, 1, "0B=E4 50=E0001C00 11=04")
    assert lit_ms(chip, 1, 1)[0] == [0, 197]


def test_the_oscillator_times_audio_sync():
    def first_light(rate):
        chip = awake('ase = "audio"')
        chip.oscillator = rate
        send(chip, 1, "0B=67 2A=F4")
        chip.hear(1, 0.8 * np.sin(2 * np.pi * 400 * np.arange(9600) / 48_000), 48_000)
        return chip.sample(1 + np.arange(20_000) / 1e5).any(axis=1).argmax()

    assert first_light(0.91) / first_light(1) == pytest.approx(1 / 0.91, rel=0.01)


@pytest.mark.parametrize(("dark", "stopped"), [(True, 0), (False, 100)])
def test_a_generator_that_is_stopped_or_not_yet_started_follows_the_reading(dark, stopped):
    chip = awake(dark=dark)
    assert percent(chip, 1) == [stopped] * 6
    send(chip, 1, "50=A000 11=04")
    assert percent(chip, 1) == [46, 0, 0] * 2
    send(chip, 2, "11=00 00=21")
    assert percent(chip, 2) == [stopped, 0, 0, 0, 0, stopped]


def test_bit_7_of_enables_is_read_only():
    chip = simulator("external_clock_mhz = 2.5")
    chip.bench.strict = False
    send(chip, 0, "00=3F 50=E0001C00 11=04 0B=E4")
    assert chip.read(0, 0x0B, 1) == b"\x64" and lit_ms(chip, 0, 1)[0] == [20, 207]


@pytest.mark.parametrize(
    ("keys", "part", "enables", "rule"),
    [("", "lp39542", "E4", "no external clock"), ("boost = false", "lp3952", "64", "boost = false")],
)
def test_what_is_not_on_the_board_may_not_be_enabled(keys, part, enables, rule):
    with pytest.raises(BrokenRuleError, match=rule):
        send(simulator(keys, part=part), 0, f"0B={enables}")


def test_an_earlier_runs_current_is_excused_until_it_is_raised():
    def used():
        chips = (simulator(seed=seed, dark=False, right="max_ma = 1") for seed in range(100))
        return next(chip for chip in chips if chip.currents(1)[3] > 1)

    switches = (chip := used()).read(1, 0x00, 1)[0]
    send(chip, 1, f"0E=01 00={switches & ~0x04:02X}")
    with pytest.raises(BrokenRuleError, match="above its max_ma"):
        send(chip, 1, f"00={switches:02X}")
