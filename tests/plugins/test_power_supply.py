"""What the plugin makes of all that the kernel's power_supply class allows. Units are µWh, µAh, µV and µA."""

import pytest

from lumen.plugins.battery import Battery
from tests.plugins.supplies import FAILS, kernel  # noqa: F401

# ruff: noqa: F811


def verdict(kernel, **parameters):
    battery = Battery(root=kernel.root, **parameters)
    status, percent = battery.read()
    return battery.judge(status, percent, None), percent


VOLTS = {"voltage_min_design": 3_200_000, "voltage_max_design": 4_200_000}


@pytest.mark.parametrize(
    ("attributes", "percent"),
    [
        ({"capacity": 61, "energy_now": 1, "energy_full": 10}, 61),
        ({"energy_now": 10, "energy_full": 40, "energy_full_design": 50}, 25),
        ({"energy_now": 10, "energy_full": 0, "energy_full_design": 50}, 20),
        ({"energy_now": FAILS, "energy_avg": 10, "energy_full": FAILS, "energy_full_design": 50}, 20),
        ({"energy_now": 20, "energy_empty": 10, "energy_empty_design": 0, "energy_full": 50}, 25),
        ({"charge_now": 600, "charge_empty_design": 200, "charge_full_design": 1000}, 50),
        ({"energy_now": 10, "charge_full": 20}, None),  # the two units never mix
        ({"energy_now": 10, "charge_now": 3, "charge_full": 4}, 75),
        ({"charge_counter": 500, "charge_full": 1000}, None),  # it has no empty or full
        ({"charge_now": 1100, "charge_full": 1000}, 100),
        ({"charge_now": -20, "charge_full": 1000}, 0),
        ({"capacity": 0}, 0),
        ({"capacity": 104}, 100),
        ({"capacity": -1}, None),
        ({"capacity": 255}, None),
        ({"capacity": -61, "charge_now": 1, "charge_full": 2}, 50),
        ({"capacity": FAILS, "charge_now": 1, "charge_full": 2}, 50),
        ({"capacity": "n/å", "capacity_level": "Full"}, 100),
        ({"capacity_level": "Unknown"}, None),
        ({"voltage_now": 3_700_000, **VOLTS}, 50),
        ({"voltage_now": 3_300_000, "voltage_ocv": 3_500_000, **VOLTS}, 30),
        ({"voltage_now": 3_700_000, "voltage_min": 3_500_000, "voltage_max": 4_300_000}, 25),
        ({"voltage_now": 0, **VOLTS}, None),
        ({"voltage_now": 11_000_000, "voltage_min_design": 11_100_000}, None),  # ACPI's is the nominal one
        ({}, None),
    ],
)
def test_the_charge_comes_from_the_best_measure(kernel, attributes, percent):
    kernel.battery(**attributes)
    assert verdict(kernel) == ("low" if percent == 0 else "normal", percent)


@pytest.mark.parametrize(
    ("level", "state"), [("Critical", "low"), ("Low", "low"), ("Normal", "normal"), ("High", "normal")]
)
def test_a_coarse_level_is_enough_for_a_warning(kernel, level, state):
    kernel.battery(capacity_level=level)
    assert verdict(kernel)[0] == state


def test_a_chargers_voltage_is_not_taken_for_a_full_battery(kernel):
    kernel.battery(status="Charging", voltage_now=4_200_000, **VOLTS)
    assert verdict(kernel)[0] == "charging"


START, END = "charge_control_start_threshold", "charge_control_end_threshold"
INHIBIT, FORCE = "auto [inhibit-charge] force-discharge", "auto inhibit-charge [force-discharge]"


