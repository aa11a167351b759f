"""Hearing of changes in folders, without waking until there is one (inotify(7))."""

import ctypes
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

WRITTEN = 0x2  # IN_MODIFY
APPEARED = 0x4 | 0x80 | 0x100  # IN_ATTRIB, since new permissions may let us in; IN_MOVED_TO and IN_CREATE
REMOVED = 0x200  # IN_DELETE
_FOLDER_GONE = 0x400 | 0x800  # IN_DELETE_SELF and IN_MOVE_SELF
_IN_MASK_ADD = 0x2000_0000


class FolderWatch:
    """Becomes readable when a file in one of the folders `changes`.

    While a folder does not exist, the nearest one above it is watched. Raises `OSError` if the kernel has no inotify
    or none to spare, or if a folder may not be read.
    """

    def __init__(self, *folders: Path, changes: int = APPEARED | REMOVED) -> None:
        self._libc = ctypes.CDLL(None, use_errno=True)
        self._changes = changes
        self._watches: set[int] = set()
        self._descriptor = _checked(self._libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC))
        try:
            self.aim(folders)
        except OSError:
            self.close()
            raise

    def fileno(self) -> int:
        return self._descriptor

    def aim(self, folders: Iterable[Path]) -> None:
        """Watch these in place of the others, and forget the changes so far."""
        self._folders = list(folders)
        self.clear()

    def clear(self) -> None:
        """Forget the changes so far. Look at the folders after this, so that none is missed."""
        with suppress(BlockingIOError):
            while True:
                os.read(self._descriptor, 65536)
        wanted = {self._watch(folder, self._changes) for folder in self._folders}
        for stale in self._watches - wanted:
            self._libc.inotify_rm_watch(self._descriptor, stale)
        self._watches = wanted

    def close(self) -> None:
        os.close(self._descriptor)

    def _watch(self, folder: Path, changes: int) -> int:
        with suppress(FileNotFoundError):
            return self._add(folder, changes)
        above = self._watch(folder.parent, APPEARED)
        with suppress(FileNotFoundError):
            return self._add(folder, changes)  # it may have come in between
        return above

    def _add(self, folder: Path, changes: int) -> int:
        mask = changes | _FOLDER_GONE | _IN_MASK_ADD
        watch = _checked(self._libc.inotify_add_watch(self._descriptor, os.fsencode(folder), mask))
        self._watches.add(watch)
        return watch


def _checked(result: int) -> int:
    if result < 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
    return result
