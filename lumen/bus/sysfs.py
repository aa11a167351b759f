"""Reading what the kernel says of a device in sysfs."""

import re
from pathlib import Path

_PAGE = 4096  # bytes; no attribute is longer


def entries(folder: Path) -> list[Path]:
    """What a folder holds, with "led2" before "led10". A folder that cannot be listed holds nothing."""
    try:
        return sorted(folder.iterdir(), key=_by_numbers)
    except OSError:
        return []


def read_attribute(path: Path) -> str:
    """The text of an attribute. Its driver may block, or fail with any `OSError`."""
    with path.open("rb", buffering=0) as file:
        return (file.read(_PAGE) or b"").decode(errors="replace").strip()


def optional_attribute(path: Path) -> str:
    """The text of an attribute, or "" if the device lacks it or has just gone."""
    try:
        return read_attribute(path)
    except OSError:
        return ""


def same_name(one: str, other: str) -> bool:
    """Whether a name in the board file means a name of the kernel's."""
    return one.strip().casefold() == other.strip().casefold()


def _by_numbers(path: Path) -> list[str | int]:
    return [int(part) if at % 2 else part for at, part in enumerate(re.split("([0-9]+)", path.name))]
