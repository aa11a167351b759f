"""A file in /dev: advice on why it will not open, and a lock on one chip behind it."""

import errno
import fcntl
import os
import struct
from contextlib import suppress
from pathlib import Path

from lumen.errors import HardwareError, printable

_FLOCK = struct.Struct("hhqqi0q")  # struct flock64: type, whence, start, length, pid
_SPAN = 1 << 23  # bytes of the file that stand for one address; more than any process id


def unopenable(path: str, error: OSError, family: str, remedy: str) -> HardwareError:
    """Advice for a failure to open `path`. `family` matches its siblings, and `remedy` would make it appear."""
    if error.errno in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
        present = ", ".join(sorted(str(other) for other in Path("/dev").glob(family) if str(other) != path))
        others = f", or name one that is there: {present}" if present else ""
        return HardwareError(f"{path} does not exist; {remedy}{others}")
    if error.errno == errno.EACCES:
        return HardwareError(f"no permission to use {path}; {_way_in(path)}")
    if error.errno == errno.EPERM:  # from the device filter of a control group, whoever owns the file
        return HardwareError(
            f"no permission to use {path}: a sandbox forbids it, as a service's DeviceAllow does if the board "
            "has changed or the module was loaded late; run `lumen service --install` again, and restart lumen"
        )
    return HardwareError(f"{path} cannot be opened: {reason(error)}; see dmesg")


def reason(error: OSError) -> str:
    """The system's own words, without what a library put before them."""
    return os.strerror(error.errno) if error.errno else str(error.strerror)


def lock_address(descriptor: int, address: int) -> int | None:
    """Lock one address for as long as `descriptor` is open, or return the id of the process that has it.

    The lock is on a range of the device file itself, so it needs no writable folder and binds everyone who can
    reach the chip. It is an open-file lock, because a classic one would be lost whenever the process closed any
    descriptor of that file. Those name no owner, so the length of the range is the process id.
    """
    wanted = _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, address * _SPAN, os.getpid(), 0)
    while True:
        with suppress(BlockingIOError):
            fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, wanted)
            return None
        kind, _, _, length, pid = _FLOCK.unpack(fcntl.fcntl(descriptor, fcntl.F_OFD_GETLK, wanted))
        if kind != fcntl.F_UNLCK:  # or else its holder has just let go
            return int(pid if pid > 0 else length)


def in_use(holder: int) -> str:
    """What to tell someone who wants a chip that the process `holder` has locked."""
    try:
        words = Path(f"/proc/{holder}/cmdline").read_text(errors="replace").split("\0")
    except OSError:
        words = []
    command = printable(" ".join(Path(word).name for word in words if word))[:80]
    return (
        f"in use by process {holder}{f' ({command})' if command else ''}; "
        "stop it first, or ask it for light with `lumen play`"
    )


def refuse_rivals(descriptor: int, address: int) -> None:
    """Lock an address before writing to it, unless this process has it locked already."""
    holder = lock_address(descriptor, address)
    if holder is not None and holder != os.getpid():
        raise HardwareError(in_use(holder))


def _way_in(path: str) -> str:
    service = "install the udev rules of `lumen service`"
    try:
        group = Path(path).group()
    except (OSError, KeyError):
        return service
    if group == "root":
        return service
    return f"join its group (sudo usermod -aG {group} $USER) and log in again, or {service}"
