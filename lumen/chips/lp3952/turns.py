"""Spares a paged pattern the host's waits for a slow chip, where `paging.split` finds no dark place to cut it.

A wait is made up by cutting the next page short, which shows as a jump. One more restart, in the middle of a held
colour, shows less.
"""

from collections.abc import Iterator
from typing import TypeAlias

from lumen.chips.lp3952 import paging
from lumen.chips.lp3952.engines import CELL_TICKS, TT_TICKS, Command, Pattern

_Page: TypeAlias = tuple[Command, ...]


def unhurried(pattern: Pattern, stretch: float) -> Pattern:
    """The same light, with each page that would be waited for cut in two, if neither part then is."""

    def pieces(page: _Page, following: _Page) -> tuple[_Page, ...]:
        ways = ((page,), *_halves(page))
        return next((way for way in ways if _on_time(way, following, stretch)), (page,))

    return paging.repaged(pattern, pieces)


def starts(pattern: Pattern, stretch: float) -> list[float]:
    """When the host starts each page of the first lap, on the datasheet's clock."""
    times = [0.0]
    for page in range(1, len(pattern.pages)):
        times.append(max(pattern.seconds(0, page), times[-1] + paging.shortest(pattern, page - 1, stretch)))
    return times


def _halves(page: _Page) -> Iterator[tuple[_Page, _Page]]:
    """The ways to cut a page before the last cell of a lit command whose transition is over by then."""
    for at, command in enumerate(page):
        if TT_TICKS[command.tt] < command.cet * CELL_TICKS:
            first, second = command._replace(cet=command.cet - 1), Command(command.intensities)
            if second.word:
                yield (*page[:at], first), (second, *page[at + 1 :])


def _on_time(pages: tuple[_Page, ...], following: _Page, stretch: float) -> bool:
    trial = Pattern((*pages, following), 0)
    return all(paging.shortest(trial, n, stretch) <= trial.seconds(n, n + 1) for n in range(len(pages)))
