"""A real bus: one thread, entered once for each batch, so that no transfer ever blocks the loop."""

import asyncio
import errno
import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from queue import SimpleQueue

import anyio

from lumen.bus.pace import Pace
from lumen.bus.transfers import NoAnswerError, Operation, Pause, Read, Transfer, Write
from lumen.errors import HardwareError

# Most I2C adapters give up by themselves after one second, and their own error says more.
TIMEOUT = 2.0

# Adapters disagree on how to report a missing acknowledgement (Linux, i2c/fault-codes.rst, and their drivers).
NOT_ACKNOWLEDGED = frozenset({errno.EREMOTEIO, errno.EIO, errno.ENXIO, errno.ENODEV})


class _Submission:
    """A batch on its way through the thread."""

    def __init__(self, address: int, batch: Sequence[Operation], done: Callable[[Transfer], None]) -> None:
        self.address, self.batch = address, batch
        self.transfers: list[Transfer] = []
        self.error: Exception | None = None
        self.abandoned = False
        self.finished = anyio.Event()
        self._done = done
        self._reported = 0
        self._loop = asyncio.get_running_loop()
        self._clock_offset = self._loop.time() - time.monotonic()

    def note(self, operation: Write | Read, data: bytes) -> None:
        t = time.monotonic() + self._clock_offset
        written = isinstance(operation, Write)
        self.transfers.append(Transfer(t, "write" if written else "read", operation.register, data))

    def hand_back(self) -> None:
        with suppress(RuntimeError):  # the loop has closed, and nobody is left to tell
            self._loop.call_soon_threadsafe(self._finish)

    def report(self) -> None:
        while self._reported < len(self.transfers):
            self._reported += 1
            self._done(self.transfers[self._reported - 1])

    def _finish(self) -> None:
        self.finished.set()
        if self.abandoned:
            self.report()


class ThreadedBus(ABC):
    """The `Bus` protocol over blocking calls. A subclass's own methods run in the thread alone.

    Batches run one after another. One that is cancelled stops before its next transfer, but still waits out the
    delay that the chip needs after the last.
    """

    block: int

    def __init__(self, path: str, timeout: float = TIMEOUT) -> None:
        self.path = path
        self.pace = Pace()
        self._timeout = timeout
        self._queue: SimpleQueue[_Submission | None] = SimpleQueue()
        self._thread: threading.Thread | None = None
        self._overdue_at = math.inf  # when the call that the thread is in counts as hung
        self._is_open = False
        self._closed = False

    async def run(self, address: int, batch: Sequence[Operation], done: Callable[[Transfer], None]) -> None:
        submission = _Submission(address, batch, done)
        self._submit(submission)
        try:
            while not submission.finished.is_set():
                with anyio.move_on_after(self._patience()):
                    await submission.finished.wait()
        finally:
            submission.abandoned = True
            submission.report()
        if submission.error:
            raise submission.error

    def close(self) -> None:
        self._closed = True
        self._queue.put(None)

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _write(self, address: int, register: int, data: bytes) -> None: ...

    @abstractmethod
    def _read(self, address: int, register: int, length: int) -> bytes: ...

    @abstractmethod
    def _release(self) -> None:
        """Close the device, even if it was only half opened."""

    @abstractmethod
    def _explain(self, error: OSError, address: int) -> HardwareError:
        """Advice on a failed transfer."""

    def _submit(self, submission: _Submission) -> None:
        if self._closed:
            raise HardwareError(f"{self.path} has been closed")
        self._patience()  # nothing piles up behind a hung transfer
        if self._thread is None:
            # A daemon thread, because a transfer that hangs in the kernel must not hold up the exit.
            self._thread = threading.Thread(target=self._serve, name=f"lumen {self.path}", daemon=True)
            self._thread.start()
        self._queue.put(submission)

    def _patience(self) -> float:
        """How long to wait before looking again. Raises if the thread is hung."""
        left = self._overdue_at - time.monotonic()
        if left <= 0:
            raise NoAnswerError(
                f"a transfer on {self.path} has hung for over {self._timeout:g} s; "
                "look for a device that holds a line low, and see dmesg"
            )
        return min(left, self._timeout)

    def _serve(self) -> None:
        while submission := self._queue.get():
            try:
                self._carry_out(submission)
            except Exception as error:  # the thread has to outlive any fault; `run` raises it
                submission.error = error
                self._shut()
            self._overdue_at = math.inf
            submission.hand_back()
            del submission  # or it would keep its loop and its port alive while the bus rests
        self._shut()

    def _carry_out(self, submission: _Submission) -> None:
        for operation in submission.batch:
            if isinstance(operation, Pause):
                self._overdue_at = math.inf
                time.sleep(operation.seconds)
            elif submission.abandoned or self._closed:
                submission.error = HardwareError(f"{self.path} has been closed")
                return
            else:
                self._overdue_at = time.monotonic() + self._timeout
                self._transfer(submission, operation)

    def _transfer(self, submission: _Submission, operation: Write | Read) -> None:
        if not self._is_open:
            self._open()
            self._is_open = True
        began = time.monotonic()
        try:
            if isinstance(operation, Read):
                submission.note(
                    operation, self._read(submission.address, operation.register, operation.length)
                )
            else:
                self._write(submission.address, operation.register, operation.data)
            self.pace.note(operation, time.monotonic() - began)
        except OSError as error:
            if not (operation.may_fail and error.errno in NOT_ACKNOWLEDGED):
                raise self._explain(error, submission.address) from error
        if isinstance(operation, Write):
            submission.note(operation, operation.data)

    def _shut(self) -> None:
        """After any failure the device is opened anew: it may have been unplugged and have come back."""
        self._is_open = False
        with suppress(OSError):
            self._release()
