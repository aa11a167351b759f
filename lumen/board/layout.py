"""What a board file may leave unsaid about its lights: their roles, their positions and the groups that go by role."""

import re
from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from lumen.chips.wiring import Role, Wiring
from lumen.effects.places import Place, places_at

ALL = "all"

# The names that scenes and plugins ask for. Where a board has no such light or group, roles stand in.
_ROLES_BY_GROUP: dict[str, set[Role]] = {
    ALL: {"keys", "indicator", "accent"},
    "status": {"indicator"},
    "backlight": {"screen"},
    "keys": {"keys"},
    "flash": {"flash"},
}

# The first that fits wins, so that "kbd_backlight" is not a screen.
_WORDS_BY_ROLE: dict[Role, set[str]] = {
    "flash": {"flash", "flashlight", "torch"},
    "keys": {"key", "keys", "keypad", "keyboard", "kbd", "button", "buttons"},
    "indicator": {"status", "indicator", "notification", "notify", "charging", "charge", "battery", "power"},
    "screen": {"screen", "backlight", "display", "lcd"},
}
_ROLE_BY_OUTPUT: dict[str, Role] = {"wled1_4": "screen", "wled5_6": "keys"}


def guess_role(name: str, outputs: Sequence[str]) -> Role:
    """A flash driver's output makes a flash. Otherwise the light's name decides, and then its output's."""
    if "flash" in outputs:
        return "flash"
    role = _role_in(name) or _ROLE_BY_OUTPUT.get(outputs[0]) or _role_in(outputs[0]) or "accent"
    if len(outputs) == 3 and role in ("screen", "flash") and name not in _WORDS_BY_ROLE[role]:
        return "accent"  # a coloured light called "screen_left" is beside the screen
    return role


def _role_in(name: str) -> Role | None:
    words = re.findall("[a-z]+", name.lower())
    return next((role for role, known in _WORDS_BY_ROLE.items() if known.intersection(words)), None)


def with_positions(lights: Sequence[Wiring]) -> list[Wiring]:
    """Lights that have no position stand in a row: across the middle, or along the bottom if others have one."""
    row = [light.name for light in lights if not light.placed]
    y = 0.5 if len(row) == len(lights) else 1.0
    positions = {name: (round((index + 0.5) / len(row), 4), y) for index, name in enumerate(row)}
    return [replace(light, position=positions.get(light.name, light.position)) for light in lights]


def groups_by_role(lights: Iterable[Wiring]) -> dict[str, tuple[str, ...]]:
    """The usual names, each with its lights from left to right. A name that would have none is left out."""
    ordered = sorted(lights, key=lambda light: light.position)
    groups = {
        name: tuple(light.name for light in ordered if light.role in roles)
        for name, roles in _ROLES_BY_GROUP.items()
    }
    return {name: members for name, members in groups.items() if members}


def places_of(group: Sequence[Wiring]) -> list[Place]:
    """Where each light stands in a group, as effects see it."""
    return places_at([light.position for light in group], measured=all(light.placed for light in group))
