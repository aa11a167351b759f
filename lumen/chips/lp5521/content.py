"""What the compiler tells the driver about one light."""

from dataclasses import dataclass
from typing import NamedTuple

from lumen.chips.lp5521.registers import SLOWEST
from lumen.chips.programs.isa import Words

_HELD_UP = 0.05  # seconds for which other lights' loads, or a busy host, may hold a program up


class Page(NamedTuple):
    """What the engines of a light's outputs hold at one time. An output with no words is dark."""

    programs: tuple[Words, ...]
    seconds: float = 0.0  # from its start to that of the next page
    busy: float = 0.0  # seconds until all of its programs have ended, or 0 if they never do
    final: tuple[int, ...] = ()  # the PWM at which each output then stays, if a page follows


@dataclass(frozen=True)
class Book:
    """A light's programs: one page if the chip needs no host, or several for the host to turn."""

    pages: tuple[Page, ...]
    again: int | None = None  # the page that follows the last, if the effect loops through its pages
    ends: bool = False  # an interrupt from its last page means that the effect is over
    log: bool = False
    turning: float = 0.0  # seconds at the end of each page that are set aside for loading the next
    holds: bool = (
        False  # its last page stops with no interrupt, on a colour that stays: nobody waits for that
    )

    @property
    def compiled(self) -> bool:
        """Whether its pages are known to end on time, with each loop counted out and each trigger taken."""
        return self.ends or self.holds or self.after(0) is not None

    def after(self, page: int) -> int | None:
        return page + 1 if page + 1 < len(self.pages) else self.again


def overrun(seconds: float) -> float:
    """By how much programs may outlast their nominal time."""
    return (SLOWEST - 1) * seconds + _HELD_UP


class Performance(NamedTuple):
    """The `content` of a `program` or `paged` plan. The dimmer changes only `currents`."""

    book: Book
    currents: tuple[int, ...]
