"""An asyncio loop on virtual time: whenever every task waits, the clock jumps to the next timer."""

import asyncio
import math
import selectors


class _Selector(selectors.DefaultSelector):
    now = 0.0

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        ready = super().select(None if timeout is None else 0)
        if timeout and not ready:
            self.now = max(self.now + timeout, math.nextafter(self.now, math.inf))
        return ready


class VirtualLoop(asyncio.SelectorEventLoop):
    """Starts at 0 s. Threads do not hold its clock back, so what runs on it does its work inline."""

    def __init__(self) -> None:
        self._clock = _Selector()
        super().__init__(self._clock)

    def time(self) -> float:
        # asyncio runs the timers due before `time() + resolution`, a sum that must not round away.
        self._clock_resolution = max(1e-9, 2 * math.ulp(self._clock.now))
        return self._clock.now
