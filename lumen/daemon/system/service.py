"""The files that make lumen a system service: the unit, its user, its devices, its config and the bridge."""

import re
import sys
from collections.abc import Iterable
from pathlib import Path
from string import Template
from typing import NamedTuple

from lumen.board import Board
from lumen.daemon.paths import GROUP, SYSTEM_CONFIG
from lumen.daemon.system.udev import Devices, devices_of, udev_rules

_TEMPLATES = Path(__file__).with_name("templates")
# By udev subsystem: the kind of device as /proc/devices names it, and the access. Keys are only ever read.
_KINDS = {
    "i2c-dev": "char-i2c rw",
    "spidev": "char-spi rw",
    "gpio": "char-gpiochip rw",
    "input": "char-input r",
}
# With underscores, because some versions of modprobe@.service read a hyphen as a slash.
_MODULES = {"i2c-dev": "i2c_dev", "spidev": "spidev", "leds": "ledtrig_pattern", "input": "evdev"}
_BRIDGE = "lumen-bridge.service"


class File(NamedTuple):
    path: Path
    text: str
    users: bool = False  # it is the user's to edit


def service_files(
    board: Board, board_text: str, *, audio: bool = True, input_names: Iterable[str] = ()
) -> dict[str, File]:
    """They give access to the board's devices, or to every bus if it names none.

    `input_names` are those of the machine's input devices, which the board may have in another letter case.
    """
    devices = devices_of(board, input_names)
    return {
        "unit": File(Path("/etc/systemd/system/lumen.service"), _unit(devices, audio)),
        "sysusers": File(Path("/etc/sysusers.d/lumen.conf"), _sysusers()),
        "udev": File(Path("/etc/udev/rules.d/70-lumen.rules"), udev_rules(devices)),
        "bridge": bridge_file(Path("/etc/systemd/user")),
        "board": File(SYSTEM_CONFIG / "board.toml", board_text, users=True),
        "config": File(SYSTEM_CONFIG / "lumen.toml", (_TEMPLATES / "lumen.toml").read_text(), users=True),
    }


def bridge_file(folder: Path) -> File:
    """The unit of `lumen bridge`, for a folder of user units."""
    return File(folder / _BRIDGE, _filled(_BRIDGE))


def hidden_from_the_service() -> Path | None:
    """A part of this installation that the unit's sandbox hides, if there is one."""
    parts = (Path(sys.executable), Path(sys.executable).resolve(), Path(__file__).parents[2])
    hidden = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")
    return next((part for part in parts if any(map(part.is_relative_to, hidden))), None)


def _unit(devices: Devices, audio: bool) -> str:
    lines = [f"DeviceAllow={kind}" for subsystem, kind in _KINDS.items() if subsystem in devices]
    lines += ["DeviceAllow=char-alsa rw", "SupplementaryGroups=audio"] if audio else []
    lines += ["ReadWritePaths=/sys/devices"] if devices.keys() & {"leds", "backlight"} else []
    modules = [module for subsystem, module in _MODULES.items() if subsystem in devices] + ["snd"] * audio
    return _filled(
        "lumen.service",
        modules=" ".join(f"modprobe@{module}.service" for module in modules),
        devices="\n".join(lines),
    )


def _filled(template: str, **values: str) -> str:
    text = (_TEMPLATES / template).read_text()
    return Template(text).substitute(lumen=f"{_word(sys.executable)} -P -m lumen", **values)


def _word(path: str) -> str:
    """A program's path as one word of a unit's command line."""
    escaped = re.sub(r'(["\\])', r"\\\1", path).replace("%", "%%")
    return escaped if re.fullmatch(r"[-\w./%]+", escaped) else f'"{escaped}"'


def _sysusers() -> str:
    return f'# The members of its group may control the lights.\nu {GROUP} - "Lumen lighting daemon" -\n'
