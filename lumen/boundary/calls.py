"""The calls into users' code that each thread is in."""

import math
import sys
import threading
import time
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from lumen.boundary.runqueue import RunQueue

T = TypeVar("T")


class Call:
    """One stretch of users' code, with no `await` in it."""

    waited = 0.0  # seconds for a CPU, by its thread, before it began
    blocked_at: str | None = None  # the user's file and line, once it has been seen to be slow
    interrupted = False
    excused = False  # a call inside it has been interrupted, and that time is yet to be taken off
    reported = False

    def __init__(self, owner: object, name: str, patience: float = math.inf, essential: bool = False) -> None:
        self.owner, self.name = owner, name
        self.patience = patience  # seconds, if it is to have fewer than the watchdog gives
        self.essential = essential  # the process cannot end well without it
        self.since = time.monotonic()

    @property
    def complaint(self) -> str:
        place = f" at {self.blocked_at}" if self.blocked_at else ""
        return f"blocked the loop for {time.monotonic() - self.since:.2f} s{place}"


class Watcher(Protocol):
    """The `Watchdog`, as a thread knows it."""

    def entering(self, call: Call, outers: list[Call]) -> None: ...
    def back_in(self, calls: list[Call]) -> None: ...
    def hurry(self) -> None: ...


class _Thread:
    def __init__(self, calls: list[Call]) -> None:
        self.calls = calls  # the innermost last
        self.watchdog: Watcher | None = None
        self.run_queue = RunQueue()
        self.setting_up = self.in_a_row = False


class _Here(threading.local):
    """It has one attribute, because each look at a thread's own attribute is slow."""

    def __init__(self) -> None:
        self.thread = _Thread(_main_calls if threading.current_thread() is threading.main_thread() else [])


_main_calls: list[Call] = []
here = _Here()


def innermost() -> Call | None:
    """The call into users' code that this thread is in."""
    calls = here.thread.calls
    return calls[-1] if calls else None


def on_the_loop() -> Call | None:
    """The innermost call that the main thread is in. Any thread may ask."""
    return next(iter(_main_calls[-1:]), None)


def timed(call: Call, function: Callable[..., T], *args: Any) -> T:
    """Make the call. It may raise `Interrupted`."""
    thread, trace = here.thread, sys.gettrace()
    calls, watchdog = thread.calls, thread.watchdog
    call.waited = thread.run_queue.waited_lately(call.since)
    if watchdog:
        watchdog.entering(call, calls)
    calls.append(call)
    try:
        return function(*args)
    finally:
        calls.pop()
        if watchdog:
            watchdog.back_in(calls)
        if call.interrupted:
            sys.settrace(trace)
            for outer in calls:  # they only waited for it
                outer.since += time.monotonic() - call.since
                outer.excused = False
