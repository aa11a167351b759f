"""GPIO pins as drivers see them, and the simulated wire that stands in for one."""

from collections.abc import Callable
from typing import Protocol

import anyio

from lumen.errors import HardwareError


class PinHeldError(HardwareError):
    """Another program or a kernel driver has the line."""


class Output(Protocol):
    def set(self, high: bool) -> None: ...

    def close(self) -> None: ...


class Input(Protocol):
    def get(self) -> bool:
        """Whether the pin is high now."""

    async def wait_edge(self) -> None:
        """Return when the level may have changed. Edges can be lost or spurious, so `get` it afterwards."""

    def close(self) -> None: ...


class OpenDrain(Protocol):
    """A simulated chip's output, which can pull a wire low."""

    def pulls_low(self, t: float) -> bool: ...

    def next_pull(self, t: float) -> float | None:
        """When to look again: no later than its next change, if left alone. None if there will be none."""


class Wire:
    """A simulated net: low when it is `set` low, or when any of its `drains` pulls it down."""

    def __init__(self, high: bool = True) -> None:
        self.drains: list[OpenDrain] = []
        self.listeners: list[Callable[[float, bool], None]] = []  # told the time and level of each `set`
        self.hooks: list[Callable[[float], None]] = []  # told the time of each look, before the drains are
        self._high = high
        self._waiters: set[anyio.Event] = set()

    def set(self, high: bool) -> None:
        self.set_at(anyio.current_time(), high)

    def set_at(self, t: float, high: bool) -> None:
        if high != self._high:
            self._high = high
            for listener in self.listeners:
                listener(t, high)
            self.stir()

    def get(self) -> bool:
        return self.high_at(anyio.current_time())

    def high_at(self, t: float) -> bool:
        for hook in self.hooks:
            hook(t)
        return self._high and not any(drain.pulls_low(t) for drain in self.drains)

    def stir(self) -> None:
        """Wake the tasks that wait for an edge. A chip calls this when a transfer may have changed its drain."""
        for waiter in self._waiters:
            waiter.set()

    async def wait_edge(self) -> None:
        before = self.get()
        while self.get() == before:
            now, stirred = anyio.current_time(), anyio.Event()
            looks = [t for drain in self.drains if (t := drain.next_pull(now)) is not None]
            self._waiters.add(stirred)
            try:
                with anyio.CancelScope(deadline=max(min(looks, default=float("inf")), now + 1e-6)):
                    await stirred.wait()
            finally:
                self._waiters.discard(stirred)

    def close(self) -> None:
        """There is nothing to release."""
