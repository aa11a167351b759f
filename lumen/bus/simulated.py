"""A bus with simulators on it, that takes as long as the wire would."""

import errno
import os
from collections.abc import Callable, Sequence
from typing import Protocol

import anyio

from lumen.bus.transfers import NoAnswerError, Operation, Pause, Read, Transfer, Write

I2C_BYTE_SECONDS = 9 / 400_000  # eight bits and the acknowledgement, at 400 kHz


class Device(Protocol):
    """What sits on the bus. It raises `OSError` where it would not acknowledge."""

    def write(self, t: float, register: int, data: bytes) -> None: ...

    def read(self, t: float, register: int, length: int) -> bytes: ...


def no_acknowledge() -> OSError:
    return OSError(errno.EREMOTEIO, os.strerror(errno.EREMOTEIO))


class SimulatedBus:
    """Runs its devices inline. A transfer takes effect when its last byte has arrived.

    Each of `hooks` sees the time, the address and the transfer just before the device does, and can
    make it fail by raising `OSError`.
    """

    def __init__(self, *, block: int = 32, byte_seconds: float = I2C_BYTE_SECONDS) -> None:
        self.block = block
        self.devices: dict[int, Device] = {}
        self.hooks: list[Callable[[float, int, Write | Read], None]] = []
        self.busy_seconds = 0.0
        self._byte_seconds = byte_seconds
        self._free_at = -float("inf")

    async def run(self, address: int, batch: Sequence[Operation], done: Callable[[Transfer], None]) -> None:
        for operation in batch:
            if isinstance(operation, Pause):
                await anyio.sleep_until(max(self._free_at, anyio.current_time()) + operation.seconds)
            elif transfer := self._transfer(address, operation):
                done(transfer)
        await anyio.sleep_until(self._free_at)

    def close(self) -> None:
        self.devices.clear()

    def _transfer(self, address: int, operation: Write | Read) -> Transfer | None:
        length = 2 + len(operation.data) if isinstance(operation, Write) else 3 + operation.length
        self.busy_seconds += length * self._byte_seconds
        t = self._free_at = max(self._free_at, anyio.current_time()) + length * self._byte_seconds
        try:
            for hook in self.hooks:
                hook(t, address, operation)
            if (device := self.devices.get(address)) is None:
                raise no_acknowledge()
            if isinstance(operation, Read):
                return Transfer(t, "read", operation.register, device.read(t, *operation[:2]))
            device.write(t, operation.register, operation.data)
        except OSError as error:
            if not operation.may_fail:
                raise NoAnswerError(f"no answer from the simulated chip ({error.strerror})") from error
        return Transfer(t, "write", *operation[:2]) if isinstance(operation, Write) else None
