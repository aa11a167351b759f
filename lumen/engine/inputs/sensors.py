"""A chip's sensors as signals, read only while someone listens."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import anyio

from lumen.chips import Driver
from lumen.engine.loop.signals import Signal


class Sensors:
    """The chip's runner calls `read` when `due` has come. `wake` tells it that `due` has moved."""

    def __init__(self, intervals: Mapping[str, float], driver: Driver, wake: Callable[[], None]) -> None:
        self.on = False
        self._intervals = intervals
        self.signals = {name: Signal[float](source=self._heard, name=name) for name in self._intervals}
        self._driver = driver
        self._wake = wake
        self._next: dict[str, float] = {}

    @property
    def due(self) -> float:
        return min(self._next.values(), default=-math.inf if self.on else math.inf)

    def restart(self) -> None:
        """The chip has been brought up afresh."""
        self.on = False

    async def read(self) -> None:
        if not self._next:
            await self._driver.stop_sensing()
            self.on = False
            return
        name = min(self._next, key=self._next.__getitem__)
        self.on = True
        value = await self._driver.sense(name)
        if name in self._next:
            self._next[name] = max(self._next[name] + self._intervals[name], anyio.current_time())
            self.signals[name].set(value)

    @contextmanager
    def _heard(self, signal: Signal[float]) -> Iterator[None]:
        self._next[signal.name] = anyio.current_time()
        self._wake()
        try:
            yield
        finally:
            del self._next[signal.name]
            self._wake()
