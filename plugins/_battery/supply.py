"""One folder of /sys/class/power_supply.

The attributes are those of the kernel's Documentation/power/power_supply_class.rst and
Documentation/ABI/testing/sysfs-class-power. A driver may leave out any of them, and any read may fail.
"""

from pathlib import Path
from typing import NamedTuple

# The kernel gives no figures for these, so they are assumptions.
PERCENT_BY_LEVEL = {"Critical": 5, "Low": 10, "Normal": 50, "High": 80, "Full": 100}
CELL_MICROVOLTS = 3_700_000  # of a battery that names no voltage
TOP_UP_MARGIN = 5  # points under its limit at which a charger may leave a battery alone
LONG_LIFE_LIMIT = 60  # per cent at which the charge type "Long Life" may stop
NO_READING = 255  # a `capacity` from here up is a register of all ones


class Charge(NamedTuple):
    percent: float
    size: float | None  # µWh between empty and full
    from_voltage: bool = False


class Supply:
    """Each attribute is read once at most, since a fuel gauge answers over a slow bus."""

    def __init__(self, folder: Path) -> None:
        self.name = folder.name
        self._folder = folder
        self._texts: dict[str, str] = {}

    def text(self, attribute: str) -> str:
        """Empty if it is absent, or if its driver has nothing to say just now."""
        if attribute not in self._texts:
            try:
                self._texts[attribute] = (self._folder / attribute).read_text("ascii", "replace").strip()
            except OSError:
                self._texts[attribute] = ""
        return self._texts[attribute]

    def number(self, *attributes: str, least: float = float("-inf")) -> int | None:
        """The first of these that holds a number of at `least` that."""
        for text in map(self.text, attributes):
            if text.removeprefix("-").isdecimal() and int(text) >= least:
                return int(text)
        return None

    def choice(self, attribute: str) -> str:
        """The value in force. Some files list every value, with that one in brackets."""
        return self.text(attribute).rpartition("[")[2].partition("]")[0]

    @property
    def is_peripheral(self) -> bool:
        """Whether it powers something else, such as a paired mouse."""
        return self.text("scope") == "Device"

    @property
    def is_present(self) -> bool:
        return self.text("present") != "0" and self.text("health") != "No battery"

    def charge(self) -> Charge | None:
        """By the best measure that it has."""
        percent: float | None = self.number("capacity", least=0)
        if percent is None or percent >= NO_READING:
            measures = (self._counted("energy"), self._counted("charge"), self._level())
            percent = next((each for each in measures if each is not None), None)
        if percent is not None:
            return Charge(min(max(percent, 0), 100), self._size())
        if (percent := self._by_voltage()) is not None:
            # A charger holds the voltage at its top long before the battery is full.
            return Charge(min(max(percent, 0), 99), self._size(), from_voltage=True)
        return None

    def status_on_charger(self, percent: float | None) -> str:
        """Its `status`, with "Full" for as full as it is going to get, and with "Unknown" worked out."""
        status, behaviour = self.text("status"), self.choice("charge_behaviour")
        if status == "Full":
            return status
        if behaviour == "force-discharge":
            return "Discharging"
        if status in ("Charging", "Discharging"):  # some go on saying so while they are held at their limit
            return "Full" if percent is not None and percent >= self._limit() else status
        inhibited = behaviour.startswith("inhibit-charge")
        if percent is not None and percent >= self._rests_from(inhibited, status):
            return "Full"
        current = self.number("current_avg", "current_now")
        if status == "Not charging" or inhibited or current == 0:
            return "Not charging"
        return "Discharging" if current is not None and current < 0 else "Charging"

    def _limit(self) -> int:
        return min(self.number("charge_control_end_threshold", least=1) or 100, 100)

    def _rests_from(self, inhibited: bool, status: str) -> int:
        """The charge from which it is the battery's own thresholds that keep it from charging."""
        levels = [self._limit() - TOP_UP_MARGIN]
        if not inhibited and self.text("health") in ("", "Unknown", "Good"):
            levels.append(self.number("charge_control_start_threshold", least=1) or 100)
            if status == "Not charging" and "Long Life" in map(self.choice, ("charge_type", "charge_types")):
                levels.append(LONG_LIFE_LIMIT - TOP_UP_MARGIN)
        return min(levels)

    def _range(self, unit: str) -> tuple[int, int] | None:
        """Empty and full, in "energy" or "charge": as last learnt, or else as designed."""
        empty = self.number(f"{unit}_empty", f"{unit}_empty_design", least=0) or 0
        full = self.number(f"{unit}_full", f"{unit}_full_design", least=empty + 1)
        return None if full is None else (empty, full)

    def _counted(self, unit: str) -> float | None:
        now, ends = self.number(f"{unit}_now", f"{unit}_avg"), self._range(unit)
        return None if now is None or ends is None else _percent(now, *ends)

    def _level(self) -> float | None:
        return PERCENT_BY_LEVEL.get(self.text("capacity_level"))

    def _by_voltage(self) -> float | None:
        empty = self.number("voltage_min_design", "voltage_min", least=1)
        full = empty and self.number("voltage_max_design", "voltage_max", least=empty + 1)
        now = full and self.number("voltage_ocv", "voltage_avg", "voltage_now", least=1)
        return _percent(now, empty, full) if empty and full and now else None

    def _size(self) -> float | None:
        if ends := self._range("energy"):
            return ends[1] - ends[0]
        if ends := self._range("charge"):
            return (ends[1] - ends[0]) * self._nominal_microvolts() / 1e6
        return None

    def _nominal_microvolts(self) -> float:
        designed = [self.number(f"voltage_{end}_design", least=1) for end in ("min", "max")]
        if known := list(filter(None, designed)):
            return sum(known) / len(known)
        return self.number("voltage_avg", "voltage_now", least=1) or CELL_MICROVOLTS


def _percent(now: int, empty: int, full: int) -> float:
    return 100 * (now - empty) / (full - empty)
