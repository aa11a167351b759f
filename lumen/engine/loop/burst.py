"""A burst is one callback that sets many signals, as a block of audio does. What follows them need not wait a turn."""

import asyncio
import threading
from collections.abc import Callable
from contextvars import Context
from typing import TypeVar

from lumen.boundary.calls import innermost
from lumen.boundary.watchdog import in_a_row

T = TypeVar("T")


class _Here(threading.local):
    waiting: list[asyncio.Handle] | None = None  # for the end of this thread's burst


_here = _Here()


def burst(loop: asyncio.AbstractEventLoop, work: Callable[[T], object], argument: T) -> None:
    """Do `work`, and then what has been given to `call_after_burst` meanwhile."""
    if innermost() or asyncio.current_task(loop) or _here.waiting is not None:
        in_a_row(work, argument)  # other code is half way through, and only the loop knows when it has ended
        return
    waiting = _here.waiting = []
    try:
        in_a_row(work, argument)
    finally:
        _here.waiting = None
        for handle in waiting:
            if not handle.cancelled():
                handle._run()  # as the loop does it: in its context, and with errors to the loop's handler


def call_after_burst(
    loop: asyncio.AbstractEventLoop, callback: Callable[[], object], context: Context
) -> asyncio.Handle:
    """`loop.call_soon`, for lumen's own callbacks. During a burst it saves a turn of the loop, and a system call."""
    if (waiting := _here.waiting) is None:
        return loop.call_soon(callback, context=context)
    waiting.append(handle := asyncio.Handle(callback, (), loop, context))
    return handle
