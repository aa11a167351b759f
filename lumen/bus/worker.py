"""A real bus: one thread, entered once for each batch or frame, so that no transfer ever blocks the loop."""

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

from lumen.bus.errands import Delivery, Submission
from lumen.bus.outbox import RESET_FOUND, Outbox
from lumen.bus.pace import Pace
from lumen.bus.transfers import (
    NoAnswerError,
    Operation,
    Pause,
    Read,
    Transfer,
    Write,
    wire_bytes,
    written_bytes,
)
from lumen.errors import HardwareError

# Most I2C adapters give up by themselves after one second, and their own error says more.
TIMEOUT = 2.0

# Adapters disagree on how to report a missing acknowledgement (Linux, i2c/fault-codes.rst, and their drivers).
NOT_ACKNOWLEDGED = frozenset({errno.EREMOTEIO, errno.EIO, errno.ENXIO, errno.ENODEV})


class ThreadedBus(ABC):
    """The `Bus` and `FrameBus` protocols over blocking calls. A subclass's own methods run in the thread alone.

    Batches run one after another. One that is cancelled stops before its next transfer, but still waits out the
    delay that the chip needs after the last.
    """

    block: int

    def __init__(self, path: str, timeout: float = TIMEOUT) -> None:
        self.path = path
        self.pace = Pace()
        self._timeout = timeout
        self._queue: SimpleQueue[Submission | Delivery | None] = SimpleQueue()
        self._thread: threading.Thread | None = None
        self._overdue_at = math.inf  # when the call that the thread is in counts as hung
        self._is_open = False
        self._closed = False
        self._delivery: Delivery | None = None  # the latest frame, for as long as it is watched for a hang
        self._spoiled: dict[int, Outbox] = {}  # the chips whose frames have failed, by address

    async def run(self, address: int, batch: Sequence[Operation], done: Callable[[Transfer], None]) -> None:
        submission = Submission(address, batch, done)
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

    def takes_frame(self, wake: Callable[[], None]) -> bool:
        if (delivery := self._delivery) is None or delivery.over:
            return True
        delivery.wake = wake
        return delivery.over

    def post(self, outboxes: Sequence[Outbox]) -> None:
        loop = asyncio.get_running_loop()
        # The watch renews itself, which is cheaper than a timer for each frame.
        if self._delivery is None or self._delivery.loop is not loop:
            loop.call_later(self._timeout, self._watch)
        self._delivery = Delivery(loop, outboxes)
        try:
            self._submit(self._delivery)
        except HardwareError as error:
            self._delivery.give_up(error)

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

    def _write_some(self, address: int, writes: Sequence[Write]) -> int:
        """Make the first of these writes, or as many as the adapter takes in one call. Returns how many."""
        self._write(address, writes[0].register, writes[0].data)
        return 1

    def _submit(self, errand: Submission | Delivery) -> None:
        if self._closed:
            raise HardwareError(f"{self.path} has been closed")
        self._patience()  # nothing piles up behind a hung transfer
        if self._thread is None:
            # A daemon thread, because a transfer that hangs in the kernel must not hold up the exit.
            self._thread = threading.Thread(target=self._serve, name=f"lumen {self.path}", daemon=True)
            self._thread.start()
        self._queue.put(errand)

    def _patience(self) -> float:
        """How long to wait before looking again. Raises if the thread is hung."""
        left = self._overdue_at - time.monotonic()
        if left <= 0:
            raise NoAnswerError(
                f"a transfer on {self.path} has hung for over {self._timeout:g} s; "
                "look for a device that holds a line low, and see dmesg"
            )
        return min(left, self._timeout)

    def _watch(self) -> None:
        """Nobody waits for a frame, so this is what finds one that hangs."""
        if (delivery := self._delivery) is None or delivery.over:
            self._delivery = None
            return
        try:
            delivery.loop.call_later(self._patience(), self._watch)
        except NoAnswerError as error:
            self._delivery = None
            delivery.give_up(error)

    def _serve(self) -> None:
        while errand := self._queue.get():
            if isinstance(errand, Delivery):
                self._deliver(errand)
            else:
                self._carry_out(errand)
            self._overdue_at = math.inf
            errand.hand_back()
            del errand  # or it would keep its loop and its port alive while the bus rests
        self._shut()

    def _carry_out(self, submission: Submission) -> None:
        if (outbox := self._spoiled.pop(submission.address, None)) and outbox.error:
            submission.error, outbox.error = outbox.error, None
            return
        try:
            for operation in submission.batch:
                if isinstance(operation, Pause):
                    self._overdue_at = math.inf
                    time.sleep(operation.seconds)
                elif submission.abandoned or self._closed:
                    submission.error = HardwareError(f"{self.path} has been closed")
                    return
                else:
                    self._transfer(submission, operation)
        except Exception as error:  # the thread has to outlive any fault; `run` raises it
            submission.error = error
            self._shut()

    def _transfer(self, submission: Submission, operation: Write | Read) -> None:
        began = self._begin()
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

    def _deliver(self, delivery: Delivery) -> None:
        for outbox in delivery.outboxes:
            try:
                self._empty(delivery, outbox)
            except Exception as error:
                explained = self._explain(error, outbox.address) if isinstance(error, OSError) else error
                self._spoiled[outbox.address] = outbox
                delivery.note_failure(outbox, explained)
                self._shut()

    def _empty(self, delivery: Delivery, outbox: Outbox) -> None:
        writes = outbox.writes
        if (witness := outbox.witness) and not (delivery.abandoned or self._closed):
            self._begin()
            read = Read(witness.register.address)
            data = self._read(outbox.address, read.register, read.length)
            outbox.bytes_moved += wire_bytes(read)
            if outbox.taps:
                delivery.note(outbox, read, data, time.monotonic())
            if not witness.of(data[0]):
                raise NoAnswerError(RESET_FOUND)
        while writes and not (delivery.abandoned or self._closed):
            t = self._begin()
            count = self._write_some(outbox.address, writes)
            seconds, made, writes = time.monotonic() - t, writes[:count], writes[count:]
            size = written_bytes(made)
            outbox.bytes_moved += size
            self.pace.note_bytes(size, seconds)
            for write in made if outbox.taps else ():
                t += seconds * wire_bytes(write) / size
                delivery.note(outbox, write, write.data, t)

    def _begin(self) -> float:
        """A call that may hang is about to be made. Returns the time."""
        now = time.monotonic()
        self._overdue_at = now + self._timeout
        if self._is_open:
            return now
        self._open()
        self._is_open = True
        return time.monotonic()

    def _shut(self) -> None:
        """After any failure the device is opened anew: it may have been unplugged and have come back."""
        self._is_open = False
        with suppress(OSError):
            self._release()
