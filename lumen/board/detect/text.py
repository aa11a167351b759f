"""Writing TOML with comments, from names that may hold any character."""

import re
import textwrap
from collections.abc import Iterable, Mapping, Sequence

from lumen.errors import printable

_WIDTH = 110


def table(header: str, /, **keys: object) -> list[str]:
    """The lines of a table. Keys that are None are left out."""
    return [f"[{header}]", *_pairs(keys)]


def value(item: object) -> str:
    match item:
        case bool():
            return str(item).lower()
        case str():
            return f'"{"".join(map(_escaped, item))}"'
        case Mapping():
            return f"{{ {', '.join(_pairs(item))} }}"
        case Sequence():
            return f"[{', '.join(map(value, item))}]"
    return str(item)


def comment(text: str, hanging: str = "") -> list[str]:
    """A paragraph, with each line but the first indented by `hanging`."""
    lines = textwrap.wrap(printable(text), _WIDTH, subsequent_indent=hanging, break_on_hyphens=False)
    return [f"# {line}" for line in lines]


def switched_off(lines: Iterable[str]) -> list[str]:
    """Lines that the user may switch on. With no space after the `#`, they stand out from prose."""
    return [re.sub(r"^( *)(?=[^ #])", r"\1#", line) for line in lines]


def listed(words: Iterable[str]) -> str:
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last


def is_writable(name: str) -> bool:
    """A file's name is any bytes, and TOML holds only Unicode."""
    return not any("\ud800" <= char <= "\udfff" for char in name)


def _pairs(keys: Mapping[str, object]) -> list[str]:
    return [f"{key} = {value(item)}" for key, item in keys.items() if item is not None]


def _escaped(char: str) -> str:
    if char in '"\\':
        return f"\\{char}"
    return char if char.isprintable() else f"\\U{ord(char):08X}"
