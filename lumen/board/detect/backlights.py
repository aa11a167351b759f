"""Choosing the screen's backlight (Linux, Documentation/ABI/stable/sysfs-class-backlight)."""

import re
from pathlib import Path
from typing import NamedTuple

from lumen.board.detect.leds import Lamp, LeftOut, why_unusable
from lumen.board.detect.sysfs import steps_of
from lumen.bus.sysfs import entries, optional_attribute

_TYPES = ("firmware", "platform", "raw")  # in the kernel's order of preference
_SECOND_SCREEN = re.compile("ddcci|appletb|touchbar|screenpad")


class Backlight(NamedTuple):
    name: str
    max_brightness: int | None
    scale: str | None = None
    among_leds: bool = False


def find_backlight(root: Path, lamps: list[Lamp], left_out: LeftOut) -> Backlight | None:
    """The best in a folder like /sys/class/backlight, or else among the `lamps`. The others go into `left_out`."""
    best = _best_in(root, left_out)
    for led in (led for lamp in lamps if lamp.purpose == "screen" for led in lamp.leds):
        if best:
            left_out[led.name] = f"lights a screen, and the screen is set through {best.name}"
        else:
            best = Backlight(led.name, led.steps, among_leds=True)
    return best


def _best_in(root: Path, left_out: LeftOut) -> Backlight | None:
    usable = []
    for folder in entries(root):
        if _SECOND_SCREEN.search(folder.name):
            left_out[folder.name] = "is the backlight of a monitor or a second screen"
        elif reason := why_unusable(folder):
            left_out[folder.name] = reason
        else:
            usable.append(folder)
    if not usable:
        return None
    best, *others = sorted(usable, key=_rank)
    for folder in others:
        left_out[folder.name] = (
            f"is a backlight of the type {_type(folder)}, and {best.name} ({_type(best)}) comes first. "
            "If the screen does not follow, name this one instead"
        )
    scale = optional_attribute(best / "scale")
    return Backlight(best.name, steps_of(best), scale if scale in ("linear", "non-linear") else None)


def _type(folder: Path) -> str:
    return kind if (kind := optional_attribute(folder / "type")) in _TYPES else "unknown"


def _rank(folder: Path) -> tuple[int, bool]:
    """With two graphics chips each has a raw one, and the right one hangs on the connector that is in use."""
    return (*_TYPES, "unknown").index(_type(folder)), optional_attribute(
        folder / "device/enabled"
    ) != "enabled"
