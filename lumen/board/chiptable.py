"""A `[chips.NAME]` table: the part, its bus and address, its pins and its own keys."""

import re
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path

import msgspec

import lumen.chips
from lumen.board.reservations import Reservations
from lumen.chips import Chip
from lumen.errors import quoted, suggestion
from lumen.tomlfile import Table

# Each kind of bus: its spellings, with the device file's among them, and an example.
_BUSES = {
    "i2c": (re.compile(r"(?:i2c *: *|/dev/i2c-)([0-9]{1,4})"), '"i2c:1" for /dev/i2c-1'),
    "spi": (
        re.compile(r"(?:spi *: *|/dev/spidev)([0-9]{1,5})\.([0-9]{1,3})"),
        '"spi:0.0" for /dev/spidev0.0',
    ),
}


class ChipTypes:
    """The parts that a board may name: the added ones, and one for each folder of `lumen.chips` with a chip.py."""

    def __init__(self, added: Iterable[type[Chip]]) -> None:
        self._added = {kind.TYPE.lower(): kind for kind in added}
        folders = Path(lumen.chips.__file__).parent.glob("*/chip.py")
        self.names = sorted({*self._added, *(path.parent.name for path in folders)})

    def __getitem__(self, name: str) -> type[Chip]:
        if name in self._added:
            return self._added[name]
        exported = vars(import_module(f"lumen.chips.{name}")).values()
        kinds = (item for item in exported if isinstance(item, type) and issubclass(item, Chip))
        return next(kind for kind in kinds if getattr(kind, "TYPE", None) == name)


def read_chip(name: str, table: Table, types: ChipTypes, reservations: Reservations) -> Chip | None:
    """The chip without its lights, or None if too little of it can be understood."""
    if (part := table.require("type", str, '"lp5521"')) is None:
        return None
    if part.strip().lower() not in types.names:
        table.fault("type", f"is {quoted(part)}; {suggestion(part, types.names)}")
        return None
    kind = types[part.strip().lower()]
    table.only(["type", *(key for key in kind.__struct_encode_fields__ if key not in ("name", "lights"))])
    bus = _bus(table, kind)
    address = _address(table, kind, bus)
    if bus and bus.startswith(("i2c:", "spi:")) and address is not None:
        _reserve_address(name, table, reservations, bus, address)
    pins = {
        key: reservations.pin(
            table, key, table.get(key, str), f"chips.{name}.{key}", interrupt=role == "interrupt"
        )
        for key, role in kind.PINS.items()
    }
    chip = table.struct(kind, name=name, bus=bus or "sim", address=address or 0, lights=(), **pins)
    return chip and _with_wire_folded(chip)


def _with_wire_folded(chip: Chip) -> Chip:
    """Chips share a sync wire by naming it, and that name too is the same in any letter case."""
    if not (wire := chip.sync_line()):
        return chip
    keys = [key for key in chip.__struct_fields__ if getattr(chip, key) is wire]
    return msgspec.structs.replace(chip, **dict.fromkeys(keys, wire.lower()))


def _bus(table: Table, kind: type[Chip]) -> str | None:
    choices = " or ".join(_BUSES[bus][1] if bus in _BUSES else f'"{bus}"' for bus in kind.BUSES)
    if (written := table.require("bus", str, f'{choices}, or "sim" to simulate')) is None:
        return None
    text: str = written.strip().lower()
    if text == "sim":
        return text
    for bus in kind.BUSES:
        if bus in _BUSES and (match := _BUSES[bus][0].fullmatch(text)):
            return f"{bus}:{'.'.join(str(int(number)) for number in match.groups())}"
        if bus not in _BUSES and text.partition(":")[0] == bus and text.isprintable():
            return f"{bus}{written.strip()[len(bus) :]}"
    table.fault("bus", f'is {quoted(written)}, but the {kind.TYPE.upper()} takes {choices}, or "sim"')
    return None


def _address(table: Table, kind: type[Chip], bus: str | None) -> int | None:
    if not kind.ADDRESSES or (bus or "").startswith("spi:"):
        if "address" in table.items:
            table.fault("address", f"has no meaning for the {kind.TYPE.upper()} on this bus; remove it")
        return 0
    address: int | None = table.get("address", int, kind.ADDRESSES[0])
    if address is None or address in kind.ADDRESSES:
        return address
    # Digits that read as one of its addresses in hexadecimal are a likelier slip than any other.
    if str(address) in (f"{known:x}" for known in kind.ADDRESSES):
        problem = f"is {address} in decimal; write 0x{address}"
    elif address >> 1 in kind.ADDRESSES:
        problem = f"is {address:#04x}, an 8-bit address; write the 7-bit one, {address >> 1:#04x}"
    else:
        known = ", ".join(f"{known:#04x}" for known in kind.ADDRESSES)
        problem = f"is {address:#04x}, but the {kind.TYPE.upper()} answers at one of {known}"
    table.fault("address", problem)
    return None


def _reserve_address(name: str, table: Table, reservations: Reservations, bus: str, address: int) -> None:
    if not (rival := reservations.reserve((bus, address), name)):
        return
    if address:
        problem = f"is {address:#04x} on {bus}, as for chip {quoted(rival)}; give each chip its own address"
        table.fault("address", problem)
    else:
        table.fault("bus", f'is "{bus}", as for chip {quoted(rival)}; give each chip its own chip select')
