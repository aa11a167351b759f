"""The kernel's LEDs, gathered into lamps: one LED, or a red, a green and a blue one that belong together."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lumen.board.detect.purposes import Purpose, purpose_of, why_not_ours
from lumen.board.detect.sysfs import driver_of, steps_of, target_of
from lumen.board.detect.text import is_writable
from lumen.bus.sysfs import entries, optional_attribute

LeftOut = dict[str, str]  # by a device's name, why: the rest of a sentence that begins with "it"

_COLOR = re.compile("(?<![a-z])(red|green|blue|r|g|b)(?![a-z])", re.IGNORECASE)
_IDLE_TRIGGERS = ("none", "pattern", "timer", "oneshot", "transient")  # these do what a program has asked
_GROUP_DRIVER = "leds_group_multicolor"


class Led(NamedTuple):
    name: str
    steps: int
    files: frozenset[str]
    colors: tuple[str, ...]  # its `multi_index`, if it is multicolour
    trigger: str  # the one by which the kernel drives it, or ""
    device: Path | None  # the chip that it is on
    driver: str

    @property
    def zones(self) -> int:
        return max(1, *map(self.colors.count, ("rgb", "red", "green", "blue")))

    @property
    def multicolor(self) -> bool:
        return "multi_index" in self.files


class Lamp(NamedTuple):
    leds: tuple[Led, ...]
    purpose: Purpose
    label: str  # its name, without the colour if it is three LEDs

    @property
    def in_color(self) -> bool:
        return len(self.leds) == 3 or self.leds[0].multicolor

    @property
    def trigger(self) -> str:
        return next((led.trigger for led in self.leds if led.trigger), "")


def find_lamps(root: Path, left_out: LeftOut) -> list[Lamp]:
    """The lamps in a folder like /sys/class/leds. LEDs that are in none of them are added to `left_out`."""
    leds = list(_usable_leds(root, left_out))
    trios = list(_trios(leds))
    taken = {led for trio in trios for led in trio.leds}
    lamps = [Lamp((led,), _purpose(led), led.name) for led in leds if led not in taken]
    for trio in trios:
        if any(_is_made_of(lamp, trio) for lamp in lamps):
            left_out |= {
                led.name: "is one colour of a multicolour LED, which is used instead" for led in trio.leds
            }
        else:
            lamps.append(trio)
    # What is in colour and called a backlight is behind a logo or the like.
    return [
        lamp._replace(purpose="other") if lamp.purpose == "screen" and lamp.in_color else lamp
        for lamp in lamps
    ]


def why_unusable(folder: Path) -> str | None:
    """What keeps an LED or a backlight out of any board."""
    if folder.name.startswith(".") or not is_writable(folder.name):
        return "has a name that a board file cannot hold"
    return None if steps_of(folder) else "has no max_brightness that can be read and is above 0"


def _usable_leds(root: Path, left_out: LeftOut) -> Iterator[Led]:
    folders = entries(root)
    names = {folder.name for folder in folders}
    for folder in folders:
        led = Led(
            folder.name,
            steps_of(folder) or 0,
            frozenset(file.name for file in entries(folder)),
            tuple(optional_attribute(folder / "multi_index").split()),
            _trigger(folder),
            target_of(folder / "device"),
            driver_of(folder / "device"),
        )
        if reason := why_not_ours(led.name, led.trigger) or why_unusable(folder) or _why_no_light(led, names):
            left_out[led.name] = reason
        else:
            yield led


def _trigger(folder: Path) -> str:
    """The file lists every trigger, in more than a page if there are many CPUs. The one in use is in brackets."""
    with suppress(OSError):
        active = re.search(r"\[(.*?)\]", (folder / "trigger").read_text("utf-8", "replace"))
        return active[1] if active and active[1] not in _IDLE_TRIGGERS else ""
    return ""


def _why_no_light(led: Led, names: set[str]) -> str | None:
    if led.name == "asus::kbd_backlight" and "ally:rgb:joystick_rings" in names:
        return "dims the stick rings, since this device has no keyboard"
    if led.multicolor and not {"rgb", "red", "green", "blue"}.intersection(led.colors):
        return "is multicolour, but its multi_index names no red, green or blue"
    if led.name.startswith("rgb:") and led.steps == 1 and not led.multicolor:
        # As on Anbernic's H700 handhelds, whose rings take their colours over a serial port.
        return "only switches the power of lights whose colours the kernel cannot set"
    return None


def _purpose(led: Led) -> Purpose:
    return "flash" if "flash_strobe" in led.files else purpose_of(led.name)


def _trios(leds: list[Led]) -> Iterator[Lamp]:
    """Each three plain LEDs whose names differ only in the colour. In "r:r1", either letter might be that."""
    by_rest: dict[tuple[str, str], dict[str, Led]] = defaultdict(dict)
    for led in leds:
        if not led.multicolor and _purpose(led) != "flash":
            for color in _COLOR.finditer(name := _with_color(led)):
                by_rest[name[: color.start()], name[color.end() :]].setdefault(color[1][0].lower(), led)
    taken: set[Led] = set()
    for rest, colors in by_rest.items():
        if len(colors) == 3 and taken.isdisjoint(colors.values()):
            taken.update(colors.values())
            yield Lamp(
                (colors["r"], colors["g"], colors["b"]), purpose_of(_with_color(colors["r"])), "".join(rest)
            )


def _with_color(led: Led) -> str:
    """Linux numbers the outputs of an LP5521 that the device tree has not named. They are R, G and B."""
    channel = re.fullmatch("(.*:)channel([012])", led.name, re.DOTALL)
    if channel and "lp5521" in (led.driver, channel[1][:-1]):
        return channel[1] + "rgb"[int(channel[2])]
    return led.name


def _is_made_of(lamp: Lamp, trio: Lamp) -> bool:
    """The kernel can join plain LEDs into a multicolour one. They are still listed, but refuse to be written."""
    led = lamp.leds[0]
    if not led.multicolor or (trio.purpose not in (lamp.purpose, "other")):
        return False
    return led.driver == _GROUP_DRIVER or (not led.driver and trio.purpose == lamp.purpose != "other")
