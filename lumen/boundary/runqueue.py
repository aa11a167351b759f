"""How long a thread has been kept from the CPU: by other processes, or by a quota. That is not its code's doing."""

import threading
import time
from pathlib import Path

_SCHEDSTAT = Path("/proc/thread-self/schedstat")  # ns on a CPU, ns waiting for one, and the number of turns
_FRESH = 0.05  # seconds


def waited() -> float:
    """The seconds that this thread has spent waiting for a CPU, or 0 if the kernel does not count them."""
    try:
        return int(_SCHEDSTAT.read_bytes().split()[1]) / 1e9
    except (OSError, ValueError, IndexError):
        return 0.0


class _Lately(threading.local):
    at, seconds = -_FRESH, 0.0


_lately = _Lately()


def waited_lately() -> float:
    """`waited` as it was a moment ago, which is cheap enough to ask at each call of users' code."""
    if (now := time.monotonic()) - _lately.at > _FRESH:
        _lately.at, _lately.seconds = now, waited()
    return _lately.seconds
