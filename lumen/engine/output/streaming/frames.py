"""The board's one frame clock: when a frame is made, and its one hand-over to each bus."""

import asyncio
import contextvars
import math
from typing import Protocol

from lumen.boundary.watchdog import in_a_row
from lumen.bus.outbox import FrameBus, Outbox
from lumen.chips.streaming import FRAME
from lumen.engine.loop.burst import call_after_burst

_HAIR = 1e-4  # of a frame, by which a timer may fire early
_FLOW = 0.1  # seconds; frames that are further apart have nothing to do with each other


class Source(Protocol):
    """One chip's streamed lights."""

    tick: float  # the next at which one of them may change, or infinity
    moved: bool  # whether a signal that one of them follows has, since the last frame
    behind: bool  # whether a frame has come that it has not shown yet

    def compose(self, t: float, tick: float) -> Outbox | None:
        """Its writes for the frame at `t`, which is at or after `tick`, if it has any to post."""

    def pass_on(self) -> None:
        """Have its runner write the frame."""


class FrameClock:
    """Makes one frame for all chips, when a tick that some light needs has come or a signal has moved.

    Ticks are `FRAME` apart, and numbered. It sleeps through those at which no code changes, so at rest it has no
    timer. A bus that is still busy with one frame gets no other: when it is free, it gets the newest values.
    """

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._context = contextvars.copy_context()  # a frame belongs to no scene, whichever set it off
        self._sources: list[Source] = []
        self._buses: dict[FrameBus | None, list[Source]] = {}
        self._origin = 0.0  # the time of tick 0
        self._timer: asyncio.Handle | None = None
        self._timer_at = math.inf
        self._catching_up = False
        self._live_from = -math.inf  # when signals may next set off a frame

    def add(self, source: Source, bus: FrameBus | None) -> None:
        """With no bus, each of its frames is passed on."""
        self._sources.append(source)
        self._buses.setdefault(bus, []).append(source)

    def start_ticks(self, now: float) -> None:
        """Count from `now`, so that an effect which starts then has whole frames, unless ticks are in use."""
        if all(source.tick == math.inf for source in self._sources):
            self._origin = now

    def tick_at(self, t: float) -> float:
        """The last tick that is not after `t`."""
        return t if t == math.inf else math.floor((t - self._origin) / FRAME + _HAIR)

    def signal_moved(self) -> None:
        """Make a frame as soon as the loop is free, by when all that one block of audio moves has moved."""
        if self._live_from < self._timer_at:
            self._set(self._live_from)

    def catch_up(self) -> None:
        """A chip that is behind can take a frame. So may others, by when the loop is free."""
        if not self._catching_up:
            self._catching_up = True
            self._set(-math.inf)

    def rewind(self) -> None:
        """Set the timer for the next frame that any light needs."""
        when = -math.inf if self._catching_up else math.inf
        for source in self._sources:
            if source.moved:
                when = min(when, self._live_from)
            if source.tick < math.inf and not source.behind:
                when = min(when, self._origin + source.tick * FRAME)
        if when != self._timer_at:
            self._set(when)

    def _set(self, when: float) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer_at = when
        if when == math.inf:
            self._timer = None
        elif when <= self._loop.time():
            self._timer = call_after_burst(self._loop, self._frame, self._context)
        else:
            self._timer = self._loop.call_at(when, self._frame, context=self._context)

    def _frame(self) -> None:
        self._timer, self._timer_at, self._catching_up = None, math.inf, False
        t = now = self._loop.time()
        tick, live, ticked = self.tick_at(now), False, False
        signals_due = now >= self._live_from - _HAIR * FRAME
        for source in self._sources:
            if source.moved and signals_due:
                source.moved, source.behind, live = False, True, True
            if source.tick <= tick:
                source.behind = ticked = True
        if live:
            # In a flow of frames, one that came late lets the next come early. So uneven blocks of audio do not wait.
            flowing = 0 <= now - self._live_from < _FLOW
            self._live_from = max(self._live_from + FRAME, now) if flowing else now + FRAME
        # Counting from when it was due, and not from when the loop got round to it, keeps the motion even.
        if ticked and now - (due := self._origin + tick * FRAME) < FRAME / 4:
            t = due
        # A light may be drawn by a scene's code.
        posts = in_a_row(self._compose, t, tick) if ticked else self._compose(t, tick)
        self.rewind()
        for bus, outboxes in posts:  # last, since a bus's thread has to wait until this one rests
            bus.post(outboxes)

    def _compose(self, t: float, tick: float) -> list[tuple[FrameBus, list[Outbox]]]:
        posts = []
        for bus, sources in self._buses.items():
            outboxes: list[Outbox] = []
            for source in sources:
                if not source.behind:
                    continue
                if bus is None:
                    source.pass_on()
                elif not (outboxes or bus.takes_frame(self.catch_up)):
                    break
                elif outbox := source.compose(t, tick):
                    outboxes.append(outbox)
            if bus and outboxes:
                posts.append((bus, outboxes))
        return posts
