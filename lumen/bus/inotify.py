"""Hearing of files that come, go or change their permissions in one folder."""

import ctypes
import os
from contextlib import suppress
from pathlib import Path

_IN_ATTRIB, _IN_MOVED_TO, _IN_CREATE, _IN_DELETE = 0x4, 0x80, 0x100, 0x200
_CHANGES = _IN_ATTRIB | _IN_MOVED_TO | _IN_CREATE | _IN_DELETE


class FolderWatch:
    """Becomes readable when the folder changes. While there is no such folder, the one above it is watched.

    Raises `OSError` if the kernel has no inotify, or none to spare.
    """

    def __init__(self, folder: Path) -> None:
        self._libc = ctypes.CDLL(None, use_errno=True)
        self._folder = folder
        self._above = -1
        self._descriptor: int = self._libc.inotify_init1(os.O_NONBLOCK | os.O_CLOEXEC)
        if self._descriptor < 0:
            raise _last_error()
        try:
            self._aim()
        except OSError:
            self.close()
            raise

    def fileno(self) -> int:
        return self._descriptor

    def clear(self) -> None:
        """Forget the changes so far. Look at the folder after this, so that none is missed."""
        with suppress(BlockingIOError):
            os.read(self._descriptor, 65536)
        self._aim()

    def close(self) -> None:
        os.close(self._descriptor)

    def _aim(self) -> None:
        if self._add(self._folder, _CHANGES) < 0:
            self._above = self._add(self._folder.parent, _IN_CREATE)
            if self._add(self._folder, _CHANGES) < 0:  # it may have come in between
                if self._above < 0:
                    raise _last_error()
                return
        if self._above >= 0:
            self._libc.inotify_rm_watch(self._descriptor, self._above)
            self._above = -1

    def _add(self, folder: Path, changes: int) -> int:
        return int(self._libc.inotify_add_watch(self._descriptor, os.fsencode(folder), changes))


def _last_error() -> OSError:
    return OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
