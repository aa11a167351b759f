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

from lumen.boundary import runqueue
from lumen.boundary.frames import kind_of_frame
from lumen.boundary.marker import Marker

T = TypeVar("T")

log = logging.getLogger("lumen")

SLOW = 0.25  # seconds without an `await` for which a scene or plugin is named in the log
STUCK = 10.0  # seconds after which it is interrupted

# Once the process has been told to end: the seconds that one call may take, that all may take together, and that
# one may take when those are used up.
_ENDING_CALL, _ENDING_TOTAL, _ENDING_LEAST = 0.1, 0.2, 0.002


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
        self.waited = runqueue.waited_lately()
        self.since = time.monotonic()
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
        own = time.monotonic() - self.since - (runqueue.waited() - self.waited)
        if not self.reported and (self.interrupted or (own > SLOW and not _thread.setting_up)):
            self.reported = True
            advice = "await stage.after(), or use stage.in_thread() for slow work"
            log.warning("%s %s; %s", self.name, self.complaint, advice)


class _Thread(threading.local):
    def __init__(self) -> None:
        on_main = threading.current_thread() is threading.main_thread()
        self.calls = _main_calls if on_main else []  # the innermost last
        self.watchdog: Watchdog | None = None
        self.setting_up = False


_main_calls: list[Call] = []
_thread = _Thread()


@contextmanager
def setting_up() -> Iterator[None]:
    """For loading code while no light runs yet. A slow call is not named then, but one that is stuck is."""
    before, _thread.setting_up = _thread.setting_up, True
    try:
        yield
    finally:
        _thread.setting_up = before


def innermost() -> Call | None:
    """The call into users' code that this thread is in."""
    return _thread.calls[-1] if _thread.calls else None


def on_the_loop() -> Call | None:
    """The innermost call that the main thread is in. Any thread may ask."""
    return next(iter(_main_calls[-1:]), None)


def timed(call: Call, function: Callable[..., T], *args: Any) -> T:
    """Make the call. It may raise `Interrupted`."""
    calls, watchdog, trace = _thread.calls, _thread.watchdog, sys.gettrace()
    if watchdog:
        watchdog.entering(call, outermost=not calls)
    calls.append(call)
    try:
        return function(*args)
    finally:
        calls.pop()
        if watchdog:
            watchdog.back_in(calls[-1] if calls else None)
        if call.interrupted:
            sys.settrace(trace)
            for outer in calls:  # they only waited for it
                outer.since += time.monotonic() - call.since
                outer.excused = False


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

    def __enter__(self) -> Self:
        if self._path:
            self._marker = Marker(self._path)
            self._entered.callback(self._marker.close)
            self.culprit = self._marker.left_behind
        self._entered.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, self._look))
        _thread.watchdog = self
        return self

    def __exit__(self, *_: object) -> None:
        _thread.watchdog = None
        self._entered.close()

    def _hurry(self) -> None:
        self._hurried_at = min(self._hurried_at, time.monotonic())
        if _thread.calls:
            self._set_timer()

    def entering(self, call: Call, *, outermost: bool) -> None:
        if self._marker:
            self._marker.write(call.name)
        if outermost:
            self._set_timer()

    def back_in(self, call: Call | None) -> None:
        if call is None:
            signal.setitimer(signal.ITIMER_REAL, 0)
        if self._marker:
            self._marker.write(call.name if call else "")

    def _set_timer(self) -> None:
        tick = SLOW if self._hurried_at == math.inf else _ENDING_LEAST
        signal.setitimer(signal.ITIMER_REAL, tick, tick)

    def _limit(self, call: Call) -> float:
        """The seconds that the call may take."""
        if self._hurried_at == math.inf:
            return min(STUCK, call.patience)
        left = math.inf if call.essential else self._hurried_at + _ENDING_TOTAL - call.since
        return max(min(_ENDING_CALL, left), _ENDING_LEAST)

    def _look(self, _: int, top: FrameType | None) -> None:
        """SIGALRM's handler: note where each slow call is, and interrupt the innermost that is out of time."""
        now, calls = time.monotonic(), _thread.calls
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
    if _thread.watchdog:
        _thread.watchdog._hurry()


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
