"""How a frame reaches a bus: each chip's writes go in its outbox, and all of them are posted at once."""

from collections.abc import Callable, Sequence
from typing import Protocol, runtime_checkable

from lumen.bus.registers import Field
from lumen.bus.transfers import Transfer, Write

RESET_FOUND = "has been reset, and lost what it was showing"


class Outbox:
    """One chip's share of a frame. From when it is posted until the bus takes frames again, it is the bus's."""

    def __init__(self, address: int) -> None:
        self.address = address
        self.writes: list[Write] = []
        self.witness: Field | None = None  # a bit to read first: if it is clear, the chip has been reset
        self.taps: Sequence[Callable[[Transfer], None]] = ()  # are called on the loop
        self.failed: Callable[[Exception], None] = lambda _: None  # and so is this
        self.bytes_moved = 0
        # The next batch rests on a frame that never arrived, so the bus fails it with this, unsent.
        self.error: Exception | None = None

    def fail(self, error: Exception) -> None:
        self.error = error
        self.failed(error)


@runtime_checkable
class FrameBus(Protocol):
    """A `Bus` that can also be handed a frame, whose answer nobody waits for. It holds one frame at most."""

    def takes_frame(self, wake: Callable[[], None]) -> bool:
        """Whether the last frame has left. If not, `wake` is called on the loop once it has."""

    def post(self, outboxes: Sequence[Outbox]) -> None:
        """Send each chip's writes, in order with any batches. A failure ends only that chip's."""
