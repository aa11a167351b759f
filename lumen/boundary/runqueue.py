"""How long a thread has been kept from the CPU: by other processes, or by a quota. That is not its code's doing."""

import os
from pathlib import Path

_SCHEDSTAT = Path("/proc/thread-self/schedstat")  # ns on a CPU, ns waiting for one, and the number of turns
_FRESH = 0.05  # seconds


class RunQueue:
    """One thread's count. Only that thread may use it."""

    def __init__(self) -> None:
        self._descriptor: int | None = None
        self._read_at, self._lately = -_FRESH, 0.0

    def __enter__(self) -> None:
        """Keep the file open, for a thread that asks often: opening it costs several times as much as reading it."""
        try:
            self._descriptor = os.open(_SCHEDSTAT, os.O_RDONLY)
        except OSError:
            self._descriptor = None

    def __exit__(self, *_: object) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None

    def waited(self) -> float:
        """The seconds that the thread has spent waiting for a CPU, or 0 if the kernel does not count them."""
        try:
            counts = (
                _SCHEDSTAT.read_bytes() if self._descriptor is None else os.pread(self._descriptor, 99, 0)
            )
            return int(counts.split()[1]) / 1e9
        except (OSError, ValueError, IndexError):
            return 0.0

    def waited_lately(self, now: float) -> float:
        """`waited` as it was a moment before `now`, which is cheap enough to ask at each call of users' code."""
        if now - self._read_at > _FRESH:
            self._read_at, self._lately = now, self.waited()
        return self._lately
