import pytest

from lumen.bus.pace import Pace
from lumen.bus.transfers import Read, Write


def after(*microseconds):
    """The pace to plan with, in µs, after three-byte writes whose bytes took so long."""
    pace = Pace()
    for each in microseconds:
        pace.note(Write(0, b"\0"), 3 * each * 1e-6)
        planned = pace.byte_seconds
    return planned * 1e6


def test_a_slow_bus_is_learnt_within_a_few_transfers_and_a_read_counts_both_addresses():
    assert after(90, 90, 90) == pytest.approx(22.5)
    assert after(90, 90, 90, 90) == pytest.approx(90)
    pace = Pace()
    for _ in range(4):
        pace.note(Read(0, 1), 360e-6)
    assert pace.byte_seconds == pytest.approx(90e-6)


def test_a_busy_host_and_small_changes_leave_the_pace_alone():
    assert after(*[90] * 16, *[900, 95, 3000, 100] * 20) == pytest.approx(90)


def test_a_host_that_is_busy_for_a_hundred_transfers_costs_no_new_plans():
    assert after(*[90] * 200, *[200] * 100) == pytest.approx(90)
    assert after(*[90] * 200, *[200] * 200) == pytest.approx(200)


def test_only_a_bus_that_is_far_quicker_than_planned_for_costs_new_plans():
    assert after(*[90] * 16, *[65] * 300) == pytest.approx(90)
    assert after(*[90] * 16, *[45] * 300) == pytest.approx(45)


def test_a_bus_that_takes_no_time_counts_as_400_khz():
    assert after(*[1] * 16) == pytest.approx(22.5)
