"""What every importer gives."""

from typing import NamedTuple


class Pattern(NamedTuple):
    """`effect` is effect text that is Python too. The other texts are the source's own, and may hold anything."""

    name: str
    effect: str
    origin: str  # where it comes from, in words
    priority: int = 0  # lumen's
    timeout: float | None = None  # seconds
    ends: bool = False  # it is over when its effect is, and does not wait to be stopped
    variant: str = ""  # tells apart the patterns of one name, such as those of several devices
    remark: str = ""


def seconds_text(milliseconds: int) -> str:
    return f"{milliseconds / 1000:.3f}".rstrip("0").rstrip(".")
