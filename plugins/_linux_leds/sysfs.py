"""The real LEDs and backlights: their files as a bus."""

import errno
import os
from pathlib import Path
from typing import TYPE_CHECKING

from lumen import HardwareError
from lumen.bus import NoAnswerError, ThreadedBus

from . import with_every_key
from .kernel import NO_TRIGGER, lacks_triggers

if TYPE_CHECKING:
    from ..linux_leds import KernelLeds


class SysfsBus(ThreadedBus):
    """A file that a device lacks reads as empty. `trigger` reads as the one trigger that is in use."""

    block = 32

    def __init__(self, chip: "KernelLeds") -> None:
        super().__init__(chip.root)
        self._chip = with_every_key(chip)

    def _open(self) -> None:
        """Each transfer opens its own file."""

    def _release(self) -> None:
        """Nothing stays open."""

    def _write(self, address: int, register: int, data: bytes) -> None:
        path, for_setup = self._file(register)
        if (path.name, data) == ("trigger", b"none\n") and lacks_triggers(path.parent):
            return
        try:
            with open(path, "wb", opener=_as_it_is if for_setup else None) as file:
                file.write(data)
        except OSError as error:
            if error.errno == errno.EINVAL and (path.name, data) == ("trigger", b"pattern\n"):
                raise NoAnswerError(NO_TRIGGER) from error
            if error.errno == errno.EINVAL:
                raise HardwareError(f'{path} does not take "{data.decode().strip()[:80]}"') from error
            # For a file that is missing, sysfs says only that it may not be made.
            code = error.errno if os.path.lexists(path) and error.errno else errno.ENOENT
            raise OSError(code, os.strerror(code), str(path)) from error

    def _read(self, address: int, register: int, length: int) -> bytes:
        path, for_setup = self._file(register)
        try:
            with open(path, "rb", opener=_as_it_is if for_setup else None) as file:
                data = file.read() or b""
        except OSError as error:
            # A setting may be for writing only.
            if path.parent.is_dir() and (for_setup or error.errno == errno.ENOENT):
                return b""
            raise OSError(error.errno, error.strerror, str(path)) from error
        if path.name == "trigger" and b"[" in data:
            data = data.partition(b"[")[2].partition(b"]")[0]
        return data[:length]

    def _explain(self, error: OSError, address: int) -> HardwareError:
        path = Path(error.filename or self.path)
        if error.errno in (errno.EACCES, errno.EPERM, errno.EROFS):
            return HardwareError(
                f"{path} may not be written; install the udev rules of `lumen service` for this board"
            )
        if error.errno in (errno.ELOOP, errno.EISDIR):
            return HardwareError(f"{path} is a link or a folder; setup takes only the LED's own files")
        if error.errno != errno.ENOENT:
            return NoAnswerError(f"{path}: {error.strerror}; see dmesg")
        missing = path if path.parent.is_dir() else path.parent
        return NoAnswerError(
            f"{missing}: {error.strerror}; compare the board with what is in {missing.parent}"
        )

    def _file(self, register: int) -> tuple[Path, bool]:
        """Its path, and whether the board has named it for set-up."""
        device, name = self._chip.file_at(register)
        return self._chip.folder(device) / name, name in dict(getattr(device, "setup", ()))


def _as_it_is(path: str, flags: int) -> int:
    """Open a file without making it, following it elsewhere, or waiting for it."""
    return os.open(path, flags & ~os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK)
