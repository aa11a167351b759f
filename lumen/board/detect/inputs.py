"""The part of the board file for the light sensor and the buttons that the kernel drives."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from lumen.board.detect.text import comment, listed, switched_off, table
from lumen.bus.evdev import InputDevice, input_devices
from lumen.bus.iio import light_sensors
from lumen.bus.keycodes import CODES
from lumen.bus.sysfs import optional_attribute, same_name

# The keys that are a device's own buttons. A game's buttons and a keyboard's keys are not.
_BUTTONS = {
    "power": "KEY_POWER",
    "up": "KEY_VOLUMEUP",
    "down": "KEY_VOLUMEDOWN",
    "camera": "KEY_CAMERA",
    "focus": "KEY_CAMERA_FOCUS",
    "lock": "KEY_SCREENLOCK",
    "home": "KEY_HOMEPAGE",
    "mode": "BTN_MODE",
    "brighter": "KEY_BRIGHTNESSUP",
    "dimmer": "KEY_BRIGHTNESSDOWN",
}
# A keyboard claims most keys, whether it has them or not. On a Steam Deck or an N900, it does have these.
_ON_A_KEYBOARD = ("up", "down")
_LETTERS = frozenset(CODES[f"KEY_{letter}"] for letter in "QWERTYUIOPASDFGHJKLZXCVBNM")
_BUS_USB, _BUSES_OF_OTHERS = (
    "0003",
    ("0005", "0006", "001e"),
)  # Bluetooth, virtual and HDMI's CEC (linux/input.h)
_ACCESSORY = re.compile(r"jack|headset|headphone|hdmi|(?<![a-z])(cec|ir)(?![a-z])|remote", re.IGNORECASE)
_LONGEST_NAME = 255


class Button(NamedTuple):
    name: str
    device: str
    doubt: str | None  # why it is only offered


def sensor_lines(root: Path, *, elsewhere: bool) -> list[str]:
    """The best light sensor in a folder like /sys/bus/iio/devices, which the file names if it is `elsewhere`."""
    sensors = [one for one in light_sensors(root) if 0 < len(one.name) <= _LONGEST_NAME]
    if not sensors:
        return []
    best, *others = sorted(sensors, key=lambda sensor: not sensor.in_lux)
    namesakes = [one for one in sensors if same_name(one.name, best.name)]
    remarks = ["The light sensor."]
    if not best.in_lux:
        remarks.append(
            "It does not measure in lux: set `factor` to the lux that one of its units stands for."
        )
    if others:
        remarks.append(
            f"There is also {listed(f'{one.name} at {one.told_from(sensors)}' for one in others)}."
        )
    keys = table(
        "sensors.light",
        iio=best.name,
        device=best.told_from(namesakes) if len(namesakes) > 1 else None,
        factor=None if best.in_lux else 1.0,
        root=str(root) if elsewhere else None,
    )
    return [*comment(" ".join(remarks)), *keys, ""]


def find_buttons(root: Path) -> list[Button]:
    """The device's own buttons in a folder like /sys/class/input, each on the likeliest device that has its key."""
    found = []
    for device in input_devices(root):
        folder = root / device.node / "device"
        bus = optional_attribute(folder / "id/bustype")
        if (
            bus in _BUSES_OF_OTHERS
            or _ACCESSORY.search(device.name)
            or not 0 < len(device.name) <= _LONGEST_NAME
        ):
            continue
        doubt, keys = _doubt(device, bus), _keys(device, folder)
        names = _ON_A_KEYBOARD if doubt else _BUTTONS
        found += [Button(name, device.name, doubt) for name in names if CODES[_BUTTONS[name]] in keys]
    found.sort(key=lambda button: button.doubt is not None)
    best = (next((button for button in found if button.name == name), None) for name in _BUTTONS)
    return [button for button in best if button]


def button_lines(buttons: list[Button], *, elsewhere: bool) -> Iterator[str]:
    said = None
    if buttons:
        where = " They are looked for in /dev/input of the machine that runs this board." * elsewhere
        yield from comment(f"Buttons. Lumen reads only these keys, and other programs still get them.{where}")
    for button in sorted(buttons, key=lambda button: button.doubt or ""):
        if button.doubt and button.doubt != said:
            yield from comment(said := button.doubt)
        lines = table(f"buttons.{button.name}", key=_BUTTONS[button.name], device=button.device)
        yield from switched_off(lines) if button.doubt else lines
        yield ""


def _doubt(device: InputDevice, bus: str) -> str | None:
    if not _LETTERS.isdisjoint(device.keys):
        return (
            f"{device.name} is a keyboard. Take the # away only if these are the device's own buttons: "
            "the service would then be allowed to open it, and a plugin could read what is typed."
        )
    if bus == _BUS_USB:
        return f"{device.name} is on USB. Take the # away if it is built in."
    return None


def _keys(device: InputDevice, folder: Path) -> frozenset[int]:
    """The bitmap of keys is in the words of the machine that it came from, which a copy does not tell.

    `modalias` lists the codes themselves, from KEY_MUTE up, and so has all that a button may be.
    """
    codes = re.search("-e[0-9A-F,]*k((?:[0-9A-F]+,)*)", optional_attribute(folder / "modalias"))
    return frozenset(int(code, 16) for code in codes[1].split(",")[:-1]) if codes else device.keys
