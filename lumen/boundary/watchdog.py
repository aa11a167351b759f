"""Times each call into users' code, and interrupts one that blocks the loop.

An interruption is an exception, and it is raised only in a user's own frame or in a library that this has called.
If the time runs out while lumen, asyncio or anyio is at work, a trace function waits for the user's next line.
"""

import logging
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import FrameType
from typing import Any, Self, TypeVar

from lumen.boundary.frames import kind_of_frame
from lumen.boundary.marker import Marker
from lumen.boundary.runqueue import RunQueue

T = TypeVar("T")

log = logging.getLogger("lumen")

SLOW = 0.25  # seconds without an `await` for which a scene or plugin is named in the log
STUCK = 10.0  # seconds after which it is interrupted

# Once the process has been told to end: the seconds that one call may take, that all may take together, and that
# one may take when those are used up.
_ENDING_CALL, _ENDING_TOTAL, _ENDING_LEAST = 0.1, 0.2, 0.002

_SHARED = 0.02  # calls that begin within this share of SLOW may go by one setting of the timer


class Call:
    """One stretch of users' code, with no `await` in it."""

    __slots__ = (
        "blocked_at",
        "essential",
        "excused",
        "interrupted",
        "name",
        "owner",
        "patience",
        "reported",
        "since",
        "waited",
    )

    def __init__(self, owner: object, name: str, patience: float = math.inf, essential: bool = False) -> None:
        self.owner, self.name = owner, name
        self.patience = patience  # seconds, if it is to have fewer than STUCK
        self.essential = essential  # the process cannot end well without it
        self.since = time.monotonic()
        self.waited = 0.0  # for a CPU, by its thread, before it began
        self.blocked_at: str | None = None  # the user's file and line, once it has been seen to be slow
        self.interrupted = False
        self.excused = False  # a call inside it has been interrupted, and that time is yet to be taken off
        self.reported = False

    @property
    def complaint(self) -> str:
        place = f" at {self.blocked_at}" if self.blocked_at else ""
        return f"blocked the loop for {time.monotonic() - self.since:.2f} s{place}"

    def report(self) -> None:
        """Name it in the log, once; but not if the time went on waiting for a CPU, or nothing was held up."""
        own = time.monotonic() - self.since - (_here.thread.run_queue.waited() - self.waited)
        if not self.reported and (self.interrupted or (own > SLOW and not _here.thread.setting_up)):
            self.reported = True
            advice = "await stage.after(), or use stage.in_thread() for slow work"
            log.warning("%s %s; %s", self.name, self.complaint, advice)


class _Thread:
    def __init__(self, calls: list[Call]) -> None:
        self.calls = calls  # the innermost last
        self.watchdog: Watchdog | None = None
        self.run_queue = RunQueue()
        self.setting_up = False


class _Here(threading.local):
    """It has one attribute, because each look at a thread's own attribute is slow."""

    def __init__(self) -> None:
        self.thread = _Thread(_main_calls if threading.current_thread() is threading.main_thread() else [])


_main_calls: list[Call] = []
_here = _Here()


@contextmanager
def setting_up() -> Iterator[None]:
    """For loading code while no light runs yet. A slow call is not named then, but one that is stuck is."""
    thread = _here.thread
    before, thread.setting_up = thread.setting_up, True
    try:
        yield
    finally:
        thread.setting_up = before


def innermost() -> Call | None:
    """The call into users' code that this thread is in."""
    calls = _here.thread.calls
    return calls[-1] if calls else None


def on_the_loop() -> Call | None:
    """The innermost call that the main thread is in. Any thread may ask."""
    return next(iter(_main_calls[-1:]), None)


def timed(call: Call, function: Callable[..., T], *args: Any) -> T:
    """Make the call. It may raise `Interrupted`."""
    thread, trace = _here.thread, sys.gettrace()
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


def in_a_row(work: Callable[..., T], *args: Any) -> T:
    """Do lumen's own `work`, which makes many calls into users' code and never waits.

    Each is timed by itself as ever, but the timer is not stopped and started between them.
    """
    watchdog = _here.thread.watchdog
    if watchdog is None or watchdog.in_a_row:
        return work(*args)
    watchdog.in_a_row = True
    try:
        return work(*args)
    finally:
        watchdog.in_a_row = False
        watchdog.back_in(_main_calls)


class Interrupted(BaseException):
    """Raised in users' code to make it return. It cannot be swallowed, not even by a bare `except:`."""

    def __del__(self) -> None:
        # It is freed during the call only if it has been caught and dropped.
        if (call := innermost()) and call.interrupted:
            interrupt_at_next_line(_frames_of_call(sys._getframe(1), depth=0))


def interrupt_at_next_line(frames: Iterable[FrameType]) -> None:
    """Raise `Interrupted` when one of these frames, or one entered from now on, is users' code and goes on."""
    for frame in frames:
        if kind_of_frame(frame) == "users":
            frame.f_trace = _trace
    sys.settrace(_trace)


