"""An asyncio loop on virtual time: whenever every task waits, the clock jumps to the next timer."""

import asyncio
import math
import selectors
from collections.abc import Awaitable, Callable
from typing import TypeVar, TypeVarTuple

import anyio

T = TypeVar("T")
Args = TypeVarTuple("Args")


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


def is_virtual() -> bool:
    """Whether the running loop is on virtual time."""
    return isinstance(asyncio.get_running_loop(), VirtualLoop)


async def off_the_loop(work: Callable[[*Args], T], *args: *Args) -> T:
    """Call `work` in a thread or, on virtual time, at once."""
    if is_virtual():
        return work(*args)
    return await anyio.to_thread.run_sync(work, *args, abandon_on_cancel=True)


def run_virtual(main: Callable[[], Awaitable[T]]) -> T:
    """Run `main` on virtual time, from synchronous code."""
    return anyio.run(main, backend_options={"loop_factory": VirtualLoop})
