"""Waiting for a change in some folders, without waking until there is one (inotify(7))."""

import ctypes
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import anyio

WRITTEN = 0x002  # IN_MODIFY
APPEARED = 0x004 | 0x080 | 0x100  # IN_ATTRIB, IN_MOVED_TO and IN_CREATE
REMOVED = 0x040 | 0x200  # IN_MOVED_FROM and IN_DELETE
_FOLDER_GONE = 0x400 | 0x800  # IN_DELETE_SELF and IN_MOVE_SELF
_ADD_TO_THE_MASK = 0x2000_0000  # IN_MASK_ADD

_libc = ctypes.CDLL(None, use_errno=True)


class Watch:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor

    def add(self, folders: Iterable[Path], events: int) -> None:
        """For a folder that does not exist yet, watch the nearest one above it. Raises `OSError`."""
        for folder in folders:
            for place in (folder, *folder.parents):
                wanted = (events if place is folder else APPEARED) | _FOLDER_GONE | _ADD_TO_THE_MASK
                with suppress(FileNotFoundError, NotADirectoryError):
                    _checked(_libc.inotify_add_watch(self._descriptor, os.fsencode(place), wanted))
                    break

    async def changed(self) -> None:
        await anyio.wait_readable(self._descriptor)
        with suppress(BlockingIOError):
            while True:
                os.read(self._descriptor, 65_536)


@contextmanager
def open_watch() -> Iterator[Watch]:
    descriptor = _checked(_libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC))
    try:
        yield Watch(descriptor)
    finally:
        os.close(descriptor)


def _checked(result: int) -> int:
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result