def _trace(frame: FrameType, event: str, _: object) -> Any:
    if not ((call := innermost()) and call.interrupted and kind_of_frame(frame) == "users"):
        return None
    if event == "line":
        raise Interrupted
    return _trace


def _frames_of_call(top: FrameType | None, depth: int) -> Iterator[FrameType]:
    """The frames of the call that has `depth` others inside it, from the innermost outwards."""
    while top and depth >= 0:
        if top.f_code is timed.__code__:
            depth -= 1
        elif depth == 0:
            yield top
        top = top.f_back


class Watchdog:
    """While entered, on the main thread, it owns SIGALRM and interrupts users' code that is stuck.

    With a `marker` file, `culprit` names the code that was running when the last process died.
    """

    def __init__(self, marker: Path | None = None) -> None:
        self.culprit: str | None = None
        self._path = marker
        self._marker: Marker | None = None
        self._entered = ExitStack()
        self._hurried_at = math.inf
        self._covers_until = (
            0.0  # the latest start of a call that the timer is set for; 0 while it is stopped
        )
        self.in_a_row = False

    def __enter__(self) -> Self:
        if self._path:
            self._marker = Marker(self._path)
            self._entered.callback(self._marker.close)
            self.culprit = self._marker.left_behind
        self._entered.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, self._look))
        self._entered.enter_context(_here.thread.run_queue)
        _here.thread.watchdog = self
        return self

    def __exit__(self, *_: object) -> None:
        _here.thread.watchdog = None
        self._entered.close()

    def _hurry(self) -> None:
        self._hurried_at = min(self._hurried_at, time.monotonic())
        if self._covers_until:
            self._set_timer(time.monotonic())

    def entering(self, call: Call, outers: list[Call]) -> None:
        if self._marker:
            self._marker.write(call.name)
        if call.since >= self._covers_until and not outers:
            self._set_timer(call.since)

    def back_in(self, calls: list[Call]) -> None:
        if self._covers_until and not (calls or self.in_a_row):
            self._covers_until = 0.0
            signal.setitimer(signal.ITIMER_REAL, 0)
        if self._marker:
            self._marker.write(calls[-1].name) if calls else self._marker.clear()

    def _set_timer(self, now: float) -> None:
        # The first tick is late by the slack, so that it finds even the last call that it covers to be slow.
        tick, slack = (SLOW, _SHARED * SLOW) if self._hurried_at == math.inf else (_ENDING_LEAST, 0.0)
        self._covers_until = now + slack
        signal.setitimer(signal.ITIMER_REAL, tick + slack, tick)

    def _limit(self, call: Call) -> float:
        """The seconds that the call may take."""
        if self._hurried_at == math.inf:
            return min(STUCK, call.patience)
        left = math.inf if call.essential else self._hurried_at + _ENDING_TOTAL - call.since
        return max(min(_ENDING_CALL, left), _ENDING_LEAST)

    def _look(self, _: int, top: FrameType | None) -> None:
        """SIGALRM's handler: note where each slow call is, and interrupt the innermost that is out of time."""
        now, calls = time.monotonic(), _here.thread.calls
        for depth, call in enumerate(reversed(calls)):
            limit, inner = self._limit(call), calls[-depth] if depth else None
            # A call that began a moment before the one that blocks inside it must not run out of time first.
            taken = (inner.since if inner and self._limit(inner) <= limit else now) - call.since
            if call.excused or taken < min(SLOW, limit):
                continue
            frames = list(_frames_of_call(top, depth))
            if not call.interrupted:
                call.blocked_at = _users_line(frames) or call.blocked_at
            if taken >= 4 * SLOW and call.blocked_at:
                call.report()
            if taken >= limit:
                return _interrupt(call, frames, calls[: -1 - depth], at_once=depth == 0)
        return None


def hurry() -> None:
    """The process is to end, so users' code may no longer block for long. Safe to call from a signal handler."""
    if watchdog := _here.thread.watchdog:
        watchdog._hurry()


def _interrupt(call: Call, frames: list[FrameType], outers: list[Call], *, at_once: bool) -> None:
    kinds = [kind for kind in map(kind_of_frame, frames) if kind != "library"]
    if kinds and "users" not in kinds:
        return  # the time goes on lumen's own work, which will end by itself
    again, call.interrupted = call.interrupted, True
    for outer in outers:
        outer.excused = True
    safe = at_once and kinds[:1] != ["stateful"]
    # The first exception comes without a trace function, so that `finally` and `with` blocks can do their work.
    if again or not safe:
        interrupt_at_next_line(frames)
    if safe:
        raise Interrupted


def _users_line(frames: list[FrameType]) -> str | None:
    """The innermost line of the user's outermost file: their own, and not one of a library that they use."""
    users = [frame for frame in frames if kind_of_frame(frame) == "users"]
    for frame in users:
        if frame.f_code.co_filename == users[-1].f_code.co_filename:
            return f"{frame.f_code.co_filename}:{frame.f_lineno}"
    return None
