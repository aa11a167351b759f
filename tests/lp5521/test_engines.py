"""The simulator's engines, against the datasheet's examples and the programs that vendors shipped."""

import numpy as np
import pytest

from tests.lp5521.bench import TICK, Bare, corpus


def lap_of(pwm):
    """The least number of ticks after which rows of PWM repeat."""
    rises = np.flatnonzero(np.diff(pwm, axis=0).max(axis=1) > 0)
    laps = rises[(pwm[rises] == pwm[rises[0]]).all(axis=1)][1:] - rises[0]
    return next(int(lap) for lap in laps if (pwm[lap:] == pwm[:-lap]).all())


def runs(column):
    """(PWM, ticks) for each stretch of one value."""
    starts = np.flatnonzero(np.diff(column, prepend=-1))
    return list(zip(column[starts].tolist(), np.diff(starts, append=len(column)).tolist(), strict=True))


def test_the_datasheets_program_example():
    chip = Bare(clock="external")
    chip.write(0x00, 0b0100_0000)
    chip.write(0x01, 0b0001_0000, after=500e-6)
    for register, byte in enumerate(
        (0b11, 0b0111_1111, 0b0100_1101, 0, 0b11, 0b1111_1111, 0b0110_0000, 0), 0x10
    ):
        chip.write(register, byte, after=70e-6)
    chip.write(0x08, 0b0011_1000, after=70e-6)
    chip.write(0x01, 0b0010_0000, after=70e-6)
    chip.go(0b0110_0000)
    ma = chip.simulator.sample(chip.t + (np.arange(3 * 2209) + 0.5) * TICK)
    pwm = np.rint(ma / 17.5 * 255).astype(int)
    assert 1000 * lap_of(pwm) * TICK == pytest.approx(1078.6, abs=0.05)
    assert pwm.max(axis=0).tolist() == [128, 0, 0]


def test_the_datasheets_direct_example():
    chip = Bare()
    for register, byte in (
        (0, 0b0100_0000),
        (8, 0b0001_0001),
        (1, 0b0011_1111),
        (2, 0x80),
        (3, 0xC0),
        (4, 0xFF),
    ):
        chip.write(register, byte, after=500e-6)
    assert chip.simulator.currents(chip.t) == pytest.approx([17.5 * 0.5, 17.5 * 0.75, 17.5], rel=0.005)


def test_a_ramp_takes_each_step_at_its_start():
    levels = runs(Bare().run("400342044284C000").pwm(641)[:, 0])
    assert levels == [(3, 1), *((pwm, 64) for pwm in (4, 5, 6, 7, 8, 7, 6, 5, 4, 3))]


def test_a_ramp_stays_at_its_rail_for_the_rest_of_its_time():
    assert runs(Bare().run("40FD0A094000C000").pwm(110)[:, 0]) == [(253, 1), (254, 10), (255, 90), (0, 9)]


def test_branches_nest_and_run_their_bodies_once_more_than_their_counts():
    # TI's guide: counts of 6 and 9 give 7 and 10 passes.
    chip = Bare().run("40FF01004000A300A480D000")
    assert sum(pwm == 255 for pwm, _ in runs(chip.pwm(400)[:, 0])) == 70
    assert chip.read(0x0C, after=1) == 0b100


def test_the_last_slot_is_followed_by_the_first_with_no_tick_between():
    assert lap_of(Bare().run("40FF4000" + "0A00" * 14).pwm(500)) == 142
    assert lap_of(Bare().run("40FF4000" + "0A00" * 13).pwm(500)) == 133


@pytest.mark.parametrize(
    ("end", "pwm", "status"), [("C000", 77, 0), ("C800", 0, 0), ("D000", 77, 2), ("DFFF", 0, 2)]
)
def test_end_holds_and_resets_the_counter(end, pwm, status):
    chip = Bare(int_pin="int").run(g=f"404D0A00{end}", enable=0x48)
    assert chip.pwm(50)[-1, 1] == pwm
    assert chip.bench.wires["int"].high_at(chip.t + 1) == (not status)
    assert [chip.read(register, after=1) for register in (0x00, 0x0A, 0x0C, 0x0C)] == [0x40, 0, status, 0]
    assert chip.bench.wires["int"].high_at(chip.t)


