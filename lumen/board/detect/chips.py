"""The chips that lumen has drivers for, where the device tree or ACPI names one."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from lumen.board.detect.leds import Lamp
from lumen.board.detect.lights import Names
from lumen.board.detect.sysfs import driver_of, strings_of, target_of
from lumen.board.detect.text import comment, listed, switched_off, table
from lumen.bus.sysfs import entries, optional_attribute

DEVICE_TREE = "sys/firmware/devicetree/base"

# A `compatible` such as "national,lp5521", the name of an I2C client, or the LP3952's ACPI ID.
_PART = re.compile("(?:[a-z]+,)?(lp5521|lp3952|lp39542|lp55281)|txnw3952(?::[0-9]+)?", re.IGNORECASE)
_I2C_CLIENT, _SPI_CLIENT = re.compile("([0-9]+)-([0-9a-f]{4})"), re.compile(r"spi([0-9]+\.[0-9]+)")


class Found(NamedTuple):
    part: str
    bus: str  # as a board file has it, with N for a number that is not known
    address: int | None
    device: Path | None = None  # in /sys/devices
    driver: str = ""
    node: Path | None = None  # in the device tree

    def __str__(self) -> str:
        address = "" if self.address is None else f" at {self.address:#04x}"
        return f"an {self.part.upper()}{address} on {self.bus}"


def find_chips(root: Path) -> list[Found]:
    """Those that the kernel has made a device for, and then those that are only in the device tree."""
    clients = [chip for kind in ("i2c", "spi") for chip in _clients(root / "sys/bus" / kind / "devices")]
    nodes, places = {chip.node for chip in clients}, {chip[:3] for chip in clients}
    return clients + [chip for chip in _nodes(root) if chip.node not in nodes and chip[:3] not in places]


def chip_lines(chips: list[Found], lamps: list[Lamp], names: Names) -> Iterator[str]:
    for chip in chips:
        if chip.driver and chip.driver != "spidev":
            leds = [led.name for lamp in lamps for led in lamp.leds if led.device == chip.device]
            yield from comment(
                f"The kernel's driver {chip.driver} holds {chip}"
                f"{f', so lumen drives it as {listed(leds)}' if leds else ''}. For lumen to run programs on the "
                "chip itself, also while the host sleeps, unbind that driver and detect again."
            )
        else:
            yield from _offer(chip, names.take(chip.part)[0])
        yield ""


def _offer(chip: Found, name: str) -> Iterator[str]:
    missing = " Linux has no bus for it: enable that, and put its number in place of N." * ("N" in chip.bus)
    yield from comment(
        f"There is {chip}, and no driver holds it.{missing} Nothing tells how its LEDs are wired or what they can "
        "take, so check these lines, take the # from them, and run `lumen bringup`."
    )
    outputs = ["r", "g", "b"] if chip.part == "lp5521" else ["r1", "g1", "b1"]
    yield from switched_off(table(f"chips.{name}", type=chip.part, bus=chip.bus))
    yield from switched_off([] if chip.address is None else [f"address = {chip.address:#04x}"])
    yield from switched_off(table(f"lights.{name}", chip=name, outputs=outputs, role="indicator", max_ma=2))


def _clients(folder: Path) -> Iterator[Found]:
    for device in entries(folder):
        names = (*strings_of(device / "of_node/compatible"), optional_attribute(device / "name"))
        if part := _part(*names):
            yield Found(
                part, *_place(device), target_of(device), driver_of(device), target_of(device / "of_node")
            )


def _place(device: Path) -> tuple[str, int | None]:
    if i2c := _I2C_CLIENT.fullmatch(device.name):
        return f"i2c:{i2c[1]}", int(i2c[2], 16)
    if spi := _SPI_CLIENT.fullmatch(device.name):
        return f"spi:{spi[1]}", None
    # A client that ACPI names is called by its ID. It lies in its adapter's folder, and sysfs hides its address.
    adapter = re.fullmatch("i2c-([0-9]+)", (target_of(device) or device).parent.name)
    return f"i2c:{adapter[1] if adapter else 'N'}", None


def _nodes(root: Path) -> Iterator[Found]:
    adapters = {
        target_of(adapter / "of_node"): f"i2c:{adapter.name[4:]}"
        for adapter in entries(root / "sys/bus/i2c/devices")
        if re.fullmatch("i2c-[0-9]+", adapter.name)
    }
    for folder, _, files in sorted(os.walk(os.path.realpath(root / DEVICE_TREE))):
        node = Path(folder)
        if "compatible" in files and (part := _part(*strings_of(node / "compatible"))):
            if node.parent.name.startswith("spi"):  # where `reg` is the chip select
                yield Found(part, f"spi:N.{_reg(node) or 0}", None, node=node)
            else:
                yield Found(part, adapters.get(node.parent, "i2c:N"), _reg(node), node=node)


def _reg(node: Path) -> int | None:
    with suppress(OSError):
        return int.from_bytes((node / "reg").read_bytes()[:4], "big") or None
    return None


def _part(*names: str) -> str | None:
    found = next(filter(None, map(_PART.fullmatch, names)), None)
    return found and (found[1] or "lp3952").lower()
