"""The files that make lumen a system service: the unit, its user, its devices and its config."""

import re
import sys
from collections.abc import Iterator
from pathlib import Path
from string import Template
from typing import NamedTuple

from lumen.board import Board
from lumen.daemon.paths import GROUP, SYSTEM_CONFIG

_TEMPLATES = Path(__file__).with_name("templates")
_EVERY_DEVICE = {"i2c-dev": ["i2c-[0-9]*"], "spidev": ["spidev*"], "gpio": ["gpiochip*"]}
_KINDS = {"i2c-dev": "char-i2c", "spidev": "char-spi", "gpio": "char-gpiochip"}  # as /proc/devices names them
# With underscores, because some versions of modprobe@.service read a hyphen as a slash.
_MODULES = {"i2c-dev": "i2c_dev", "spidev": "spidev", "leds": "ledtrig_pattern"}


class File(NamedTuple):
    path: Path
    text: str
    users: bool = False  # it is the user's to edit


def service_files(board: Board, board_text: str, *, audio: bool = True) -> dict[str, File]:
    """They give access to the board's devices, or to all of their kinds if it names none."""
    devices = _devices(board) or _EVERY_DEVICE
    return {
        "unit": File(Path("/etc/systemd/system/lumen.service"), _unit(devices, audio)),
        "sysusers": File(Path("/etc/sysusers.d/lumen.conf"), _sysusers()),
        "udev": File(
            Path("/etc/udev/rules.d/70-lumen.rules"), "".join(f"{line}\n" for line in _rules(devices))
        ),
        "board": File(SYSTEM_CONFIG / "board.toml", board_text, users=True),
        "config": File(SYSTEM_CONFIG / "lumen.toml", (_TEMPLATES / "lumen.toml").read_text(), users=True),
    }


def hidden_from_the_service() -> Path | None:
    """A part of this installation that the unit's sandbox hides, if there is one."""
    parts = (Path(sys.executable), Path(sys.executable).resolve(), Path(__file__).parents[2])
    hidden = ("/home", "/root", "/run/user", "/tmp", "/var/tmp")
    return next((part for part in parts if any(map(part.is_relative_to, hidden))), None)


def _devices(board: Board) -> dict[str, list[str]]:
    """The kernel's names for the board's devices, by udev subsystem."""
    real = [chip for chip in board.chips.values() if chip.bus != "sim"]
    pins = [getattr(chip, role) for chip in real for role in chip.PINS]
    pins += [button.pin for button in board.buttons.values() if real]
    names = {
        "i2c-dev": {f"i2c-{chip.bus[4:]}" for chip in real if chip.bus.startswith("i2c:")},
        "spidev": {f"spidev{chip.bus[4:]}" for chip in real if chip.bus.startswith("spi:")},
        "gpio": {pin.partition(":")[0] for pin in pins if pin},
        "leds": {led.name for chip in real if chip.bus == "sysfs" for led in getattr(chip, "leds", ())},
    }
    # A plugin's chip may be in sysfs without listing its LEDs. The unit lets it write there all the same.
    in_sysfs = {"leds"} if any(chip.bus == "sysfs" for chip in real) else set()
    return {subsystem: sorted(found) for subsystem, found in names.items() if found or subsystem in in_sysfs}


def _unit(devices: dict[str, list[str]], audio: bool) -> str:
    lines = [f"DeviceAllow={kind} rw" for subsystem, kind in _KINDS.items() if subsystem in devices]
    lines += ["DeviceAllow=char-alsa rw", "SupplementaryGroups=audio"] if audio else []
    lines += ["ReadWritePaths=/sys/devices"] if "leds" in devices else []
    modules = [module for subsystem, module in _MODULES.items() if subsystem in devices] + ["snd"] * audio
    return Template((_TEMPLATES / "lumen.service").read_text()).substitute(
        lumen=f"{_word(sys.executable)} -P -m lumen",
        modules=" ".join(f"modprobe@{module}.service" for module in modules),
        devices="\n".join(lines),
    )


def _word(path: str) -> str:
    """A program's path as one word of a unit's command line."""
    escaped = re.sub(r'(["\\])', r"\\\1", path).replace("%", "%%")
    return escaped if re.fullmatch(r"[-\w./%]+", escaped) else f'"{escaped}"'


def _sysusers() -> str:
    return f'# The members of its group may control the lights.\nu {GROUP} - "Lumen lighting daemon" -\n'


def _rules(devices: dict[str, list[str]]) -> Iterator[str]:
    yield "# Written by `lumen service`. The daemon's user owns these devices, and their groups stay as they are."
    if devices is _EVERY_DEVICE:
        yield "# No board with real chips was given, so this is every bus. Narrow it with --board FILE."
    for subsystem, names in devices.items():
        if not names:
            yield "# The board does not name its LEDs, so they need rules of your own."
        for name in names:
            if subsystem == "leds":  # on a change too, because a trigger brings files of its own
                chown = f"/bin/chown -R {GROUP} '/sys%p'"
                yield f'SUBSYSTEM=="leds", KERNEL=="{_pattern(name)}", ACTION=="add|change", RUN+="{chown}"'
            else:
                yield f'SUBSYSTEM=="{subsystem}", KERNEL=="{name}", OWNER="{GROUP}"'


def _pattern(name: str) -> str:
    """A name as udev matches it, with a `?` for each byte that would mean something else in a rule."""
    return re.sub(rb"[^-\w:.,+@#() ]", b"?", name.encode()).decode()
