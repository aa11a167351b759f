"""Keeps watch while a chip's flash is lit, so that neither a dead bus nor a hung host leaves it burning."""

import asyncio
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import anyio

from lumen.bus.deadman import Deadman
from lumen.chips.hazard import CHECK_EVERY, PATIENCE, Hazard
from lumen.engine.loop.virtual import is_virtual
from lumen.engine.loop.waiting import Alarm
from lumen.errors import HardwareError

URGENT_RETRY = 0.05  # seconds between tries to put out a flash that may be lit

_MARGIN = 0.05  # seconds; the loop gives up first, so that it never takes a flash for lit that was cut off
_TOO_LATE = f"went unattended for {PATIENCE:g} s with its flash lit, as the bus or lumen hung"


class Guard:
    """While the hazard is lit, the runner has to check the chip when that is `due`, and to call `renew`.

    If a hung transfer keeps it from that, the guard interrupts it. If the whole loop is held up, the dead man's
    switch acts. While the flash is dark, nothing wakes.
    """

    def __init__(self, hazard: Hazard, deadman: Deadman | None, cut_off: Callable[[], None]) -> None:
        self._hazard, self._cut_off = hazard, cut_off
        self._deadman = deadman if deadman and not is_virtual() else None
        self._alarm = Alarm()
        self._work: anyio.CancelScope | None = None
        self.due = self._late_at = math.inf
        hazard.on_lighting = self._begin

    @contextmanager
    def watching(self) -> Iterator[None]:
        """For the runner's work. It is cancelled when late, or the rest of a hung batch could light the flash again."""
        with anyio.CancelScope() as self._work:
            yield
        if self._work.cancelled_caught:
            raise HardwareError(_TOO_LATE)

    def renew(self) -> None:
        """The chip has just answered."""
        if self.due < math.inf:
            self._require_timely()
            self._watch_from(anyio.current_time())

    def relax(self, *, wanted_again: bool) -> None:
        """Stop watching if the flash is dark. Unless it is `wanted_again`, the dead man's switch goes too."""
        if self._hazard.lit:
            return
        if self.due < math.inf:
            self._require_timely()
            self._watch_from(math.inf)
        if self._deadman and not wanted_again:
            self._deadman.close()

    def cut_off(self) -> None:
        """The chip is lost. Cut it off now, and again for as long as a write that hangs could light the flash."""
        self._cut_off()
        self.close()
        if self._hazard.lit:
            self._alarm.set(asyncio.get_running_loop().time() + URGENT_RETRY, self._cut_off_again)

    def close(self) -> None:
        """Stop watching. The next write that lights the flash starts the watch again."""
        self._alarm.cancel()
        self.due = self._late_at = math.inf
        if self._deadman:
            self._deadman.close()

    def _begin(self) -> None:
        if self.due == math.inf:
            self._watch_from(anyio.current_time())

    def _watch_from(self, now: float) -> None:
        self.due, self._late_at = now + CHECK_EVERY, now + PATIENCE - _MARGIN
        self._alarm.set(self._late_at, self._interrupt)
        if self._deadman:
            self._deadman.expect(now + PATIENCE)

    def _require_timely(self) -> None:
        """The process may have been stopped in the middle of the runner's step, which the alarm cannot see."""
        if anyio.current_time() >= self._late_at:
            raise HardwareError(_TOO_LATE)

    def _interrupt(self) -> None:
        self._cut_off()
        if self._work:
            self._work.cancel()

    def _cut_off_again(self) -> None:
        if self._hazard.lit:
            self.cut_off()
