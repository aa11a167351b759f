"""What the loop gives a bus's thread to do, and how the outcome comes back."""

import asyncio
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import anyio

from lumen.bus.outbox import Outbox
from lumen.bus.transfers import Operation, Read, Transfer, Write


class Errand:
    """Once it is `abandoned`, the thread stops before its next transfer."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self.loop = loop
        self.abandoned = False

    def _transfer(self, operation: Write | Read, data: bytes, ended: float) -> Transfer:
        written = isinstance(operation, Write)
        t = ended + self.loop.time() - time.monotonic()
        return Transfer(t, "write" if written else "read", operation.register, data)

    def _on_the_loop(self, callback: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # the loop has closed, and nobody is left to tell
            self.loop.call_soon_threadsafe(callback)


class Submission(Errand):
    """A batch, which a task waits for."""

    def __init__(self, address: int, batch: Sequence[Operation], done: Callable[[Transfer], None]) -> None:
        super().__init__(asyncio.get_running_loop())
        self.address, self.batch = address, batch
        self.transfers: list[Transfer] = []
        self.error: Exception | None = None
        self.finished = anyio.Event()
        self._done = done
        self._reported = 0

    def note(self, operation: Write | Read, data: bytes) -> None:
        self.transfers.append(self._transfer(operation, data, time.monotonic()))

    def hand_back(self) -> None:
        self._on_the_loop(self._finish)

    def report(self) -> None:
        while self._reported < len(self.transfers):
            self._reported += 1
            self._done(self.transfers[self._reported - 1])

    def _finish(self) -> None:
        self.finished.set()
        if self.abandoned:
            self.report()


class Delivery(Errand):
    """A frame. The loop hears of it only if it failed, if the bus is tapped, or if another frame is waiting."""

    def __init__(self, loop: asyncio.AbstractEventLoop, outboxes: Sequence[Outbox]) -> None:
        super().__init__(loop)
        self.outboxes = outboxes
        self.over = False
        self.wake: Callable[[], None] | None = None
        self._tapped: list[tuple[Outbox, Transfer]] = []
        self._failures: list[tuple[Outbox, Exception]] = []

    def note(self, outbox: Outbox, operation: Write | Read, data: bytes, ended: float) -> None:
        self._tapped.append((outbox, self._transfer(operation, data, ended)))

    def note_failure(self, outbox: Outbox, error: Exception) -> None:
        if not self.abandoned:
            outbox.error = error
            self._failures.append((outbox, error))

    def hand_back(self) -> None:
        # The loop sets `wake` and then looks at `over`, so one of the two sides sees the other.
        self.over = not (self._tapped or self._failures)
        if self.wake or not self.over:
            self._on_the_loop(self._finish)

    def give_up(self, error: Exception) -> None:
        """The bus cannot carry it, so each of its chips has failed."""
        self.abandoned = True
        for outbox in self.outboxes:
            outbox.fail(error)
        self._end()

    def _finish(self) -> None:
        for outbox, error in () if self.abandoned else self._failures:
            outbox.failed(error)
        try:
            for outbox, transfer in self._tapped:
                for tap in outbox.taps:
                    tap(transfer)
        finally:
            self._end()

    def _end(self) -> None:
        self.over, wake, self.wake = True, self.wake, None
        if wake:
            wake()
