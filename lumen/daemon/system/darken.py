"""Putting the lights out with no daemon, as after one has crashed."""

import anyio

from lumen.board import Hardware
from lumen.board.lock import lock_chips
from lumen.chips import Chip, Driver
from lumen.daemon.storage.config import Options, bare_board
from lumen.engine.output.drivers import shut_down
from lumen.errors import HardwareError


def darken(options: Options) -> None:
    """Leave every chip dark and in standby, but for the lights with `on_exit = "keep"`. Tries all, whichever fail."""
    board, faults = bare_board(options), list[str]()

    async def put_out(chip: Chip, driver: Driver) -> None:
        try:
            await shut_down(chip, driver, {light.name for light in chip.lights if light.on_exit == "keep"})
        except HardwareError as error:
            faults.append(f"{chip}: {error}")

    async def shut_all_down() -> None:
        with lock_chips(board), Hardware(board, strict=False) as hardware:
            async with anyio.create_task_group() as tasks:
                for name, chip in board.chips.items():
                    tasks.start_soon(put_out, chip, hardware.drivers[name])

    anyio.run(shut_all_down)
    if faults:
        raise HardwareError("\n".join(faults))
