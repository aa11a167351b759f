"""What all effects share: a text form, and the checks on their arguments."""

from collections.abc import Collection
from typing import TypeVar

from lumen.effects.color import Color
from lumen.errors import InputError, opening, quoted, suggestion

T = TypeVar("T")

MIN_SECONDS = 1e-3
MAX_SECONDS = 366 * 86_400.0
MAX_TIMES = 1_000_000_000


class Effect:
    """An immutable value that says what a light does over time. `str(effect)` is its text form."""

    @property
    def text(self) -> str:
        raise NotImplementedError

    def __str__(self) -> str:
        return self.text

    def __repr__(self) -> str:
        return self.text


class Bracketed(tuple[object, ...]):
    """What effect text has in square brackets. It counts as a list, and is a tuple because effects are immutable."""


def is_color(value: object, *, lists_too: bool = True) -> bool:
    """Whether it is meant as one colour, and not as several: a tuple of numbers is, and so is a list of three."""
    if not isinstance(value, tuple | list):
        return True
    if isinstance(value, list | Bracketed) and not (lists_too and len(value) == 3):
        return False
    return all(hasattr(item, "__float__") for item in value)


def call_text(name: str, /, *args: object, **options: object) -> str:
    """The text of a call. Options that are None are left out."""
    named = (f"{key}={literal(value)}" for key, value in options.items() if value is not None)
    return f"{name}({', '.join((*map(literal, args), *named))})"


def literal(value: object) -> str:
    """A value as it is written in effect text."""
    if isinstance(value, Color):
        if any(round(level * 255) / 255 != level for level in value):
            return literal(value.r if min(value) == max(value) else tuple(value))
        return name if (name := str(value)).isalpha() else repr(name)
    if isinstance(value, tuple):
        return f"({', '.join(map(literal, value))})"
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    return repr(value).removesuffix(".0") if isinstance(value, float) else repr(value)


def number(name: str, value: object, low: float, high: float, unit: str = "") -> float:
    """`value` as a float, if it is a number from `low` to `high`."""
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        raise InputError(f"{name} is {quoted(value)}, but must be a number{unit and ' of '}{unit}")
    if not low <= value <= high:  # type: ignore[operator]
        shown = "huge" if isinstance(value, int) and abs(value) > 1e30 else value
        raise InputError(f"{name} is {shown}, but must be from {low:.10g} to {high:.10g} {unit}".rstrip())
    return float(value)


def seconds(name: str, value: object, *, zero: bool = False) -> float:
    """`value` as a length of time, which may be nothing only if `zero`."""
    return number(name, value, 0 if zero else MIN_SECONDS, MAX_SECONDS, "seconds")


def whole(name: str, value: object, low: int = 1, high: int = MAX_TIMES) -> int:
    """`value` as an int, if it is a whole number from `low` to `high`."""
    amount = number(name, value, low, high)
    if not amount.is_integer():
        raise InputError(f"{name} is {value}, but must be a whole number")
    return int(amount)


def choice(name: str, value: object, choices: Collection[T]) -> T:
    """The one of `choices` that `value` names, in any letter case."""
    given = opening(value, 100)
    for known in choices:
        if given.lower() == str(known):
            return known
    raise InputError(f"{name} cannot be {quoted(value)}; {suggestion(given, map(str, choices))}")


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool):
        raise InputError(f"{name} is {quoted(value)}, but must be True or False")
    return value
