"""Keeps watch while a chip's flash is lit, so that neither a dead bus nor a hung host leaves it burning."""

import asyncio
import math
from collections.abc import Callable

import anyio

from lumen.bus.deadman import Deadman
from lumen.chips.hazard import CHECK_EVERY, PATIENCE, Hazard
from lumen.engine.loop.virtual import is_virtual
from lumen.engine.loop.waiting import Alarm
from lumen.errors import HardwareError

URGENT_RETRY = 0.05  # seconds between tries to put out a flash that may be lit
_MARGIN = 0.05  # seconds; the loop gives up first, so that it never takes a flash for lit that was cut off


class Guard:
    """While the hazard is lit, the runner has to check the chip when that is `due`, and to call `renew`.

    If a hung transfer keeps it from that, the guard calls `cut_off`. If the whole loop is held up, the dead man's
    switch acts. While the flash is dark, nothing wakes.
    """

    def __init__(self, hazard: Hazard, deadman: Deadman | None, cut_off: Callable[[], None]) -> None:
        self._hazard, self._cut_off = hazard, cut_off
        self._deadman = deadman if deadman and not is_virtual() else None
        self._alarm = Alarm()
        self.due = self._late_at = math.inf
        hazard.on_lighting = self._begin

    def renew(self) -> None:
        """The chip has just answered."""
        if self.due < math.inf:
            self.require_timely()
            self._watch_from(anyio.current_time())

    def require_timely(self) -> None:
        if self._late_at < math.inf and anyio.current_time() >= self._late_at - 1e-6:
            raise HardwareError(
                f"went unattended for {PATIENCE:g} s with its flash lit, as the bus or lumen hung"
            )

    def relax(self, *, wanted_again: bool) -> None:
        """Stop watching if the flash is dark. Unless it is `wanted_again`, the dead man's switch goes too."""
        self.require_timely()
        if not self._hazard.lit:
            if self.due < math.inf:
                self._watch_from(math.inf)
            if self._deadman and not wanted_again:
                self._deadman.close()

    def close(self) -> None:
        """The pins have been tried, or the flash is out. The next write that lights it starts the watch again."""
        self._alarm.cancel()
        self.due = self._late_at = math.inf
        if self._deadman:
            self._deadman.close()

    def _begin(self) -> None:
        if self.due == math.inf:
            self._watch_from(anyio.current_time())

    def _give_up(self) -> None:
        """The write that hangs may be the one that lights the flash, so this goes on for as long as that is open."""
        self._cut_off()
        if self._hazard.lit:
            self._alarm.set(asyncio.get_running_loop().time() + URGENT_RETRY, self._give_up)

    def _watch_from(self, now: float) -> None:
        self.due, self._late_at = now + CHECK_EVERY, now + PATIENCE - _MARGIN
        self._alarm.set(self._late_at, self._give_up)
        if self._deadman:
            self._deadman.expect(now + PATIENCE)
