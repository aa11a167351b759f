"""One engine's program: its 16 words are shared out among its curves, each of which is then tuned."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from lumen.chips.lp5521 import isa
from lumen.chips.lp5521.compiler.code import FOR_EVER, Code, Loop, size, ticks
from lumen.chips.lp5521.compiler.curves import Curve, Scale
from lumen.chips.lp5521.compiler.folding import folded
from lumen.chips.lp5521.compiler.route import Kind, Move, Route
from lumen.chips.lp5521.compiler.sections import Cycle, Sections, last_level
from lumen.chips.lp5521.compiler.tuning import Ending, Tuner
from lumen.chips.lp5521.isa import Ramp
from lumen.chips.measure import Array

_WORTH_A_WORD = 3e-4  # of a level, through the curve or a second of it
_WORTH_EXACT_TIME = 0.004  # of a level, through the curve
_SAME = 0.004  # of a level


class TooLongError(Exception):
    """The effect does not fit. The message says why, to the user."""


@dataclass(eq=False)
class _Stretch:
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
        self.route = _route(self.curve, self.scale, self.faithful)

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


@lru_cache(maxsize=32)
def channel_code(sections: Sections, scale: Scale, words: int, ending: Ending, faithful: bool) -> Code:
    """Code of at most `words` words. `ending` is that of the last section, or of each lap if that is endless."""
    candidates = []
    for structure in dict.fromkeys([folded(sections), sections]):
        if (left := words - _overhead(structure, None)) >= 0:
            stretches = list(_stretches(structure, scale, 1, None, ending, faithful))
            cost, spare = _share_out(stretches, left)
            candidates.append((cost, structure, stretches, spare))
            if spare and cost < np.inf:
                break
    cost, structure, stretches, spare = min(candidates, key=lambda each: each[0], default=(np.inf, (), [], 0))
    if cost == np.inf:
        raise TooLongError(f"it needs more than the {isa.SLOTS} words that an engine holds")
    code = _Writer(stretches, spare, wraps=False).code(structure)
    if size(code) <= isa.SLOTS or not isinstance(lap := code[0], Loop):
        return code
    # The program fills the memory, so it goes round with no word and no tick for the jump.
    if ending is not Ending.EARLY:
        longer = _a_tick_longer(lap.body)
        again = (Loop(longer, FOR_EVER),) if longer else _Writer(stretches, spare, wraps=True).code(structure)
        code = again if size(again) > isa.SLOTS else code
    if any(isinstance(each, Loop) and isinstance(each.body[-1], Loop) for each in code):
        # Nothing promises that a counted branch in the last slot goes on to the first.
        return channel_code(sections, scale, words - 1, ending, faithful)
    return code


def _a_tick_longer(code: Code) -> Code | None:
    for place, node in reversed(list(enumerate(code))):
        if isinstance(node, Ramp) and node.steps == 1 and node.step_ticks + 1 in isa.STEP_TICKS:
            return (*code[:place], Ramp.of(node.step_ticks + 1), *code[place + 1 :])
    return None


@lru_cache(maxsize=32)
def _route(curve: Curve, scale: Scale, faithful: bool) -> Route:
    return Route(curve, scale, faithful=faithful)


def _sets(curve: Curve, before: float | None) -> bool:
    return before is None or abs(curve.points[0][1] - before) > _SAME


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
) -> Iterator[_Stretch]:
    for place, section in enumerate(sections, 1):
        if isinstance(section, Curve):
            own = ending if place == len(sections) else Ending.NEAR
            yield _Stretch(section, scale, weight, _sets(section, before), own, faithful)
        else:
            lap = ending if section.laps == FOR_EVER else Ending.EXACT
            yield from _stretches(section.body, scale, weight * (section.laps or 1), None, lap, faithful)
        before = last_level((section,))


def _share_out(stretches: list[_Stretch], words: int) -> tuple[float, int]:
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


class _Writer:
    """Tunes the stretches in order, each from where the one before has really ended."""

    def __init__(self, stretches: list[_Stretch], spare: int, wraps: bool) -> None:
        self._stretches, self._spare, self._wraps = list(stretches), spare, wraps
        self._pwm = 0

    def code(self, sections: Sections, closing: int = 0) -> Code:
        """`closing` is the ticks that the words after the last section take from its time."""
        code: Code = ()
        due = 0
        for place, section in enumerate(sections, 1):
            if isinstance(section, Curve):
                code += self._tuned(ticks(code) - due, closing if place == len(sections) else 0)
                due += section.ticks
                continue
            meeting = (section.meeting,) if section.meeting else ()
            branch = not (section.laps == FOR_EVER and self._wraps)
            code += (Loop(self.code(section.body, len(meeting) + branch) + meeting, section.laps),)
            due += _due(section)
        return code

    def _tuned(self, late: int, closing: int) -> Code:
        stretch = self._stretches.pop(0)
        moves, self._spare = stretch.moves(self._spare, self._pwm)
        if not moves:
            return ()
        error = float(stretch.costs[stretch.words]) / stretch.curve.ticks
        kept = any(not following.sets for following in self._stretches[:1])
        tuner = Tuner(
            stretch.curve, stretch.scale, error, stretch.curve.ticks - closing, stretch.ending, kept
        )
        code, self._pwm = tuner.code(moves, late, self._pwm)
        return code


def _due(section: Curve | Cycle) -> int:
    return section.ticks if isinstance(section, Curve) else sum(map(_due, section.body)) * (section.laps or 1)
