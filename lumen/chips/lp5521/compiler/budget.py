"""Shares an engine's words out among the curves of its program, for the least error in all."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lumen.chips.lp5521.compiler.code import FOR_EVER
from lumen.chips.lp5521.compiler.curves import SAME_LEVEL, Curve, Scale
from lumen.chips.lp5521.compiler.route import Kind, Move, Route
from lumen.chips.lp5521.compiler.sections import Sections, last_level
from lumen.chips.lp5521.compiler.tuning import Ending
from lumen.chips.measure import Array
from lumen.chips.programs import isa

_WORTH_A_WORD = 1e-3  # of a level, through the curve or a second of it
_WORTH_EXACT_TIME = 0.004  # of a level, through the curve


@dataclass(eq=False)
class Stretch:
    """A curve in its place in the program."""

    curve: Curve
    scale: Scale
    weight: int  # how often it plays
    sets: bool  # it cannot go on from the PWM before it
    ending: Ending
    faithful: bool
    words: int = 0
    extra: int = 0  # words for exact timing
    route: Route = field(init=False)

    def __post_init__(self) -> None:
        self.route = Route(self.curve, self.scale, faithful=self.faithful)

    @property
    def _no_time(self) -> bool:
        """Whether the words that close its loop take all of it."""
        return self.curve.ticks <= 2

    @property
    def _free_rest(self) -> bool:
        return self.ending is Ending.EARLY or self._no_time

    @property
    def _inexactness(self) -> float:
        """The cost of having no word to end to the tick, which grows with the laps over which it adds up."""
        return _WORTH_EXACT_TIME * self.curve.ticks * min(self.weight, 8)

    @property
    def costs(self) -> Array:
        return self.route.totals(self._free_rest)

    def prices(self) -> Array:
        """What each number of words is worth, the last of them perhaps spent on ending to the tick."""
        costs = self.costs + np.arange(isa.SLOTS + 1) * _WORTH_A_WORD * min(self.curve.ticks, isa.TICKS)
        if self.ending is Ending.EXACT and not self._no_time:
            costs = np.minimum(costs + self._inexactness, np.append(np.inf, costs[:-1]))
        return costs * self.weight

    def take(self, words: int) -> None:
        spared = words and self.costs[words - 1] < self.costs[words] + self._inexactness
        self.extra = int(self.ending is Ending.EXACT and not self._no_time and bool(spared))
        self.words = words - self.extra

    def moves(self, spare: int, pwm: float) -> tuple[list[Move], int]:
        """Its moves, with `spare` words spent on the timing of jumps, and how many of those are left."""
        first = float(self.scale.pwm_of(self.curve.points[0][1]))
        mends = bool(spare and not self.sets and pwm != first)  # what the stretch before has left undone
        moves, spare = [Move(Kind.SET, first, 1, 1, 1)] * (self.sets or mends), spare - mends
        start, pwm = 0.0, first
        for move in self.route.moves(self.words, self._free_rest):
            moves += _simple(move, start, pwm)
            start, pwm = move.end, move.pwm
        if self.extra:
            held = moves.pop().words if moves and moves[-1].kind is Kind.HOLD else 0
            moves.append(Move(Kind.HOLD, pwm, start, start, held + 1))
        timed: list[Move] = []
        for move, following in zip(moves, [*moves[1:], None], strict=False):
            timed.append(move)
            jumps = following.kind is Kind.SET if following else self.ending is not Ending.EARLY
            if spare and jumps and move.kind is not Kind.SET:
                held = timed.pop().words if move.kind is Kind.HOLD else 0
                timed.append(
                    Move(Kind.HOLD, min(max(move.pwm, 0), isa.FULL_PWM), move.end, move.end, held + 1)
                )
                spare -= 1
        return [move for move in timed if move.words], spare


class Budget(NamedTuple):
    """`cost` is infinite if the words are too few."""

    cost: float
    sections: Sections
    stretches: list[Stretch]  # in the order in which they play
    spare: int


def budget_for(sections: Sections, scale: Scale, words: int, ending: Ending, faithful: bool) -> Budget:
    if (left := words - _overhead(sections, None)) < 0:
        return Budget(np.inf, sections, [], 0)
    stretches = list(_stretches(sections, scale, 1, None, ending, faithful))
    cost, spare = _share_out(stretches, left)
    return Budget(cost, sections, stretches, spare)


def _sets(curve: Curve, before: float | None) -> bool:
    return before is None or abs(curve.points[0][1] - before) > SAME_LEVEL


def _overhead(sections: Sections, before: float | None) -> int:
    """The words that no curve can have: branches, meetings, and setting the PWM where it is not known."""
    words = 0
    for place, section in enumerate(sections):
        if isinstance(section, Curve):
            words += _sets(section, before)
        else:
            branches = section.laps != FOR_EVER or place > 0
            words += _overhead(section.body, None) + branches + bool(section.meeting)
        before = last_level((section,))
    return words


def _stretches(
    sections: Sections, scale: Scale, weight: int, before: float | None, ending: Ending, faithful: bool
) -> Iterator[Stretch]:
    for place, section in enumerate(sections, 1):
        if isinstance(section, Curve):
            own = ending if place == len(sections) else Ending.NEAR
            yield Stretch(section, scale, weight, _sets(section, before), own, faithful)
        else:
            lap = ending if section.laps == FOR_EVER else Ending.EXACT
            yield from _stretches(section.body, scale, weight * (section.laps or 1), None, lap, faithful)
        before = last_level((section,))


def _share_out(stretches: list[Stretch], words: int) -> tuple[float, int]:
    """Give each stretch its words, for the least cost in all. Returns that, and the words that are left."""
    best: dict[int, tuple[float, tuple[int, ...]]] = {0: (0.0, ())}
    for stretch in stretches:
        prices, before, best = stretch.prices().tolist(), best, {}
        for used, (cost, shares) in before.items():
            for share in range(words - used + 1):
                if cost + prices[share] < best.get(used + share, (np.inf,))[0]:
                    best[used + share] = (cost + prices[share], (*shares, share))
    cost, shares = min(best.values(), default=(np.inf, ()))
    for stretch, share in zip(stretches, shares, strict=False):
        stretch.take(share)
    return cost, words - sum(shares)


def _simple(move: Move, start: float, pwm: float) -> Iterator[Move]:
    """A route's move as moves of one command each. A ramp that rests on a rail aims past it."""
    if move.kind in (Kind.SET, Kind.JUMP):
        yield Move(Kind.SET, move.pwm, start + 1, start + 1, 1)
        if move.end - start > 1.5:
            yield move._replace(kind=Kind.HOLD, words=move.words - 1)  # with no word, unless one is spare
    elif move.kind is Kind.RAMP:
        aim = pwm + (move.pwm - pwm) * (move.end - start) / (move.arrival - start)
        if move.words > 1:
            middle = (start + move.end) / 2
            yield Move(Kind.RAMP, (pwm + aim) / 2, min(middle, move.arrival), middle, 1)
        yield move._replace(pwm=aim, words=1)
    else:
        yield move
