"""Putting the lights out with no daemon, as after one has crashed."""

from collections.abc import Iterable, Iterator
from contextlib import suppress

import anyio

from lumen.board import Board, Hardware
from lumen.board.lock import lock_chips
from lumen.chips import Chip, Driver
from lumen.daemon.paths import socket_path
from lumen.daemon.storage.bare_board import bare_board, built_in_chips
from lumen.daemon.storage.options import Options
from lumen.engine.output.drivers import cut_off, shut_down
from lumen.errors import HardwareError, InputError


def darken(options: Options) -> None:
    """Leave every chip dark and in standby, but for the lights with `on_exit = "keep"`. Tries all, whichever fail."""
    faults: list[str] = []
    records = socket_path(system=options.system)  # the daemon's, which say whether it died with a flash lit
    for chips in _most_urgent_first(options):
        board = Board({chip.name: chip for chip in chips if chip.bus != "sim"})
        if not board.chips:
            continue
        # Making the drivers imports them, so it is done for these chips alone, and before there is a loop to block.
        with lock_chips(board), Hardware(board, strict=False, records=records) as hardware:
            for name, chip in board.chips.items():
                if chip.burns:
                    cut_off(chip, hardware.drivers[name])
            faults += anyio.run(_shut_all_down, hardware)
    if faults:
        raise HardwareError("\n".join(faults))


def _most_urgent_first(options: Options) -> Iterator[list[Chip]]:
    """The chips that can burn and then the others; and only then the plugins', for which code has to be loaded."""
    built_in = Board({})
    if options.board_file:
        with suppress(InputError):  # reading the whole board will say what is wrong
            built_in = built_in_chips(options.board_file)
        yield from _burning_first(built_in.chips.values())
        whole = bare_board(options)
        yield from _burning_first(chip for name, chip in whole.chips.items() if name not in built_in.chips)


def _burning_first(chips: Iterable[Chip]) -> tuple[list[Chip], list[Chip]]:
    chips = list(chips)
    return [chip for chip in chips if chip.burns], [chip for chip in chips if not chip.burns]


async def _shut_all_down(hardware: Hardware) -> list[str]:
    """Returns what went wrong."""
    faults = []

    async def put_out(chip: Chip, driver: Driver) -> None:
        try:
            await shut_down(chip, driver, {light.name for light in chip.lights if light.on_exit == "keep"})
        except HardwareError as error:
            faults.append(f"{chip}: {error}")

    async with anyio.create_task_group() as tasks:
        for name, chip in hardware.board.chips.items():
            tasks.start_soon(put_out, chip, hardware.drivers[name])
    return faults