def test_hold_lets_the_command_finish_and_step_and_execute_once_take_one():
    chip = Bare().run("4109402040304040", enable=0x60)
    chip.write(0x00, 0x40)
    assert (chip.pwm(1, since=1000)[0, 0], chip.read(0x09, after=1)) == (10, 1)
    for enable, pwm, pc in ((0x50, 0x20, 2), (0x70, 0x30, 2), (0x50, 0x30, 3)):
        chip.go(enable)
        assert (chip.pwm(9)[-1, 0], chip.read(0x00, after=0.1), chip.read(0x09)) == (pwm, 0x40, pc)
    chip.write(0x09, 1)
    chip.go(0x70)
    assert chip.pwm(9)[-1, 0] == 0x20


def test_triggers_are_stored_by_sender_and_a_wait_needs_all_of_them():
    pwm = Bare().run(r="0A00E008C000", g="3200E008C000", b="E18040FFC000").pwm(60)
    assert runs(pwm[:, 2]) == [(0, 51), (255, 9)]


def test_a_pulse_on_trig_ends_a_wait_and_a_chip_does_not_hear_its_own():
    chip = Bare(trig="wire").run("F04040FFC000")
    assert (chip.pwm(100).max(), len(chip.simulator.trig_pulses)) == (0, 1)
    chip.simulator.pulse_trig(chip.t + 100 * TICK)
    assert chip.pwm(1, since=102)[0, 0] == 255


def test_load_mode_freezes_the_other_engines():
    chip = Bare().run("087F087F")
    chip.write(0x01, 0b10_01_10, after=100.5 * TICK)
    assert {*chip.pwm(500)[:, 0].tolist()} == {13}
    chip.write(0x01, 0b10_00_10, after=1)
    assert chip.pwm(1, since=80)[0, 0] == 23


def test_a_day_is_skipped_without_losing_a_tick():
    lap, day = 2209, 86_400 * 2048
    first = Bare().run("037F4D0003FF6000").pwm(lap)
    assert (Bare().run("037F4D0003FF6000").pwm(lap, since=day // lap * lap) == first).all()


def test_samples_taken_together_are_those_taken_one_by_one():
    words = next([entry[name] for name in "rgb"] for entry in corpus() if entry["name"] == "ti-breathing")
    times = 0.01 + np.random.default_rng(1).uniform(0, 0.02, 900).cumsum()
    simulator = Bare().run(*words).simulator
    assert Bare().run(*words).simulator.sample(times) == pytest.approx(
        np.array([*map(simulator.currents, times)])
    )


def test_all_of_the_vendors_programs_run_and_keep_their_stated_periods_and_peaks():
    assert len(corpus()) == 80
    for entry in corpus():
        stated, chip = entry["stated"], Bare().run(*(entry[name] for name in "rgb"))
        period = stated.get("period_ms", 0) * 2.048
        pwm = chip.pwm(round(4 * period) or 30_000)
        assert pwm.any() == (entry["name"] != "depthcharge-off"), entry["name"]
        if "peak" in stated and "start" not in stated:
            assert pwm.max() == stated["peak"], entry["name"]
        if period:
            column = pwm[round(period) :, np.ptp(pwm, axis=0).argmax(), None]
            within = 0.055 if entry["name"] == "frank-fast-breathing" else 0.0205
            assert lap_of(column) == pytest.approx(period, rel=within), entry["name"]


@pytest.mark.parametrize(
    ("name", "peaks"), [("lg-g3-in-call", [255, 65, 65]), ("samsung-midas-power-on", [0, 140, 255])]
)
def test_vendors_stated_colours(name, peaks):
    entry = next(entry for entry in corpus() if entry["name"] == name)
    assert Bare().run(*(entry[each] for each in "rgb")).pwm(15_000).max(axis=0).tolist() == peaks
