"""A bus with simulators on it, that takes as long as the wire would."""

import asyncio
import errno
import os
from collections.abc import Callable, Sequence
from typing import Protocol

import anyio

from lumen.bus.outbox import RESET_FOUND, Outbox
from lumen.bus.pace import FAST_I2C, Pace
from lumen.bus.transfers import NoAnswerError, Operation, Pause, Read, Transfer, Write, wire_bytes

_HAIR = 1e-6  # seconds by which a timer may fire early


class Device(Protocol):
    """What sits on the bus. It raises `OSError` where it would not acknowledge."""

    def write(self, t: float, register: int, data: bytes) -> None: ...

    def read(self, t: float, register: int, length: int) -> bytes: ...


def no_acknowledge() -> OSError:
    return OSError(errno.EREMOTEIO, os.strerror(errno.EREMOTEIO))


class SimulatedBus:
    """Runs its devices inline.

    If `bytewise`, each byte of a write takes effect as it arrives, and else all of them with the last. If `stepwise`,
    other tasks run between the transfers of a batch, which can then be cut short, as on a real bus.

    Each of `hooks` sees the time, the address and the transfer just before the device does. Each of `watchers` is told
    the time before anything reaches a device: before the hooks, and again before each later byte. Both can make the
    transfer fail by raising `OSError`.
    """

    def __init__(
        self,
        *,
        block: int = 32,
        byte_seconds: float = FAST_I2C,
        bytewise: bool = False,
        stepwise: bool = False,
    ) -> None:
        self.block = block
        self.pace = Pace()
        self.devices: dict[int, Device] = {}
        self.hooks: list[Callable[[float, int, Write | Read], None]] = []
        self.watchers: list[Callable[[float], None]] = []
        self.busy_seconds = 0.0
        self._byte_seconds = byte_seconds
        self._bytewise, self._stepwise = bytewise, stepwise
        self._free_at = self._frame_ends = -float("inf")
        self._wake: asyncio.TimerHandle | None = None

    async def run(self, address: int, batch: Sequence[Operation], done: Callable[[Transfer], None]) -> None:
        for operation in batch:
            if isinstance(operation, Pause):
                await anyio.sleep_until(max(self._free_at, anyio.current_time()) + operation.seconds)
                continue
            if self._stepwise:
                await anyio.sleep_until(self._free_at)
            if transfer := self._transfer(address, operation, anyio.current_time()):
                done(transfer)
        await anyio.sleep_until(self._free_at)

    def takes_frame(self, wake: Callable[[], None]) -> bool:
        loop = asyncio.get_running_loop()
        if self._frame_ends <= loop.time() + _HAIR:
            return True
        if self._wake:
            self._wake.cancel()
        self._wake = loop.call_at(self._frame_ends, wake)
        return False

    def post(self, outboxes: Sequence[Outbox]) -> None:
        now = asyncio.get_running_loop().time()
        for outbox in outboxes:
            try:
                if witness := outbox.witness:
                    (byte,) = self._send(outbox, Read(witness.register.address), now)
                    if not witness.of(byte):
                        raise NoAnswerError(RESET_FOUND)
                for write in outbox.writes:
                    self._send(outbox, write, now)
            except Exception as error:  # a broken rule too, which the chip's runner has to raise
                outbox.fail(error)
        self._frame_ends = self._free_at

    def close(self) -> None:
        self.devices.clear()

    def _send(self, outbox: Outbox, operation: Write | Read, now: float) -> bytes:
        transfer = self._transfer(outbox.address, operation, now)
        assert transfer
        outbox.bytes_moved += wire_bytes(operation)
        for tap in outbox.taps:
            tap(transfer)
        return transfer.data

    def _transfer(self, address: int, operation: Write | Read, now: float) -> Transfer | None:
        size = wire_bytes(operation)
        self.busy_seconds += (seconds := size * self._byte_seconds)
        self.pace.note_bytes(size, seconds)
        t = self._free_at = max(self._free_at, now) + seconds
        try:
            if isinstance(operation, Read):
                data = self._reach(t, address, operation).read(t, *operation[:2])
                return Transfer(t, "read", operation.register, data)
            self._write(t, address, operation)
        except OSError as error:
            if not operation.may_fail:
                raise NoAnswerError(f"no answer from the simulated chip ({error.strerror})") from error
        return Transfer(t, "write", *operation[:2]) if isinstance(operation, Write) else None

    def _write(self, end: float, address: int, operation: Write) -> None:
        register, data, _ = operation
        if not self._bytewise or len(data) == 1:
            self._reach(end, address, operation).write(end, register, data)
            return
        times = [end - later * self._byte_seconds for later in reversed(range(len(data)))]
        device = self._reach(times[0], address, operation)
        for index, t in enumerate(times):
            for watcher in self.watchers if index else ():
                watcher(t)
            device.write(t, register + index, data[index : index + 1])

    def _reach(self, t: float, address: int, operation: Write | Read) -> Device:
        for watcher in self.watchers:
            watcher(t)
        for hook in self.hooks:
            hook(t, address, operation)
        if (device := self.devices.get(address)) is None:
            raise no_acknowledge()
        return device
