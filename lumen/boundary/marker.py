"""A small file that holds the name of the users' code that is running, so that a crash can be put down to it."""

import mmap
import os
from pathlib import Path

_SIZE = 1024  # bytes


class Marker:
    """It is a memory map: writing costs no system call, and outlives a crash of any kind.

    `left_behind` is the name that the last process left in it.
    """

    def __init__(self, path: Path) -> None:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600)
        try:
            os.ftruncate(descriptor, _SIZE)
            self._map = mmap.mmap(descriptor, _SIZE)
        finally:
            os.close(descriptor)
        self.left_behind = os.fsdecode(self._map[:].partition(b"\0")[0]) or None
        self._name, self._initial = "", 0
        self.clear()

    def write(self, name: str) -> None:
        if name != self._name:
            data = os.fsencode(name)[: _SIZE - 1] + b"\0"
            self._map[: len(data)] = data
            self._name, self._initial = name, data[0]
        self._map[0] = self._initial

    def clear(self) -> None:
        """A name ends at the first zero. The rest of it stays in place, as it is likely to be the next one too."""
        self._map[0] = 0

    def close(self) -> None:
        self._map.close()
