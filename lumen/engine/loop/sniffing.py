"""Lets the loop's bare callbacks, such as timers and frames, call anyio.

Where sniffio is installed, anyio asks it which library is running. Unless the loop was started by anyio itself,
sniffio says "asyncio" only inside a task.
"""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class _Here(threading.local):
    blocks = 0  # they need not end in the order in which they began


_here = _Here()


@contextmanager
def known_as_asyncio() -> Iterator[None]:
    """Within the block, all code in this thread counts as running under asyncio."""
    if (sniffio := sys.modules.get("sniffio")) is None:
        yield
        return
    _here.blocks += 1
    sniffio.thread_local.name = "asyncio"
    try:
        yield
    finally:
        _here.blocks -= 1
        if not _here.blocks:
            sniffio.thread_local.name = None
