"""Where a light is in its pages, and when the driver has to look at it or turn the page. It touches no chip."""

import math
from collections.abc import Sequence

from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.content import Book, Page, overrun
from lumen.chips.programs import isa

_STARTING = 1 / isa.TICKS  # an engine starts on its next tick
_STEP, _LEAST_STEP = 0.002, 0.002  # between two looks at a page that is late: a share of it, and seconds
_CATCH_UP = 0.05  # seconds of lateness that later pages make up for


class Bookmark:
    """Pages keep to the host's clock, but none is cut short: a slow oscillator puts the rest of the effect off.

    `line` is whether the chip's interrupt line is wired.
    """

    def __init__(self, book: Book, *, line: bool) -> None:
        self.book = book
        self.number = 0
        self.look_at = math.inf  # when to see whether the page's programs have ended
        self.turn_at = math.inf  # when to begin loading the next page
        self.next_at = math.inf  # when that should start
        self._line = line and book.compiled
        self._opened = self._started = (
            math.inf
        )  # the second is later by the time that it may have been frozen
        self._seen_to_end = False
        self._polling = False
        self._slowness = 1.0  # how many times its nominal length a page is known to take

    @property
    def page(self) -> Page:
        return self.book.pages[self.number]

    @property
    def following(self) -> int | None:
        return self.book.after(self.number)

    def open(self, number: int, started: float) -> None:
        """The chip has started on this page."""
        due = started if self.next_at == math.inf else max(self.next_at, started - _CATCH_UP)
        self.number, self._started, self._polling = number, started, not self._line
        self._opened, self._seen_to_end = started, False
        self.turn_at = self.next_at = math.inf
        self._slowness = max(self._slowness - _STEP, 1)
        self.look_at = started + _STARTING + self.page.busy * self._slowness
        if self.following is not None:
            self.next_at = due + self.page.seconds
            self.look_at = max(self.look_at, self.next_at - self.book.turning - self._least_rest)
        elif not self.page.busy or self.book.holds:
            self.look_at = math.inf
        elif self._line:
            self.look_at = self._overdue_at

    def postpone(self, seconds: float) -> None:
        """Its engines may have been frozen for this long, while another was loaded."""
        self._started += seconds

    def has_ended(self, by: float) -> bool:
        """Whether the page will surely have ended by then, on the slowest oscillator."""
        latest = self._started + (_STARTING + self.page.busy) * r.SLOWEST
        return self.book.compiled and (self._seen_to_end or by >= latest)

    def is_running(self, until: float) -> bool:
        """Whether it will surely not have, on the fastest, even if the host is held up."""
        return self.book.compiled and until < self._opened + self.page.busy / r.SLOWEST - overrun(0)

    def may_have_ended(self, now: float) -> bool:
        """Whether only a look can tell."""
        return self.book.compiled and not (self.has_ended(now) or self.is_running(now))

    def levels(self, now: float, outputs: Sequence[str]) -> dict[str, int]:
        """The PWM of each output, by a nominal clock. A loop may have drifted anywhere, and counts as dark."""
        if self.has_ended(now):
            return dict(zip(outputs, self.page.final, strict=True))
        if not self.book.compiled:
            return dict.fromkeys(outputs, 0)
        from lumen.chips.programs.machine import Machine

        programs = dict(zip(outputs, self.page.programs, strict=True))
        machine = Machine.running([programs.get(output, ()) for output in r.CHANNELS])
        machine.advance(tick := max(now - self._started, 0) * isa.TICKS)
        return {engine.name: engine.stroke.at(tick) for engine in machine.engines if engine.name in programs}

    def worth_a_look(self, now: float, *, interrupted: bool) -> bool:
        near = self.look_at < math.inf and now >= self._started + self.page.busy / r.SLOWEST - overrun(0)
        # An interrupt comes from one engine, and the others may need a moment longer.
        self._polling |= interrupted and near
        return now >= self.look_at or (interrupted and near)

    def seen(self, now: float, *, ended: bool) -> None:
        """Take what a look has shown. A page that is overdue is turned all the same."""
        self._seen_to_end = ended
        if ended or now >= self._overdue_at:
            seen_at, self.look_at = min(now, self.look_at), math.inf
            self.turn_at = max(self.next_at - self.book.turning, seen_at + self._least_rest)
        elif self._polling:
            self._slowness = max(self._slowness, min((now - self._started) / self.page.busy, r.SLOWEST))
            self.look_at = now + max(_STEP * self.page.busy, _LEAST_STEP)
        else:
            self.look_at = self._overdue_at

    @property
    def _least_rest(self) -> float:
        """The rest at a page's end is timed by the host. A late page may use up half: flashes must stay apart."""
        return max(self.page.seconds - self.book.turning - self.page.busy, 0) / 2

    @property
    def _overdue_at(self) -> float:
        return self._started + self.page.busy + overrun(self.page.busy)
