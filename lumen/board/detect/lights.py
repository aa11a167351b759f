"""Which lamps a board takes, under which names and in which roles."""

import re
from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

from lumen.board.detect.leds import Lamp, LeftOut
from lumen.board.detect.purposes import Purpose
from lumen.chips.wiring import Role

_MOST_LIGHTS = 200  # well within what a board may have, and what one line of it can list
_MOST_ZONES = 32  # of one LED; one that has more is a single light
_LONGEST_NAME = 30

# The names that the bundled scenes and plugins ask for, and that no other light may have.
_USUAL = ("status", "ring", "keys", "backlight", "flash", "all")
_ROLES: dict[Purpose, Role] = {
    "status": "indicator",
    "charging": "indicator",
    "activity": "indicator",
    "power": "indicator",
    "keys": "keys",
    "flash": "flash",
}
_FIT_FOR_STATUS: tuple[Purpose, ...] = ("status", "charging", "ring", "other", "activity", "power")


class Choice(NamedTuple):
    """A lamp on the board. With a `doubt` it is only offered, in lines that are commented out."""

    lamp: Lamp
    output: str
    lights: tuple[str, ...]  # one for each zone
    role: Role
    doubt: str | None


class Names:
    """Hands out names, each of them once."""

    def __init__(self) -> None:
        self._taken = set(_USUAL)

    def take(self, wanted: str, zones: int = 1) -> tuple[str, tuple[str, ...]]:
        """A free name like the `wanted` one, and the names of its lights. A zone's is that name and its number."""
        for number in count(1):
            name = wanted if number == 1 else f"{wanted}-{number}"
            name += "_" if zones > 1 and name[-1].isdigit() else ""
            lights = tuple(f"{name}{zone + 1}" for zone in range(zones)) if zones > 1 else (name,)
            if self._taken.isdisjoint(lights):
                break
        self._taken.update(lights)
        return name, lights

    def take_usual(self, name: str, zones: int) -> tuple[str, tuple[str, ...]]:
        self._taken.discard(name)
        try:
            return self.take(name, zones)
        finally:
            self._taken.add(name)


def choose_lights(
    lamps: list[Lamp], names: Names, left_out: LeftOut
) -> tuple[list[Choice], dict[str, list[str]]]:
    """The lamps with their names, and the groups that give several of them a usual name."""
    lamps = list(_within_limits([lamp for lamp in lamps if lamp.purpose != "screen"], left_out))
    status = _best_for_status(lamps)
    flash = min((lamp for lamp in lamps if lamp.purpose == "flash"), key=_flash_rank, default=None)
    doubts = {lamp: None if lamp == status else _doubt(lamp, flash) for lamp in lamps}
    sure = [lamp for lamp in lamps if not doubts[lamp]]
    families = {
        "status": [status] if status and status.purpose != "ring" else [],
        "keys": [lamp for lamp in sure if lamp.purpose == "keys"],
        "ring": [lamp for lamp in sure if lamp.purpose == "ring"],
        "flash": [lamp for lamp in sure if lamp.purpose == "flash"],
    }
    choices, groups = {}, {}
    for usual, family in families.items():
        for number, lamp in enumerate(family, 1):
            named = names.take_usual(f"{usual}{number if len(family) > 1 else ''}", _zones(lamp))
            choices[lamp] = Choice(lamp, *named, "indicator" if usual == "status" else _role(lamp), None)
        if (members := [light for lamp in family for light in choices[lamp].lights]) not in ([], [usual]):
            groups[usual] = members
    if status and status.purpose == "ring":
        groups["status"] = groups.get("ring", ["ring"])
    for lamp in lamps:
        if lamp not in choices:
            choices[lamp] = Choice(
                lamp, *names.take(_slug(lamp.label), _zones(lamp)), _role(lamp), doubts[lamp]
            )
    return list(choices.values()), groups


def _within_limits(lamps: list[Lamp], left_out: LeftOut) -> Iterator[Lamp]:
    """If there are too many, as on a keyboard with an LED for each key, the keys are what is left out."""
    lights = 0
    for lamp in sorted(lamps, key=lambda lamp: (lamp.purpose != "status", lamp.purpose == "keys")):
        if (lights := lights + _zones(lamp)) > _MOST_LIGHTS:
            left_out |= {led.name: f"would make more than {_MOST_LIGHTS} lights" for led in lamp.leds}
        else:
            yield lamp


def _best_for_status(lamps: list[Lamp]) -> Lamp | None:
    """One that is meant for it. Otherwise one that is idle, and as a last resort one that shows something else."""

    def rank(lamp: Lamp) -> tuple[bool, int, bool]:
        busy = lamp.purpose != "status" and _doubt(lamp, None) is not None
        return busy, _FIT_FOR_STATUS.index(lamp.purpose), not lamp.in_color

    return min((lamp for lamp in lamps if lamp.purpose in _FIT_FOR_STATUS), key=rank, default=None)


def _flash_rank(lamp: Lamp) -> tuple[bool, bool]:
    return "flash_strobe" not in lamp.leds[0].files, "white" not in lamp.label


def _doubt(lamp: Lamp, best_flash: Lamp | None) -> str | None:
    if lamp.purpose == "flash":
        if "flash_strobe" not in lamp.leds[0].files:
            return (
                "Its name says that it is a flash, but its driver has no torch mode. Full brightness may be a "
                "current that burns it if it stays on, so find out what it can take first."
            )
        return None if lamp == best_flash else "It is a second flash, and two together get hotter."
    if lamp.purpose == "power":
        return "It shows that the device is on, and under lumen it would be dark."
    if lamp.trigger and lamp.purpose not in ("keys", "ring"):
        return f"The kernel's trigger {lamp.trigger} drives it, and lumen would end that."
    return None


def _role(lamp: Lamp) -> Role:
    return _ROLES.get(lamp.purpose, "accent")


def _zones(lamp: Lamp) -> int:
    return zones if (zones := lamp.leds[0].zones) <= _MOST_ZONES else 1


def _slug(label: str) -> str:
    """It has no underscore, so that it cannot be the same as an output of another light."""
    return "-".join(re.findall("[a-z0-9]+", label.lower()))[:_LONGEST_NAME].rstrip("-") or "led"
