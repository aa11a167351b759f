"""The udev rules that give the service the devices of its board.

They change only a device's owner. Its group and mode stay, so the desktop keeps whatever access it had.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from lumen.board import Board
from lumen.board.model import KeyWiring
from lumen.bus.sysfs import same_name
from lumen.daemon.paths import GROUP

Devices = dict[str, list[str]]  # by udev subsystem, the conditions that pick each device

_EVERY_BUS: Devices = {
    "i2c-dev": ['KERNEL=="i2c-[0-9]*"'],
    "spidev": ['KERNEL=="spidev*"'],
    "gpio": ['KERNEL=="gpiochip*"'],
}
_OWN_THE_NODE = f'OWNER="{GROUP}"'
_OWN_THE_FILES = {
    # On a change too, because a trigger brings files of its own.
    "leds": f'''ACTION=="add|change", RUN+="/bin/chown -R {GROUP} '/sys%p'"''',
    # Each step of a fade is a change with a SOURCE, and must not start a process. `udevadm trigger` has none.
    "backlight": f'''ACTION=="add|change", ENV{{SOURCE}}=="", RUN+="/bin/chown {GROUP} '/sys%p/brightness'"''',
}
_UNNAMED = {
    "leds": "# The board does not name its LEDs, so they need rules of your own.",
    "input": "# The board's keys are a keyboard's. Name its device in the board file, and install again.",
}
_FIRST_IN_MODALIAS = 0x71  # KEY_MUTE; the keys below it are those for typing


def devices_of(board: Board, input_names: Iterable[str] = ()) -> Devices:
    """The devices that the daemon opens or writes. A light sensor is not one: anyone may read it."""
    real = [chip for chip in board.chips.values() if chip.bus != "sim"]
    in_sysfs = [chip for chip in real if chip.bus == "sysfs"]
    pins = [getattr(chip, role) for chip in real for role in chip.PINS]
    pins += () if board.simulated else board.button_pins
    names = {
        "i2c-dev": {f"i2c-{chip.bus[4:]}" for chip in real if chip.bus.startswith("i2c:")},
        "spidev": {f"spidev{chip.bus[4:]}" for chip in real if chip.bus.startswith("spi:")},
        "gpio": {pin.partition(":")[0] for pin in pins if pin},
        "leds": {led.name for chip in in_sysfs for led in getattr(chip, "leds", ())},
        "backlight": set(),
    }
    for chip in in_sysfs:  # some kernels have the screen's backlight among their LEDs
        among_leds = Path(getattr(chip, "backlight_root", None) or "").name == "leds"
        names["leds" if among_leds else "backlight"] |= {one.name for one in getattr(chip, "backlights", ())}
    devices = {
        subsystem: [f'KERNEL=="{_pattern(name)}"' for name in sorted(found)]
        for subsystem, found in names.items()
        if found
    }
    # A plugin's chip may be in sysfs without listing its LEDs. The unit lets it write there all the same.
    if any(not (getattr(chip, "leds", ()) or getattr(chip, "backlights", ())) for chip in in_sysfs):
        devices.setdefault("leds", [])
    if board.key_buttons:
        present = list(input_names)
        devices["input"] = sorted(
            {one for key in board.key_buttons.values() for one in _sources(key, present)}
        )
    return devices if devices or board.sensors else _EVERY_BUS


def udev_rules(devices: Devices) -> str:
    lines = [
        "# Written by `lumen service`. The daemon's user owns these devices, and their groups stay as they are."
    ]
    if devices is _EVERY_BUS:
        lines.append(
            "# No board with real chips was given, so this is every bus. Narrow it with --board FILE."
        )
    for subsystem, conditions in devices.items():
        action = _OWN_THE_FILES.get(subsystem, _OWN_THE_NODE)
        lines += [f'SUBSYSTEM=="{subsystem}", {one}, {action}' for one in conditions] or [_UNNAMED[subsystem]]
    return "".join(f"{line}\n" for line in lines)


def _sources(key: KeyWiring, present: list[str]) -> list[str]:
    """The conditions for the devices of a key. A keyboard is given only to a board that names it."""
    if key.device:
        spellings = {key.device.strip(), *(name for name in present if same_name(name, key.device))}
        return [f'KERNEL=="event*", ATTRS{{name}}=="{_pattern(name)}"' for name in spellings]
    if key.code < _FIRST_IN_MODALIAS:
        return []
    has_it = f'ATTRS{{modalias}}=="input:*[k,]{key.code:X},*"'
    return [f'KERNEL=="event*", {has_it}, ENV{{ID_INPUT_KEYBOARD}}!="1"']


def _pattern(name: str) -> str:
    """A name as udev matches it, with a `?` for each byte that would mean something else in a rule."""
    return re.sub(rb"[^-\w:.,+@#() ]", b"?", name.encode()).decode()
