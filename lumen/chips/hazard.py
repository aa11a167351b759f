"""What the driver of an output that can burn shares with the engine, and with the process that comes after."""

import logging
import os
from collections.abc import Callable
from pathlib import Path

from lumen.bus.deadman import Rescue

log = logging.getLogger("lumen")

CHECK_EVERY = 0.25  # seconds between the engine's checks of a chip whose hazard is lit
PATIENCE = 1.0  # seconds after the last good one at which it is cut off

_RECORD_BYTES = 4096  # one page, so that a process that is killed has written all of it or none


class Hazard:
    """The driver writes it, and the engine reads it. While it is `lit`, the engine keeps watch over bus and host."""

    def __init__(self, path: Path | None = None) -> None:
        self.path = path  # of the driver's record
        self.lit = False  # the output is lit, or may be
        self.remark = ""  # for the status: why the output may not be showing its plan
        self.until: float | None = None  # when that will end, on the loop's clock
        self.rescue: Rescue | None = None  # what puts the output out when the driver cannot run
        self.on_lighting: Callable[[], None] = lambda: None

    def lighting(self) -> None:
        """Call this before each write that may light the output."""
        self.lit = True
        self.on_lighting()

    def recall(self) -> bytes:
        """What was last given to `remember`, by this process or an earlier one."""
        if not self.path:
            return b""
        try:
            with os.fdopen(os.open(self.path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
                return file.read(2 * _RECORD_BYTES).rstrip()
        except FileNotFoundError:
            return b""
        except OSError as error:
            self._give_up(error)
            return b""

    def remember(self, record: bytes) -> None:
        """Keep text where a crash does not reach it. It is not forced to disk, since a reboot lets the LED cool."""
        if not self.path:
            return
        try:
            descriptor = os.open(self.path, os.O_WRONLY | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600)
            try:
                os.write(descriptor, record.ljust(_RECORD_BYTES))
            finally:
                os.close(descriptor)
        except OSError as error:
            self._give_up(error)

    def _give_up(self, error: OSError) -> None:
        log.warning(
            "%s cannot be used (%s), so a restart will forget a flash's heat", self.path, error.strerror
        )
        self.path = None
