"""When a page may be turned, given that the chip's clock is not the host's.

The chip cannot say where in a page it is. A fast one holds the last command until the host comes, which does no
harm. A slow one is cut short, and must by then have shown every flash and gap of the page.

Times are the datasheet's. `stretch` is the most by which the chip can outlast them, as a ratio.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import pairwise
from operator import gt
from typing import TypeAlias

from lumen.chips.lp3952.engines import CELL, TICK, TT_TICKS, Command, Pattern

_Page: TypeAlias = tuple[Command, ...]

BLACK = Command((0, 0, 0), tt=1)  # its transition is there only because the word would else be the empty one
_LATE = 0.1  # seconds; a page that is turned later than this starts the clock afresh


class Pages:
    """A pattern as it is played. `pace` turns the datasheet's seconds into the host's.

    Pages keep to the host's clock, so neither the bus's time nor a wait for a slow chip adds up.
    """

    def __init__(self, pattern: Pattern, pace: float, stretch: float) -> None:
        self.pattern, self._pace, self._stretch = pattern, pace, stretch
        self.page = 0
        self.over = False  # a single shot has ended
        self.due = math.inf  # when the page is to be turned, or is sure to be over
        self._planned: float | None = None  # when it would end on an exact chip

    def started(self, now: float) -> None:
        """The chip has begun on the page."""
        pattern, page = self.pattern, self.page
        if not pattern.loops_alone(page):
            begin = now if self._planned is None else self._planned
            self._planned = begin + pattern.seconds(page, page + 1) * self._pace
            self.due = max(self._planned, now + shortest(pattern, page, self._stretch) * self._pace)

    def turn(self, now: float) -> bool:
        """Go on, now that it is `due`, and say whether there is another page to start."""
        if now - self.due >= _LATE:
            self._planned = None
        self.due = math.inf
        if (page := self.pattern.after(self.page)) is None:
            self.over = True
        else:
            self.page = page
        return not self.over


def shortest(pattern: Pattern, page: int, stretch: float) -> float:
    """How long a page has to play before the next one, or the darkness after the last, may take its place."""
    if (after := pattern.after(page)) is None:
        return pattern.seconds(page, page + 1) * stretch
    return through_last_turn(pattern.pages[page], pattern.pages[after][0]) * stretch


def period(pattern: Pattern, stretch: float) -> float:
    """A lap of the loop, or all of a pattern that has none. A page that is waited for shortens those after it."""
    first = pattern.loop_from or 0
    if pattern.loop_from is None or pattern.loops_alone(first):
        return pattern.seconds(first)
    waits = sum(shortest(pattern, page, stretch) for page in range(first, len(pattern.pages)))
    return max(pattern.seconds(first), waits)


def overrun(pattern: Pattern, stretch: float) -> float:
    """How much later than planned a pattern with no loop can end."""
    late = 0.0
    for page in range(len(pattern.pages)):
        late = max(late + shortest(pattern, page, stretch) - pattern.seconds(page, page + 1), 0)
    return late


def split(pattern: Pattern, lanes: Collection[int], ramps_in: bool, stretch: float) -> Pattern:
    """The same pattern, with each page that would be waited for cut up, where a restart does not show on `lanes`.

    With `ramps_in` a page may open with a transition, which takes the other lanes through darkness.
    """

    def pieces(page: _Page, following: _Page) -> Iterator[_Page]:
        cuts = [at for at in range(1, len(page)) if _may_restart(page[at - 1], page[at], lanes, ramps_in)]
        return _pieces((*page, following[0]), cuts, stretch)

    return repaged(pattern, pieces)


def repaged(pattern: Pattern, pieces: Callable[[_Page, _Page], Iterable[_Page]]) -> Pattern:
    """The pattern with `pieces(page, following)` in place of each page that another follows."""
    pages, loop_from = list[_Page](), None
    for number, page in enumerate(pattern.pages):
        loop_from = len(pages) if number == pattern.loop_from else loop_from
        after = pattern.after(number)
        pages += [page] if after is None else pieces(page, pattern.pages[after])
    return Pattern(tuple(pages), pattern.log, loop_from)


def through_last_turn(page: _Page, following: Command) -> float:
    """The time until the last command at which a lane turns round has been seen. What follows only leads onwards.

    A flash is given half of its length, and a gap half a cell or half of its transition.
    """
    levels = [command.intensities for command in (*page, following)]
    # A gap between two colours turns neither lane round, so whether the light is lit at all counts as one more.
    floor = tuple(map(min, *levels))
    levels = [(*each, each != floor) for each in levels]
    last = len(page) - 1
    while last and all(map(_one_way, zip(*levels[last - 1 :], strict=True))):
        last -= 1
    turn = page[last]
    rises = not last or any(map(gt, levels[last], levels[last - 1]))
    needed = turn.seconds if rises else max(CELL, TT_TICKS[turn.tt] * TICK)
    return sum(command.seconds for command in page[:last]) + needed / 2


def _one_way(levels: tuple[int, ...]) -> bool:
    steps = [after - before for before, after in pairwise(levels)]
    return min(steps) >= 0 or max(steps) <= 0


def _may_restart(before: Command, after: Command, lanes: Collection[int], ramps_in: bool) -> bool:
    if after.tt and after != BLACK:
        return ramps_in and not any(before.intensities[lane] for lane in lanes)
    return not any(before.intensities[lane] and after.intensities[lane] for lane in lanes)


def _pieces(commands: _Page, cuts: list[int], stretch: float) -> Iterator[_Page]:
    """All but the last of `commands`, which opens the next page, in the longest pieces that need no waiting.

    Where every piece would, the shortest is taken.
    """

    def on_time(end: int) -> bool:
        piece = commands[begin:end]
        return through_last_turn(piece, commands[end]) * stretch <= sum(each.seconds for each in piece)

    begin, last = 0, len(commands) - 1
    while begin < last:
        ends = [cut for cut in (*cuts, last) if cut > begin]
        end = max(filter(on_time, ends), default=ends[0])
        yield commands[begin:end]
        begin = end
