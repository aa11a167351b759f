"""Reading a board file, with all of its faults reported together."""

import re
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path

import msgspec

from lumen.board.chiptable import ChipTypes, read_chip
from lumen.board.inputtables import read_button, read_sensors
from lumen.board.layout import groups_by_role, with_positions
from lumen.board.lighttable import read_light
from lumen.board.model import Board
from lumen.board.reservations import Reservations
from lumen.chips import Chip, Wiring
from lumen.errors import printable, quoted, suggestion
from lumen.textfile import read_text
from lumen.tomlfile import MAX_CHARACTERS, Table

VERSION = 1
MAX_CHIPS = 64
MAX_LIGHTS = 512
MAX_GROUPS = 128
MAX_BUTTONS = 64
MAX_NAME = 40

HANDHELD = Path(__file__).with_name("handheld.toml")

_NAME = re.compile(rf"[^\W_][-\w]{{0,{MAX_NAME - 1}}}")


def load_board(path: str | PathLike[str] | None, chip_types: Iterable[type[Chip]] = ()) -> Board:
    """The board in a file or, for None, the built-in simulated handheld. `chip_types` adds to the known parts."""
    if path is None:
        return _read(Table.parse(read_text(HANDHELD), HANDHELD.name), ChipTypes(chip_types), None)
    return parse_board(read_text(path, 2 * MAX_CHARACTERS), str(path), chip_types)


def parse_board(text: str, source: str = "board.toml", chip_types: Iterable[type[Chip]] = ()) -> Board:
    """The board that `text` describes. Raises an `InputError` that lists every fault, as found in `source`."""
    return _read(Table.parse(text, source), ChipTypes(chip_types), source)


def _read(root: Table, types: ChipTypes, source: str | None) -> Board:
    _check_version(root)
    root.only(("version", "chips", "lights", "groups", "buttons", "sensors"))
    reservations, chip_tables = Reservations(), root.table("chips", MAX_CHIPS)
    if not root.items.get("chips"):
        root.fault("chips", "is missing; add a table such as [chips.indicator] with a type and a bus")
    chips = {name: read_chip(name, table, types, reservations) for name, table in _named(chip_tables)}
    light_tables = root.table("lights", MAX_LIGHTS)
    read = [read_light(name, table, chips, reservations) for name, table in _named(light_tables)]
    lights = with_positions([light for light in read if light])
    wired = {name: _wired(chip, lights, chip_tables.table(name)) for name, chip in chips.items() if chip}
    groups = _read_groups(root.table("groups", MAX_GROUPS), light_tables)
    for name, members in groups_by_role(lights).items():
        if name not in light_tables.items:
            groups.setdefault(name, members)
    button_tables = _named(root.table("buttons", MAX_BUTTONS))
    buttons = {name: one for name, table in button_tables if (one := read_button(name, table, reservations))}
    sensors = read_sensors(root.table("sensors"))
    root.raise_faults()
    place = f"{printable(source)}: " if source else ""
    warnings = tuple(f"{place}{warning}" for chip in wired.values() for warning in chip.warnings())
    return Board(wired, groups, buttons, source, warnings, sensors)


def _check_version(root: Table) -> None:
    version = root.require("version", int, f"{VERSION} at the top")
    if version is not None and version > VERSION:
        root.fault("version", f"is {version}, but this lumen reads version {VERSION}; upgrade lumen")
        root.raise_faults()  # whatever else looks wrong may be right in that version
    elif version is not None and version != VERSION:
        root.fault("version", f"is {version}; write version = {VERSION}")


def _named(tables: Table) -> Iterator[tuple[str, Table]]:
    _check_names(tables)
    return tables.tables()


def _check_names(table: Table) -> None:
    for name in table.items:
        if not _NAME.fullmatch(name):
            rule = f"use up to {MAX_NAME} letters, digits, _ and -, beginning with a letter or digit"
            table.fault(name, f"is not a usable name; {rule}")


def _wired(chip: Chip, lights: Iterable[Wiring], table: Table) -> Chip:
    own = tuple(light for light in lights if light.chip == chip.name)
    chip = msgspec.structs.replace(chip, lights=own)
    for fault in chip.faults():
        table.report(fault)
    return chip


def _read_groups(table: Table, lights: Table) -> dict[str, tuple[str, ...]]:
    _check_names(table)
    groups = {}
    for name in table.items:
        if name in lights.items:
            table.fault(name, "is also the name of a light; rename one")
        if (written := table.get(name, tuple[str, ...])) is None:
            continue
        groups[name] = members = tuple(member.strip().lower() for member in written)
        if not members or len(set(members)) < len(members):
            table.fault(name, "must list one or more lights, each of them once")
        if strangers := [member for member in members if member not in lights.items]:
            named = " and ".join(map(quoted, strangers[:5]))
            table.fault(
                name, f"has {named}, but no light is so called; {suggestion(strangers[0], lights.items)}"
            )
    return groups
