"""Looking at sysfs without waking a device.

Names, links and the attributes that are fixed when a device is registered come from the kernel's memory. Others call
the driver, which may then use its bus: `brightness` of an LED, `actual_brightness` of a backlight, an IIO channel,
and everything of a power supply but its `type`, even `uevent`. Nothing in this package reads those.
"""

import os
import re
from pathlib import Path

from lumen.bus.sysfs import optional_attribute


def steps_of(folder: Path) -> int | None:
    """The `max_brightness` of an LED or a backlight, if it can be read and leaves something to set."""
    text = optional_attribute(folder / "max_brightness")
    return int(text) if re.fullmatch("[0-9]{1,10}", text) and 0 < int(text) < 2**31 else None


def target_of(link: Path) -> Path | None:
    """Where a link leads, if it leads anywhere."""
    return Path(os.path.realpath(link)) if os.path.exists(link) else None  # noqa: PTH110 (it never raises)


def driver_of(device: Path) -> str:
    """The name of the driver that holds a device, or ""."""
    try:
        return (device / "driver").readlink().name
    except OSError:
        return ""


def strings_of(prop: Path) -> list[str]:
    """The strings of a property of the device tree."""
    return [text for text in optional_attribute(prop).split("\0") if text]
