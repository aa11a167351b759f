"""What all of a device's batteries and chargers add up to."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from .supply import Charge, Supply

STORES = ("Battery", "UPS")  # the types of supply that hold a charge


class Power(NamedTuple):
    status: str  # "Charging", "Discharging", "Not charging" or "Full"; empty if nothing tells
    percent: float | None
    charger: bool


class Supplies:
    """The supplies under `root`, found anew at each look. With `names`, only those batteries count."""

    def __init__(self, root: Path, names: Iterable[str] = ()) -> None:
        self._root = root
        self._names = {name.lower() for name in names}
        self._charges: dict[str, Charge] = {}  # as last read

    def nameable(self) -> list[str]:
        """The names that can be given. Some fuel gauges leave their type unknown."""
        return [one.name for one in self._all() if _may_be_named(one)]

    def read(self) -> Power:
        supplies = self._all()
        batteries = self._counted(supplies)
        # A device may list one battery twice, with a status only from its fuel gauge.
        telling = [one for one in batteries if one.text("status")] or batteries
        charger = _on_charger(_online(supplies), {one.text("status") for one in telling})
        self._charges = {one.name: charge for one in batteries if (charge := self._charge(one, charger))}
        percents = {name: charge.percent for name, charge in self._charges.items()}
        if charger:
            statuses = {one.status_on_charger(percents.get(one.name)) for one in telling}
        else:
            statuses = {"Discharging" for _ in batteries}
        status = next(
            (one for one in ("Charging", "Discharging", "Not charging", "Full") if one in statuses), ""
        )
        return Power(status, _mean(list(self._charges.values())), charger)

    def _all(self) -> list[Supply]:
        try:
            return [Supply(folder) for folder in sorted(self._root.iterdir())]
        except OSError:  # the kernel has no such class, or not yet
            return []

    def _counted(self, supplies: Sequence[Supply]) -> list[Supply]:
        if self._names:
            named = [one for one in supplies if one.name.lower() in self._names]
            return [one for one in named if _may_be_named(one) and one.is_present]
        own = [
            one for one in supplies if one.text("type") in STORES and not one.is_peripheral and one.is_present
        ]
        return [one for one in own if one.text("type") == "Battery"] or own

    def _charge(self, battery: Supply, charger: bool) -> Charge | None:
        """Off the charger, the last reading stands in for one that fails: the charge has not risen since."""
        return battery.charge() or (None if charger else self._charges.get(battery.name))


def _may_be_named(supply: Supply) -> bool:
    return supply.text("type") in (*STORES, "Unknown")


def _online(supplies: Sequence[Supply]) -> bool | None:
    """Whether any charger is; None if none tells. `online` is 1 for a fixed voltage and 2 for a programmable one."""
    chargers = [one for one in supplies if one.text("type") != "Battery" and not one.is_peripheral]
    states = [state for one in chargers if (state := one.number("online", least=0)) is not None]
    return any(states) if states else None


def _on_charger(online: bool | None, statuses: set[str]) -> bool:
    if online:
        return True
    if "Discharging" in statuses:  # another that is charging takes its power from this one
        return False
    # Not every charger has a driver. But a gauge may go on saying "Full" when the cable has been pulled.
    return "Charging" in statuses or (online is None and not statuses.isdisjoint({"Full", "Not charging"}))


def _mean(charges: Sequence[Charge]) -> float | None:
    """By size. A battery of unknown size counts as an average one, and a guess from voltage only if it must."""
    charges = [charge for charge in charges if not charge.from_voltage] or charges
    sizes = [charge.size for charge in charges if charge.size]
    weights = [charge.size or (sum(sizes) / len(sizes) if sizes else 1) for charge in charges]
    total = sum(charge.percent * weight for charge, weight in zip(charges, weights, strict=True))
    return round(total / sum(weights), 1) if charges else None
