"""The board without the rest of the config, and with as little code loaded as will do.

Loading takes seconds on a slow CPU, and a scene's or plugin's file may be the very thing that crashes.
"""

from contextlib import suppress
from pathlib import Path

import msgspec

from lumen.board import Board, load_board
from lumen.board.chiptable import ChipTypes, read_chip
from lumen.board.lighttable import read_light
from lumen.board.reservations import Reservations
from lumen.daemon.storage.options import Options
from lumen.errors import InputError
from lumen.textfile import read_text
from lumen.tomlfile import MAX_CHARACTERS, Table


def bare_board(options: Options) -> Board:
    """The whole board. Plugins are loaded only if it needs one, and at first only those that speak of chips."""
    with suppress(InputError):
        return load_board(options.board_file)
    from lumen.engine.loading.catalog import Catalog

    with suppress(InputError):
        likely = Catalog(options.code_folders, system=options.system, mentioning="chips")
        return load_board(options.board_file, likely.chip_types)
    return load_board(options.board_file, Catalog(options.code_folders, system=options.system).chip_types)


def built_in_chips(path: Path) -> Board:
    """Those of a board's chips that need no plugin, with their lights. The rest of the file is not checked."""
    root = Table.parse(read_text(path, 2 * MAX_CHARACTERS), str(path))
    types, reservations = ChipTypes(()), Reservations()
    chips = {
        name: read_chip(name, table, types, reservations)
        for name, table in root.table("chips").tables()
        if _word(table, "type") in types.names
    }
    lights = [
        read_light(name, table, chips, reservations)
        for name, table in root.table("lights").tables()
        if _word(table, "chip") in chips
    ]
    root.raise_faults()
    own = {name: tuple(light for light in lights if light and light.chip == name) for name in chips}
    return Board(
        {name: msgspec.structs.replace(chip, lights=own[name]) for name, chip in chips.items() if chip}
    )


def _word(table: Table, key: str) -> str:
    return str(table.items.get(key)).strip().lower()
