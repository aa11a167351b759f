"""One process at a time for each real chip."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from lumen.board.model import Board
from lumen.bus.devicefile import in_use, lock_address
from lumen.errors import HardwareError

_DEVICE_FILES = {"i2c": "/dev/i2c-{}", "spi": "/dev/spidev{}"}


@contextmanager
def lock_chips(board: Board) -> Iterator[None]:
    """Hold the board's I2C and SPI chips against all other processes, or raise a `HardwareError` that names one.

    A bus that cannot be opened yet is passed over. It says why when it is used, and takes the same lock before
    its first write. The kernel lets go however the process ends.
    """
    with ExitStack() as held:
        for chip in board.chips.values():
            kind, _, place = chip.bus.partition(":")
            try:
                descriptor = os.open(_DEVICE_FILES[kind].format(place), os.O_RDWR)
            except (KeyError, OSError):
                continue
            held.callback(os.close, descriptor)
            if (holder := lock_address(descriptor, chip.address)) is not None:
                raise HardwareError(f"{chip}: {in_use(holder)}")
        yield
