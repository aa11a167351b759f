"""Times each call into users' code, names one that is slow, and interrupts one that blocks the loop."""

import logging
import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import FrameType
from typing import Any, Self, TypeVar

from lumen.boundary.calls import Call, here
from lumen.boundary.interruption import frames_of_call, interrupt, users_line
from lumen.boundary.marker import Marker

T = TypeVar("T")

log = logging.getLogger("lumen")

SLOW = 0.25  # seconds without an `await` for which a scene or plugin is named in the log
STUCK = 10.0  # seconds after which it is interrupted

# Once the process has been told to end: the seconds that one call may take, that all may take together, and that
# one may take when those are used up.
_ENDING_CALL, _ENDING_TOTAL, _ENDING_LEAST = 0.1, 0.2, 0.002

_SHARED = 0.02  # calls that begin within this share of SLOW may go by one setting of the timer


def report(call: Call) -> None:
    """Name it in the log, once; but not if the time went on waiting for a CPU, or nothing was held up."""
    own = time.monotonic() - call.since - (here.thread.run_queue.waited() - call.waited)
    if not call.reported and (call.interrupted or (own > SLOW and not here.thread.setting_up)):
        call.reported = True
        advice = "await stage.after(), or use stage.in_thread() for slow work"
        log.warning("%s %s; %s", call.name, call.complaint, advice)


@contextmanager
def setting_up() -> Iterator[None]:
    """For loading code while no light runs yet. A slow call is not named then, but one that is stuck is."""
    thread = here.thread
    before, thread.setting_up = thread.setting_up, True
    try:
        yield
    finally:
        thread.setting_up = before


def in_a_row(work: Callable[..., T], *args: Any) -> T:
    """Do lumen's own `work`, which makes many calls into users' code and never waits.

    Each is timed by itself as ever, but the timer is not stopped and started between those of one owner.
    """
    thread = here.thread
    if thread.watchdog is None or thread.in_a_row:
        return work(*args)
    thread.in_a_row = True
    try:
        return work(*args)
    finally:
        thread.in_a_row = False
        thread.watchdog.back_in(thread.calls)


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
        self._looking = False
        # The calls that the timer is set for: those of one name, since another's code may have meddled with it,
        # that begin before this time. It is 0 while the timer is stopped.
        self._set_for, self._covers_until = "", 0.0
        self._thread = here.thread

    def __enter__(self) -> Self:
        if self._path:
            self._marker = Marker(self._path)
            self._entered.callback(self._marker.close)
            self.culprit = self._marker.left_behind
        self._entered.callback(signal.signal, signal.SIGALRM, signal.signal(signal.SIGALRM, self._on_alarm))
        self._entered.enter_context(self._thread.run_queue)
        self._thread.watchdog = self
        return self

    def __exit__(self, *_: object) -> None:
        self._thread.watchdog = None
        self._entered.close()

    def hurry(self) -> None:
        self._hurried_at = min(self._hurried_at, time.monotonic())
        if self._covers_until:
            self._set_timer(time.monotonic())

    def entering(self, call: Call, outers: list[Call]) -> None:
        if self._marker:
            self._marker.write(call.name)
        if (call.since >= self._covers_until or call.name != self._set_for) and not outers:
            self._set_for = call.name
            self._set_timer(call.since)

    def back_in(self, calls: list[Call]) -> None:
        if self._covers_until and not (calls or self._thread.in_a_row):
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

    def _on_alarm(self, _: int, top: FrameType | None) -> None:
        # A second alarm during the first would take a log's handler for users' code, and raise an exception through it.
        if not self._looking:
            self._looking = True
            try:
                self._look(top)
            finally:
                self._looking = False

    def _look(self, top: FrameType | None) -> None:
        """Note where each slow call is, and interrupt the innermost that is out of time."""
        now, calls = time.monotonic(), self._thread.calls
        for depth, call in enumerate(reversed(calls)):
            limit, inner = self._limit(call), calls[-depth] if depth else None
            # A call that began a moment before the one that blocks inside it must not run out of time first.
            taken = (inner.since if inner and self._limit(inner) <= limit else now) - call.since
            if call.excused or taken < min(SLOW, limit):
                continue
            frames = list(frames_of_call(top, depth))
            if not call.interrupted:
                call.blocked_at = users_line(frames) or call.blocked_at
                if taken >= 4 * SLOW and call.blocked_at:
                    report(call)
            if taken >= limit:
                return interrupt(call, frames, calls[: -1 - depth], at_once=depth == 0)
        return None


def hurry() -> None:
    """The process is to end, so users' code may no longer block for long. Safe to call from a signal handler."""
    if watchdog := here.thread.watchdog:
        watchdog.hurry()
