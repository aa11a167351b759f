"""The real LEDs: their files as a bus, and what their kernel can do."""

import errno
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from lumen import HardwareError
from lumen.bus import NoAnswerError, ThreadedBus

if TYPE_CHECKING:
    from ..linux_leds import KernelLeds, Led

NO_TRIGGER = "the kernel has no pattern trigger (sudo modprobe ledtrig-pattern, and restart lumen)"

_USUAL_HZ = 250
_CLOCK_MONOTONIC_COARSE = 6  # its resolution is the kernel's tick


class Kernel(NamedTuple):
    has_patterns: bool
    hz: int


def kernel_of(chip: "KernelLeds", led: "Led") -> Kernel:
    """The running kernel if it has this LED. Otherwise, as when a board is simulated, a usual one."""
    with suppress(OSError, ValueError):
        # The file lists the triggers, with the one in use in brackets.
        if chip.bus != "sim" and "[" in (triggers := Path(chip.root, led.name, "trigger").read_text()):
            hz = chip.tick_hz or round(1 / time.clock_getres(_CLOCK_MONOTONIC_COARSE))
            return Kernel(not {"pattern", "[pattern]"}.isdisjoint(triggers.split()), min(hz, 1000))
    return Kernel(True, chip.tick_hz or _USUAL_HZ)


class SysfsBus(ThreadedBus):
    block = 32

    def __init__(self, chip: "KernelLeds") -> None:
        super().__init__(chip.root)
        self._chip = chip

    def _open(self) -> None:
        """Each transfer opens its own file."""

    def _release(self) -> None:
        """Nothing stays open."""

    def _write(self, address: int, register: int, data: bytes) -> None:
        path = self._path(register)
        try:
            path.write_bytes(data)
        except OSError as error:
            if error.errno == errno.EINVAL and (path.name, data) == ("trigger", b"pattern\n"):
                raise NoAnswerError(NO_TRIGGER) from error
            # For a file that is missing, sysfs says only that it may not be made.
            code = error.errno if path.exists() and error.errno else errno.ENOENT
            raise OSError(code, os.strerror(code), str(path)) from error

    def _read(self, address: int, register: int, length: int) -> bytes:
        return self._path(register).read_bytes()[:length]

    def _explain(self, error: OSError, address: int) -> HardwareError:
        if error.errno in (errno.EACCES, errno.EROFS):
            return HardwareError(
                f"{error.filename} may not be written; install the udev rules of `lumen service` for this board"
            )
        return NoAnswerError(
            f"{error.filename or self.path}: {error.strerror}; compare the board's LEDs with those in {self.path}"
        )

    def _path(self, register: int) -> Path:
        led, file = self._chip.file_at(register)
        return Path(self.path, led.name, file)
