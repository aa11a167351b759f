"""The faults of one file, and the lines on which its keys stand."""

import re
from functools import cached_property
from typing import TypeAlias

from lumen.errors import InputError, printable, quoted

MAX_FAULTS = 50  # listed; the rest are counted

Place: TypeAlias = tuple[str | int, ...]  # keys in lower case, and positions in lists

_HEADER = re.compile(r"\[\[?([^\[\]=,]+)\]\]?\s*(?:#|$)")
_ASSIGNMENT = re.compile(r"([^=#\[{]+)=")


class Faults:
    def __init__(self, text: str, source: str) -> None:
        self._text = text
        self._source = printable(source)
        self._found: list[tuple[int, str]] = []

    def add(self, line: int, message: str) -> None:
        """Note a fault. Line 0 stands for the file as a whole."""
        self._found.append((line, message))

    def line_of(self, place: Place) -> int:
        """The line of this key, or else of the nearest table around it."""
        while place and place not in self._lines:
            place = place[:-1]
        return self._lines.get(place, 0)

    def check(self) -> None:
        """Raise an `InputError` with a line for each fault, in the file's order, if there are any."""
        found = sorted(dict.fromkeys(self._found), key=lambda fault: fault[0])
        lines = [f"{self._source}{f':{line}' if line else ''}: {text}" for line, text in found[:MAX_FAULTS]]
        if len(found) > MAX_FAULTS:
            lines.append(f"and {len(found) - MAX_FAULTS} more")
        if len(found) > 1:
            lines.insert(0, f"{self._source} has {len(found)} faults:")
        if lines:
            raise InputError("\n  ".join(lines))

    @cached_property
    def _lines(self) -> dict[Place, int]:
        # tomllib keeps no positions. This is only a guide for messages, so a rough reading will do.
        lines: dict[Place, int] = {}
        table: Place = ()
        for number, line in enumerate(self._text.split("\n"), 1):
            if match := _HEADER.match(line.strip()):
                place = table = _keys(match[1])
            elif match := _ASSIGNMENT.match(line):
                place = table + _keys(match[1])
            else:
                continue
            for length in range(1, min(len(place), 8) + 1):
                lines.setdefault(place[:length], number)
        return lines


def dotted(place: Place) -> str:
    """A place as the user would write it, such as `lights.status.outputs[2]`."""
    return "".join(
        f"[{key}]"
        if isinstance(key, int)
        else f".{key if re.fullmatch(r'[-0-9a-z_]{1,60}', key) else quoted(key)}"
        for key in place
    ).removeprefix(".")


def _keys(text: str) -> Place:
    return tuple(key.strip().strip("\"'").lower() for key in text.split(".", 8))
