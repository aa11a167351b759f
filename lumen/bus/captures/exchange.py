"""What every kind of capture is read into."""

from typing import Literal, NamedTuple


class Exchange(NamedTuple):
    """A transfer as it was recorded, or as much of one as was."""

    line: int
    device: str | int | None  # a trace names the chip, and a capture gives its 7-bit address
    op: Literal["write", "read"]
    register: int | None
    data: bytes
    t: float | None = None
    sample: int | None = None
    note: str = ""  # what went wrong, on the bus or with the capture
    bus: int | None = None  # the I2C adapter's number, which only the kernel's events give
