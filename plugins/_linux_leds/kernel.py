"""What the compiler and the simulator take a device to be.

The running kernel is asked if it has that device. Otherwise, as when another machine's board is simulated, the
device is a usual one.
"""

import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lumen import HardwareError

from .channels import Layout
from .panel import Panel

if TYPE_CHECKING:
    from ..linux_leds import Backlight, KernelLeds, Led

NO_TRIGGER = "the kernel has no pattern trigger (sudo modprobe ledtrig-pattern, and restart lumen)"

_USUAL_HZ = 250
_CLOCK_MONOTONIC_COARSE = 6  # its resolution is the kernel's tick


class Kernel(NamedTuple):
    has_patterns: bool
    hz: int


def kernel_of(chip: "KernelLeds", led: "Led") -> Kernel:
    # The file lists the triggers, with the one in use in brackets.
    if "[" in (triggers := _text(chip, led, "trigger")):
        hz = chip.tick_hz or round(1 / time.clock_getres(_CLOCK_MONOTONIC_COARSE))
        return Kernel(not {"pattern", "[pattern]"}.isdisjoint(triggers.split()), min(hz, 1000))
    return Kernel(chip.bus == "sim" or not lacks_triggers(chip.folder(led)), chip.tick_hz or _USUAL_HZ)


def lacks_triggers(folder: Path) -> bool:
    """Whether this is an LED of a kernel that was built without CONFIG_LEDS_TRIGGERS."""
    with suppress(OSError, ValueError):
        return (folder / "brightness").exists() and not (folder / "trigger").exists()
    return False


def channels_of(chip: "KernelLeds", led: "Led") -> tuple[str, str]:
    """A multicolour LED's `multi_index` and `multi_max_intensity`."""
    if index := _text(chip, led, "multi_index"):
        return index, _text(chip, led, "multi_max_intensity")
    return _usual_index(led), ""


def layout_of(chip: "KernelLeds", led: "Led") -> Layout:
    try:
        return Layout(led, *channels_of(chip, led))
    except HardwareError:  # the driver reports it
        return Layout(led, _usual_index(led))


def panel_of(chip: "KernelLeds", backlight: "Backlight") -> Panel:
    try:
        return Panel.of(backlight, _text(chip, backlight, "max_brightness"), _text(chip, backlight, "scale"))
    except HardwareError:  # the driver reports it
        return Panel.of(
            backlight, str(backlight.max_brightness or max(backlight.min_brightness or 0, 255)), ""
        )


def _usual_index(led: "Led") -> str:
    return " ".join(["green", "red", "blue", *led.channels] * led.zones)


def _text(chip: "KernelLeds", device: "Led | Backlight", file: str) -> str:
    with suppress(OSError, ValueError):
        return "" if chip.bus == "sim" else (chip.folder(device) / file).read_text().strip()
    return ""
