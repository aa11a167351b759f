"""Keys that the kernel reports in /dev/input (Documentation/input/event-codes.rst and linux/input.h)."""

import errno
import fcntl
import os
import stat
import struct
from array import array
from contextlib import suppress
from io import FileIO
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from lumen.bus.devicefile import reason, unopenable
from lumen.bus.keycodes import KEY_MAX, key_name
from lumen.bus.sysfs import entries, optional_attribute, same_name
from lumen.errors import HardwareError, quoted

CLASS, NODES = Path("/sys/class/input"), Path("/dev/input")

EV_SYN, EV_KEY = 0, 1
SYN_REPORT, SYN_DROPPED = 0, 3
_REPEAT = 2  # the value of a key that is still down

# Bitmaps are made of the reading program's longs, also when that has 32 bits and the kernel has 64.
_LONG_BITS = 8 * struct.calcsize("L")
# The time is two longs, even where time_t has grown to 64 bits. Type, code and value follow.
_EVENT = struct.Struct("LLHHi")
_MASK = struct.Struct("IIQ")  # struct input_mask: type, size of the bitmap, its address
_BITMAP_BYTES = (KEY_MAX + 1) // 8
EVIOCGKEY, EVIOCSMASK = 0x80004518 | _BITMAP_BYTES << 16, 0x40104593

_MOST_EVENTS = 64  # taken at one wake-up, so that a chattering device cannot hold the loop


class InputDevice(NamedTuple):
    node: str  # such as "event3", which may be another device's after the next boot
    name: str
    keys: frozenset[int]


def input_devices(root: Path) -> list[InputDevice]:
    """What a folder like /sys/class/input says of each event device. None of them is opened."""
    return [
        InputDevice(
            folder.name,
            optional_attribute(folder / "device/name"),
            _bits(optional_attribute(folder / "device/capabilities/key")),
        )
        for folder in entries(root)
        if folder.name.startswith("event")
    ]


def nodes_with(code: int, name: str | None) -> list[str]:
    """The event devices that have this key, and this name if one is given. Raises `HardwareError` if none has."""
    having = [device for device in input_devices(CLASS) if code in device.keys]
    if nodes := [device.node for device in having if name is None or same_name(name, device.name)]:
        return nodes
    missing = f"no input device {f'called {quoted(name)} ' if name else ''}has {key_name(code)}"
    if others := " or ".join(dict.fromkeys(quoted(device.name) for device in having)):
        raise HardwareError(f"{missing}; plug it in, or set device to {others}")
    raise HardwareError(f"{missing}; plug one in, or see with evtest which key the button sends")


class KeyFile:
    """An event device, opened to read one key. It is not grabbed, so every other program still gets that key.

    Opening and closing can block. `down` is the key's state as far as it has been read.
    """

    def __init__(self, path: Path, code: int) -> None:
        self.path = path
        self._code = code
        self._dropping = False
        try:
            self._file = _open(path)
        except OSError as error:
            raise unopenable(str(path), error, "input/event*", "check that udev is running") from error
        if stat.S_ISREG(os.fstat(self.fileno()).st_mode):  # it could not be waited for
            self.close()
            raise HardwareError(
                f"{path} is a plain file, not a device; remove it, and plug the device in again"
            )
        # Before Linux 4.4 there are no masks, and `read` has to pass over the other events.
        with suppress(OSError):
            self._mask(EV_KEY, code)
            self._mask(EV_SYN, EV_KEY)  # the mask of this type is that of the types themselves
        self.down = self._ask()

    def fileno(self) -> int:
        return self._file.fileno()

    def read(self) -> list[bool]:
        """Each state that the key has taken since the last call. Raises `HardwareError` if the device has gone."""
        try:
            data = self._file.read(_MOST_EVENTS * _EVENT.size)
            if data is not None and (not data or len(data) % _EVENT.size):
                raise OSError(errno.ENODEV, "")
        except OSError as error:
            raise HardwareError(f"{self.path} cannot be read: {reason(error)}") from error
        states, lost = [self.down], False
        for _, _, kind, code, value in _EVENT.iter_unpack(data or b""):
            if (kind, code) == (EV_SYN, SYN_DROPPED):
                self._dropping = True
            elif self._dropping:  # the rest of a report whose beginning was lost
                lost, self._dropping = True, (kind, code) != (EV_SYN, SYN_REPORT)
            elif (kind, code) == (EV_KEY, self._code) and value != _REPEAT:
                states.append(bool(value))
        if lost:  # asked last, since the answer is newer than all that has been read
            states.append(self._ask())
        self.down = states[-1]
        return [state for before, state in pairwise(states) if state != before]

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def _mask(self, kind: int, code: int) -> None:
        """Have the kernel hand over only this code of this type. It wakes nobody for a report that is then empty."""
        bitmap = array("L", bytes(_BITMAP_BYTES))
        bitmap[code // _LONG_BITS] = 1 << code % _LONG_BITS
        fcntl.ioctl(self._file, EVIOCSMASK, _MASK.pack(kind, _BITMAP_BYTES, bitmap.buffer_info()[0]))

    def _ask(self) -> bool:
        """Whether the key is down now. The kernel also drops the key events that have not been read."""
        bitmap = array("L", bytes(_BITMAP_BYTES))
        with suppress(OSError):  # it has gone, which the next read shows
            fcntl.ioctl(self._file, EVIOCGKEY, bitmap)
        return bool(bitmap[self._code // _LONG_BITS] >> self._code % _LONG_BITS & 1)


def _open(path: Path) -> FileIO:
    return FileIO(os.open(path, os.O_RDONLY | os.O_NONBLOCK))


def _bits(text: str) -> frozenset[int]:
    """The bits that are set in a bitmap of sysfs, which is longs in hexadecimal with the highest first."""
    try:
        words = [int(word, 16) for word in reversed(text.split())]
    except ValueError:
        return frozenset()
    return frozenset(
        at * _LONG_BITS + bit
        for at, word in enumerate(words)
        for bit in range(word.bit_length())
        if word >> bit & 1
    )