@pytest.mark.parametrize(
    ("online", "status", "capacity", "more", "state"),
    [
        (1, "Not charging", 79, {END: 80}, "full"),
        (1, "Not charging", 93, {END: 80}, "full"),
        (1, "Not charging", 60, {END: 80}, "normal"),
        (1, "Not charging", 60, {START: 50, END: 80}, "full"),
        (1, "Not charging", 40, {START: 50, END: 80}, "normal"),
        (1, "Not charging", 60, {START: 0, END: 100}, "normal"),
        (1, "Not charging", 60, {END: 0}, "normal"),
        (1, "Not charging", 60, {START: 50, END: 80, "health": "Overheat"}, "normal"),
        (1, "Not charging", 60, {START: 50, END: 80, "charge_behaviour": INHIBIT}, "normal"),
        (1, "Not charging", 60, {START: 50, END: 80, "charge_behaviour": "[auto] inhibit-charge"}, "full"),
        (1, "Not charging", 80, {"charge_types": "Standard [Long Life]"}, "full"),
        (1, "Not charging", 80, {"charge_types": "[Standard] Long Life"}, "normal"),
        (1, "Not charging", 97, {}, "full"),
        (1, "Not charging", 5, {}, "low"),
        (0, "Not charging", 80, {END: 80}, "normal"),
        (0, "Not charging", 100, {}, "normal"),
        (None, "Not charging", 80, {END: 80}, "full"),
        (1, "Charging", 79, {START: 50, END: 80}, "charging"),
        (1, "Charging", 80, {END: 80}, "full"),
        (0, "Charging", 5, {}, "charging"),
        (1, "Discharging", 80, {END: 80}, "full"),
        (1, "Discharging", 90, {END: 80, "charge_behaviour": FORCE}, "normal"),
        (1, "Discharging", 5, {}, "low"),  # the charger is too weak for the load
        (1, "Full", 91, {}, "full"),
        (0, "Full", 100, {}, "normal"),
        (None, "Full", 100, {}, "full"),
        (1, "Unknown", 5, {}, "charging"),
        (2, "Unknown", 5, {"current_now": 500_000}, "charging"),
        (1, "Unknown", 5, {"current_now": -500_000}, "low"),
        (1, "Unknown", 50, {"current_now": 0}, "normal"),
        (1, "Unknown", 50, {"charge_behaviour": "inhibit-charge"}, "normal"),
        (1, "Unknown", 80, {END: 80}, "full"),
        (0, "Unknown", 5, {}, "low"),
        (None, "Unknown", 100, {}, "normal"),
        (1, FAILS, 5, {}, "charging"),
        (FAILS, FAILS, 5, {}, "low"),
    ],
)
def test_status_is_read_with_the_charger_and_the_thresholds(kernel, online, status, capacity, more, state):
    kernel.battery(status=status, capacity=capacity, **more)
    if online is not None:
        kernel.supply("AC", type="Mains", online=online)
    assert verdict(kernel)[0] == state


@pytest.mark.parametrize(
    "kind",
    [
        "Mains",
        "USB",
        "USB_DCP",
        "USB_CDP",
        "USB_ACA",
        "USB_C",
        "USB_PD",
        "USB_PD_DRP",
        "BrickID",
        "Wireless",
        "UPS",
        "Unknown",
    ],
)
def test_a_charger_of_any_type_counts_unless_it_powers_something_else(kernel, kind):
    kernel.battery(status="Unknown", capacity=5, online=1)
    kernel.supply("AC", type="Mains", online=0)
    kernel.supply("other", type=kind, online=1)
    assert verdict(kernel)[0] == "charging"
    kernel.supply("other", scope="Device")
    assert verdict(kernel)[0] == "low"


WH_60 = {"capacity": 10, "energy_full": 60_000_000}


@pytest.mark.parametrize(
    ("first", "second", "percent"),
    [
        (WH_60, {"capacity": 90, "energy_full": 20_000_000}, 30),
        (WH_60, {"charge_now": 1_800_000, "charge_full": 2_000_000, "voltage_min_design": 10_000_000}, 30),
        ({"capacity": 10, "charge_full": 3_000_000}, {"capacity": 90, "charge_full": 1_000_000}, 30),
        (WH_60, {"capacity": 90}, 50),
        ({"capacity": 10}, {"capacity": 90}, 50),
        (WH_60, {"capacity": FAILS}, 10),
        (WH_60, {"capacity": 90, "present": 0}, 10),
        (WH_60, {"capacity": 90, "health": "No battery"}, 10),
        (WH_60, {"capacity": 90, "scope": "Device"}, 10),
        (WH_60, {"capacity": 90, "type": "UPS"}, 10),
        (WH_60, {"voltage_now": 4_000_000, **VOLTS}, 10),
        ({"capacity": 10, "present": 0}, {"capacity": 90, "type": "UPS"}, 90),
    ],
)
def test_several_batteries_count_by_their_size(kernel, first, second, percent):
    kernel.battery("BAT0", **first)
    kernel.battery("BAT1", **second)
    assert verdict(kernel)[1] == percent


@pytest.mark.parametrize(
    ("online", "first", "second", "state"),
    [
        (0, "Charging", "Discharging", "low"),
        (None, "Charging", "Discharging", "low"),
        (None, "Full", "Discharging", "low"),
        (1, "Charging", "Discharging", "charging"),
        (1, "Full", "Charging", "charging"),
        (1, "Full", "Not charging", "low"),
        (1, "Full", "Full", "full"),
        (1, "Full", FAILS, "full"),
    ],
)
def test_one_battery_that_charges_from_another_is_no_charger(kernel, online, first, second, state):
    kernel.battery("BAT0", status=first, capacity=10)
    kernel.battery("BAT1", status=second, capacity=10)
    if online is not None:
        kernel.supply("AC", type="Mains", online=online)
    assert verdict(kernel)[0] == state


@pytest.mark.parametrize("attributes", [{"scope": "Device"}, {"type": "Unknown"}, {"type": "UPS"}])
def test_a_battery_that_is_named_counts_whatever_it_calls_itself(kernel, attributes):
    kernel.battery("BAT0", capacity=90)
    kernel.battery("gauge", capacity=4, **attributes)
    assert verdict(kernel, batteries="Gauge") == ("low", 4)
