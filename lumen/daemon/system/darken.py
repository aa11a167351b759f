"""Putting the lights out with no daemon, as after one has crashed."""

import anyio

from lumen.board import Hardware
from lumen.board.lock import lock_chips
from lumen.chips import Chip, Driver
from lumen.daemon.storage.config import Options, bare_board
from lumen.errors import HardwareError

_TRIES = 3


def darken(options: Options) -> None:
    """Leave every chip dark and in standby, but for the lights with `on_exit = "keep"`. Tries all, whichever fail."""
    board, faults = bare_board(options), list[str]()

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
