"""What a bus is asked to do, and what it reports."""

from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple, Protocol, TypeAlias

from lumen.errors import HardwareError


class Write(NamedTuple):
    register: int
    data: bytes
    may_fail: bool = False  # no acknowledgement is expected, as when the write resets the chip


class Read(NamedTuple):
    register: int
    length: int = 1
    may_fail: bool = False


class Pause(NamedTuple):
    seconds: float


Operation: TypeAlias = Write | Read | Pause


class Transfer(NamedTuple):
    """A write or read that took place, ending at `t` on the loop's clock."""

    t: float
    op: Literal["write", "read"]
    register: int
    data: bytes


def wire_bytes(moved: Write | Read | Transfer) -> int:
    """The data, and the chip's and the register's addresses that go before it. A read gives the chip's twice."""
    if isinstance(moved, Read):
        return 3 + moved.length
    return len(moved.data) + (3 if isinstance(moved, Transfer) and moved.op == "read" else 2)


def written_bytes(writes: Sequence[Write]) -> int:
    """The `wire_bytes` of them all."""
    return sum([2 + len(write.data) for write in writes])


class NoAnswerError(HardwareError):
    """The bus is there, but a transfer failed. Unlike a missing or forbidden bus, this may pass by itself."""


class WrongChipError(NoAnswerError):
    """Something answers at the chip's address, but what it holds shows that it is not that chip."""


class Bus(Protocol):
    """A real or simulated bus. It opens on first use, and again after a failure to open."""

    block: int  # the most data bytes in one transfer

    async def run(self, address: int, batch: Sequence[Operation], done: Callable[[Transfer], None]) -> None:
        """Carry out a batch in order, or raise `HardwareError` with advice at the first failure.

        `done` is called on the loop for each transfer that took place, also before a failure. A failed
        write that `may_fail` counts as done; a failed read that `may_fail` is passed over.
        """

    def close(self) -> None:
        """Let go of the device. Never blocks, even if a transfer hangs."""
