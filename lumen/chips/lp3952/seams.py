"""Keeps a smooth effect from jumping at its page turns, however slow the chip is.

The host turns a page on time, so a slow chip loses the end of it, and a fast one holds its last colour. A page must
therefore reach the colour with which the next opens early, by the share of its length that a slow chip loses. Where
it does not, it is cut into shorter pages, or its last transition is made quicker: whichever costs less.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple, TypeAlias

from lumen.chips.lp3952 import paging
from lumen.chips.lp3952.engines import CELL, CELL_TICKS, CURVES, TICK, TT_TICKS, Command, Pattern
from lumen.effects.color import encode

_Page: TypeAlias = tuple[Command, ...]

_UNSEEN = 0.03  # the largest jump, as a level
_LOADING = 0.005  # seconds of a page that its loading may take
_GENTLE_TT = 2  # a quicker transition is nearly a jump
_LAPS = 3  # that are tried, each beginning as late as the one before has ended
# Costs are errors in level times seconds.
_TURN_COST = 0.015
_STEEP_COST = 0.1  # for each level a second by which a transition is made steeper
_SKIP_COST = 5.0  # for each level of a command that is given up
_WAIT_COST = 1.0  # for each second, which the next page loses
_JUMP_COST = 100.0  # for each level beyond `_UNSEEN`

_DARK = (0, 0, 0)


class _Way(NamedTuple):
    """Pages up to some point of a pattern."""

    cost: float
    pages: tuple[_Page, ...]
    late: float  # seconds by which waiting for a slow chip delays the page after them


def seamless(pattern: Pattern, shares: Mapping[int, float], jumpy: Sequence[bool], stretch: float) -> Pattern:
    """`shares` is the light that a per cent of duty gives on each lit lane.

    `jumpy` says for each cell whether the effect jumps at its end. Page turns near there are left as they are.
    """
    seams, assumed = _Seams(pattern.log, shares, stretch), 0.0
    for _ in range(_LAPS):
        found, late = _lap(pattern, seams, jumpy, assumed)
        if pattern.loop_from is None or pattern.loops_alone(pattern.loop_from) or late <= assumed:
            break
        assumed = late
    return found


def _lap(pattern: Pattern, seams: "_Seams", jumpy: Sequence[bool], delay: float) -> tuple[Pattern, float]:
    """The new pages for a loop that begins late by `delay`, and how late they leave the next lap."""
    cell, late, numbers = 0, 0.0, count()

    def pieces(page: _Page, following: _Page) -> tuple[_Page, ...]:
        nonlocal cell, late
        late = max(late, delay) if next(numbers) == pattern.loop_from else late
        cells = sum(command.cet + 1 for command in page)
        cell += cells
        lost = min(int(cells * (1 - 1 / seams.stretch)) + 2, cells)
        if any(jumpy[cell - lost : cell]):
            _, pages, late = seams.extended(_Way(0, (), late), page, following[0])
        else:
            _, pages, late = seams.best(page, following[0], late)
        return pages

    return paging.repaged(pattern, pieces), late


@dataclass(frozen=True)
class _Seams:
    log: int
    shares: Mapping[int, float]
    stretch: float

    def best(self, page: _Page, following: Command, late: float) -> _Way:
        """The cheapest pages that show `page`."""
        page, start = self._joined(page, following), _Way(0, (), late)
        if self._jump(page, following, late) <= _UNSEEN:
            return self.extended(start, page, following)
        # For each place at which a page can open: the best way there, and the commands that are left.
        openings = [(start, page)]
        for at, ending, opener, cost in self._cuts(page):
            onwards = page[at + 1 :]
            ways = [
                way._replace(cost=way.cost + cost)
                for before, rest in openings
                if (piece := (*rest[: -len(onwards) - 1], *ending))
                for way in self._endings(before, piece, opener)
            ]
            openings += [(min(ways), (opener, *onwards))] if ways else []
        return min(way for before, rest in openings for way in self._endings(before, rest, following))

    def extended(self, way: _Way, page: _Page, following: Command) -> _Way:
        wait = max(way.late + self._shortest(page, following) - _seconds(page), 0)
        return _Way(way.cost + _TURN_COST + _WAIT_COST * wait, (*way.pages, page), wait)

    def _cuts(self, page: _Page) -> Iterator[tuple[int, _Page, Command, float]]:
        """Each command whose last cell can open a page: its place, what is left of it, that opener, and the cost.

        A command of one cell is given up, and the colour before it is held instead.
        """
        for at, command in enumerate(page):
            if command.cet:
                yield at, (command._replace(cet=command.cet - 1),), _opener(command), 0.0
            elif 0 < at < len(page) - 1 and page[at + 1].tt >= _GENTLE_TT:
                size = self._distance(self._duties(page[at - 1].intensities), command.intensities)
                yield at, (), _opener(page[at - 1]), size * _SKIP_COST

    def _endings(self, way: _Way, page: _Page, following: Command) -> Iterator[_Way]:
        """The ways on by this page, with its last transition ever quicker until the turn does not show."""
        last = page[-1]
        size = self._distance(self._duties(page[-2].intensities if page[1:] else _DARK), last.intensities)
        for tt in range(last.tt, 0, -1) if last.tt else [0] * bool(last.word):
            if TT_TICKS[tt] > (last.cet + 1) * CELL_TICKS:
                continue
            quicker = (*page[:-1], last._replace(tt=tt))
            excess = max(self._jump(quicker, following, way.late) - _UNSEEN, 0)
            haste = _haste(last.tt, tt)
            yield self.extended(
                way._replace(cost=way.cost + size * haste + _JUMP_COST * excess), quicker, following
            )
            if not excess:
                return

    def _joined(self, page: _Page, following: Command) -> _Page:
        """The page, made to end on the colour with which the next opens if it is far from that."""
        last, start = page[-1], _start(following)
        if len(page) == 1 or self._distance(self._duties(last.intensities), start) <= _UNSEEN:
            return page
        lanes = tuple(start[n] if n in self.shares else own for n, own in enumerate(last.intensities))
        return (*page[:-1], last._replace(intensities=lanes, tt=max(last.tt, _GENTLE_TT)))

    def _jump(self, page: _Page, following: Command, late: float) -> float:
        """The largest jump at the page's end, on any chip from the slowest up."""
        length, start = _seconds(page), _start(following)
        reached = (max(length - late, self._shortest(page, following)) - _LOADING) / self.stretch
        jump = 0.0
        for at in reversed(range(len(page))):
            command, duties = page[at], self._duties(page[at].intensities)
            length -= command.seconds
            share = (reached - length) / max(TT_TICKS[command.tt] * TICK, 1e-9)
            jump = max(jump, self._distance(duties, start))
            if share >= 1:
                break
            if share >= 0:
                before = self._duties(page[at - 1].intensities if at else _DARK)
                midway = [old + (new - old) * share for old, new in zip(before, duties, strict=True)]
                return max(jump, self._distance(midway, start))
        return jump

    def _shortest(self, page: _Page, following: Command) -> float:
        return paging.through_last_turn(page, following) * self.stretch

    def _duties(self, intensities: Sequence[int]) -> list[float]:
        return [CURVES[self.log][intensity] for intensity in intensities]

    def _distance(self, duties: Sequence[float], intensities: Sequence[int]) -> float:
        curve = CURVES[self.log]
        apart = (encode(duties[n] * s) - encode(curve[intensities[n]] * s) for n, s in self.shares.items())
        return max(map(abs, apart), default=0.0)


def _haste(tt: int, quicker: int) -> float:
    """The cost of each level that a transition covers, if it is made quicker: it is early, and steeper."""
    old, new = TT_TICKS[tt] * TICK, TT_TICKS[quicker] * TICK
    return (old - new) / 2 + _STEEP_COST * (1 / new - 1 / old) if quicker < tt else 0.0


def _opener(command: Command) -> Command:
    """The last cell of a command, as the first of a page."""
    return Command(command.intensities) if any(command.intensities) else paging.BLACK


def _start(opener: Command) -> tuple[int, ...]:
    """The intensities at the moment at which a page opens. A transition sets out from dark."""
    return _DARK if opener.tt else opener.intensities


def _seconds(page: _Page) -> float:
    return sum(command.cet + 1 for command in page) * CELL
