"""A board file for a machine, from what its sysfs and device tree show. No device is opened, written or woken."""

from pathlib import Path

from lumen.board.detect.backlights import find_backlight
from lumen.board.detect.chips import DEVICE_TREE, chip_lines, find_chips
from lumen.board.detect.closing import find_batteries, left_out_lines, plugin_lines
from lumen.board.detect.inputs import button_lines, find_buttons, sensor_lines
from lumen.board.detect.kernel import kernel_lines
from lumen.board.detect.leds import LeftOut, find_lamps
from lumen.board.detect.lights import Names, choose_lights
from lumen.board.detect.sysfs import strings_of, target_of
from lumen.board.detect.text import comment, is_writable, table
from lumen.board.file import VERSION
from lumen.bus.sysfs import entries, optional_attribute
from lumen.errors import HardwareError, InputError, printable

__all__ = ["detect_board"]


def detect_board(root: Path = Path("/")) -> str:
    """The text of a board file for the machine whose /sys is in `root`. Raises `HardwareError` if it has no light."""
    root = _checked(root)
    elsewhere = root != Path("/")
    leds, supplies = root / "sys/class/leds", root / "sys/class/power_supply"
    left_out, names = LeftOut(), Names()
    lamps = find_lamps(leds, left_out)
    backlight = find_backlight(root / "sys/class/backlight", lamps, left_out)
    choices, groups = choose_lights(lamps, names, left_out)
    notes = [*chip_lines(find_chips(root), lamps, names), *left_out_lines(left_out)]
    lights = [light for choice in choices if not choice.doubt for light in choice.lights]
    if not (lights or backlight):
        doubts = (line for choice in choices for line in comment(f"{choice.lamp.label}: {choice.doubt}"))
        raise _no_lights(root, [*doubts, *notes])
    sensor = sensor_lines(root / "sys/bus/iio/devices", elsewhere=elsewhere)
    buttons, batteries = find_buttons(root / "sys/class/input"), find_batteries(supplies)
    own_buttons = [button.name for button in buttons if not button.doubt]
    parts = {
        "status light": "status" in (*lights, *groups),
        "backlight": backlight,
        "light sensor": sensor,
        "button": own_buttons,
        "battery": batteries,
    }
    sections = (
        _heading(root),
        kernel_lines(choices, backlight, leds if elsewhere else None),
        _group_lines(groups),
        sensor,
        button_lines(buttons, elsewhere=elsewhere),
        notes,
        plugin_lines(
            [part for part in parts if parts[part]], batteries, own_buttons, supplies if elsewhere else None
        ),
    )
    return "\n\n".join(filter(None, ("\n".join(lines).strip() for lines in sections))) + "\n"


def _checked(root: Path) -> Path:
    root = target_of(root) or root
    if not is_writable(str(root)):
        raise InputError(f"{printable(str(root))}: a board file cannot hold this name; rename the folder")
    if root != Path("/") and not entries(root / "sys"):
        raise InputError(
            f"{printable(str(root / 'sys'))} is missing, empty or unreadable; give the folder that holds a copy of /sys"
        )
    return root


def _heading(root: Path) -> list[str]:
    dmi = (optional_attribute(root / "sys/class/dmi/id" / file) for file in ("sys_vendor", "product_name"))
    model = " ".join(strings_of(root / DEVICE_TREE / "model") or dmi).strip()
    return [
        *comment(f"{model or 'This machine'}, as `lumen board --detect` found it."),
        *comment("Names and roles are guesses. After a change, run `lumen check --board` on this file."),
        "",
        f"version = {VERSION}",
    ]


def _group_lines(groups: dict[str, list[str]]) -> list[str]:
    if not groups:
        return []
    order = "Several lights under one name, in the order in which a chase runs."
    return [*comment(order), *table("groups", **groups)]


def _no_lights(root: Path, notes: list[str]) -> HardwareError:
    problem = (
        f"{printable(str(root / 'sys/class'))} has no LED or backlight that lumen can use. Load their drivers, "
        "or write a board file for a chip on I2C or SPI: `lumen service board` prints one to start from"
    )
    return HardwareError("\n".join([problem, *notes]).rstrip())
