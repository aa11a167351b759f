"""What every importer gives."""

from collections.abc import Iterable
from typing import NamedTuple

from lumen.errors import quoted

MAX_PATTERNS = 1000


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
    screen: tuple[str, ...] = ()  # the states of the screen in which it shows; with none, all
    clear_on_unlock: bool = False
    # It runs while all the patterns of any one of these do. They are names of patterns of the same variant.
    combines: tuple[tuple[str, ...], ...] = ()
    feedback: str = ""  # the event of feedbackd that it answers


def seconds_text(milliseconds: int) -> str:
    return f"{milliseconds / 1000:.3f}".rstrip("0").rstrip(".")


def listed(names: Iterable[object]) -> str:
    """A file's own words, for a note."""
    return ", ".join(map(quoted, names))
