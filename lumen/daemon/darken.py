"""Putting the lights out with no daemon, as after one has crashed."""

import anyio

from lumen.board import Board, Hardware, load_board
from lumen.board.lock import lock_chips
from lumen.chips import Chip, Driver
from lumen.daemon.config import Options
from lumen.engine.catalog import Catalog
from lumen.errors import HardwareError, InputError

_TRIES = 3


def darken(options: Options) -> None:
    """Leave every chip dark and in standby, but for the lights with `on_exit = "keep"`. Tries all, whichever fail."""
    board, faults = _board(options), list[str]()

    async def shut_down(chip: Chip, driver: Driver) -> None:
        for tries_left in reversed(range(_TRIES)):
            try:
                return await driver.shut_down(
                    keep={light.name for light in chip.lights if light.on_exit == "keep"}
                )
            except HardwareError as error:
                if not tries_left:
                    faults.append(f"{chip}: {error}")
        return None

    async def shut_all_down() -> None:
        with lock_chips(board), Hardware(board, strict=False) as hardware:
            async with anyio.create_task_group() as tasks:
                for name, chip in board.chips.items():
                    tasks.start_soon(shut_down, chip, hardware.drivers[name])

    anyio.run(shut_all_down)
    if faults:
        raise HardwareError("\n".join(faults))


def _board(options: Options) -> Board:
    """Plugins are loaded only if the board needs one: it may be a plugin's file that crashed the daemon."""
    try:
        return load_board(options.board_file)
    except InputError:
        return load_board(options.board_file, Catalog(options.code_folders, system=options.system).chip_types)
