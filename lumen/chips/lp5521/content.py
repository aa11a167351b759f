"""What the compiler tells the driver about one light."""

from dataclasses import dataclass
from typing import NamedTuple

from lumen.chips.programs.isa import Words


class Page(NamedTuple):
    """What the engines of a light's outputs hold at one time. An output with no words is dark."""

    programs: tuple[Words, ...]
    seconds: float = 0.0  # from its start to that of the next page


@dataclass(frozen=True)
class Book:
    """A light's programs: one page if the chip needs no host, or several for the host to turn."""

    pages: tuple[Page, ...]
    again: int | None = None  # the page that follows the last, if the effect loops through its pages
    ends: bool = False  # an interrupt from its last page means that the effect is over
    log: bool = False

    @property
    def interrupts(self) -> bool:
        """Whether the driver has to hear of the end of a page."""
        return self.ends or self.after(0) is not None

    def after(self, page: int) -> int | None:
        return page + 1 if page + 1 < len(self.pages) else self.again


class Performance(NamedTuple):
    """The `content` of a `program` or `paged` plan. The dimmer changes only `currents`."""

    book: Book
    currents: tuple[int, ...]
