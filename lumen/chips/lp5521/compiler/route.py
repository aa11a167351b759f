"""Where to cut a curve. Dynamic programming finds the best chain of moves for every number of words.

The moves run between knots that lie on the curve, and their timing is ideal. `tuning.py` makes them real.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumen.chips.lp5521.compiler.curves import Band, Curve, Scale
from lumen.chips.lp5521.compiler.knots import knots_of
from lumen.chips.lp5521.compiler.waits import LONGEST_STEP, STEP_TICKS, on_rail, step_place, words_to_wait
from lumen.chips.measure import Array
from lumen.chips.programs import isa

_REACH = 16  # knots that a move may pass
_NOTICED = 0.12  # of the curve's peak: a flash or a dip this deep may not be passed over
_BRIEF = 24  # ticks after a `set_pwm` that can be left to the next move
_MISTIMED = 0.01  # of a level: the cost of a tick that a ramp's neighbours have to make up for
_SMALL_JUMP = 8  # PWM counts


class Kind(IntEnum):
    HOLD = 0
    SET = 1  # and then hold
    RAMP = 2  # and then, if it has come to 0 or 255, perhaps stay there
    STAIRS = 3  # a loop of a short ramp and a wait, for what is slower than any ramp
    JUMP = 4  # a set whose few ticks of holding are left to the next move


class Move(NamedTuple):
    """Reach `pwm` at tick `arrival`, and be done at `end`."""

    kind: Kind
    pwm: float
    arrival: float
    end: float
    words: int


class _Edges(NamedTuple):
    kind: NDArray[np.intp]
    first: NDArray[np.intp]
    arrival: NDArray[np.intp]
    last: NDArray[np.intp]
    words: NDArray[np.intp]
    cost: Array

    def where(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> "_Edges":
        return _Edges._make(column[rows] for column in self)


class Route:
    """`costs[words, knot]` is the least error, in levels times ticks, with which that many words reach a knot.

    With `faithful`, no flash or dip is left out, however little it would add to the error.
    """

    def __init__(self, curve: Curve, scale: Scale, *, faithful: bool = True) -> None:
        self.times = knots_of(curve, scale)
        self._curve, self._scale = curve, scale
        self._levels = curve.at(self.times)
        self._pwm = scale.pwm(self._levels)
        self._rest_begins = int(np.append(True, self._pwm != self._pwm[-1]).nonzero()[0][-1])
        edges = self._with_rests(self._edges(*self._pairs(faithful)))
        self._all = edges = edges.where(np.argsort(edges.last, kind="stable"))
        self._bounds = edges.last.searchsorted(np.arange(len(self.times) + 1))
        # Rows of infinity lie before row 0, for the moves that take more words than there are.
        spare, count = int(edges.words.max()), len(self.times)
        table = np.full((spare + isa.SLOTS + 1, count), np.inf)
        table[spare:, 0] = 0
        sources = (spare - edges.words) * count + edges.first
        self._through = [edges.cost + np.inf]  # by words: the cost of ending on each move
        for words in range(1, isa.SLOTS + 1):
            self._through.append(table.ravel()[words * count :].take(sources) + edges.cost)
            np.minimum.reduceat(self._through[-1], self._bounds[1:-1], out=table[spare + words, 1:])
        self.costs = table[spare:]

    def totals(self, free_rest: bool) -> Array:
        """The cost of the whole curve by words. With `free_rest`, a hold at its end takes none."""
        return np.asarray(self.costs[:, self._rest_begins if free_rest else -1])

    def moves(self, words: int, free_rest: bool) -> list[Move]:
        knot = self._rest_begins if free_rest else len(self.times) - 1
        chain: list[Move] = []
        while knot:
            begin, end = self._bounds[knot : knot + 2].tolist()
            best = begin + int(self._through[words][begin:end].argmin())
            kind, first, arrival, _, taken = (int(column[best]) for column in self._all[:5])
            chain.append(
                Move(Kind(kind), self._pwm.item(knot), self.times.item(arrival), self.times.item(knot), taken)
            )
            knot, words = first, words - taken
        return chain[::-1]

    def _pairs(self, faithful: bool) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The knots between which there may be a move."""
        count = len(self.times)
        reach = np.arange(count)[:, None] + np.arange(min(_REACH, count - 1) + 1 if faithful else count)
        levels = self._levels[reach.clip(max=count - 1)]
        over = np.maximum.accumulate(levels, axis=1) - np.maximum(levels, levels[:, :1])
        under = np.minimum(levels, levels[:, :1]) - np.minimum.accumulate(levels, axis=1)
        allowed = (np.maximum(over, under) <= _NOTICED * self._levels.max()) | (not faithful)
        first, span = np.nonzero((allowed & (reach < count))[:, 1:])
        return first, first + span + 1

    def _edges(self, first: NDArray[np.intp], last: NDArray[np.intp]) -> _Edges:
        duration, railed = self.times[last] - self.times[first], on_rail(self._pwm[last])
        steps = np.abs(self._pwm[last] - self._pwm[first])
        step_ticks, waiting = duration / np.maximum(steps, 1), words_to_wait(duration, railed)
        rise = stair_rise(steps)
        sudden = ((step_ticks < 2) | (last - first == 1)) & (self._pwm[first + 1] != self._pwm[first])
        jumps = (steps > 0) & ((steps <= _SMALL_JUMP) | sudden)
        kinds = {
            Kind.HOLD: (steps == 0, waiting),
            Kind.SET: (jumps & (duration > 1), 1 + waiting),
            Kind.RAMP: (
                (steps >= 2 - railed) & (step_ticks > 0.85) & (step_ticks < 1.1 * LONGEST_STEP),
                np.ceil(steps / isa.MAX_STEPS).astype(np.intp),
            ),
            Kind.STAIRS: (
                (steps >= 4)
                & (step_ticks > LONGEST_STEP)
                & (step_ticks * rise < isa.MAX_LAPS * LONGEST_STEP),
                3 + (step_ticks * rise > (rise + 1) * LONGEST_STEP),
            ),
            Kind.JUMP: (jumps & (duration <= _BRIEF), np.ones_like(waiting)),
        }
        kind, rows = np.nonzero([able for able, _ in kinds.values()])
        words = np.array([words for _, words in kinds.values()])[kind, rows]
        return _Edges(
            kind, first[rows], last[rows], last[rows], words, self._costs(kind, first[rows], last[rows])
        )

    def _costs(self, kind: NDArray[np.intp], first: NDArray[np.intp], last: NDArray[np.intp]) -> Array:
        """Each move's error, from two samples between each pair of knots that it passes."""
        gaps = np.diff(self.times).repeat(2) / 2
        times = np.cumsum(gaps) - gaps / 2
        duration, change = self.times[last] - self.times[first], self._pwm[last] - self._pwm[first]
        step_ticks = duration / np.maximum(np.abs(change), 1)
        real_ticks = np.where(kind == Kind.RAMP, STEP_TICKS[step_place(step_ticks)], step_ticks)
        sloped = (kind == Kind.RAMP) | (kind == Kind.STAIRS)
        slope = np.where(sloped, np.sign(change) / real_ticks, 0)
        middle = np.where(sloped, self._pwm[first] + change / 2, self._pwm[last])
        # A step is taken at its start. Tuning makes up for that by shifting a ramp, which the first cannot be.
        ahead = np.sign(slope) / 2 * (first == 0)
        offset = middle + ahead + 0.5 - slope * (self.times[first] + duration / 2)
        counts = 2 * (last - first)
        starts = np.cumsum(counts) - counts
        samples = np.arange(counts.sum()) + (2 * first - starts).repeat(counts)
        shown = (offset.repeat(counts) + slope.repeat(counts) * times[samples]).clip(0, self._scale.top)
        band = Band._make(column[samples] for column in self._curve.band(times))
        errors = band.distance(self._scale.levels[shown.astype(np.intp)]) * gaps[samples]
        mistimed = np.maximum(np.abs(real_ticks - step_ticks) * np.abs(change) - _BRIEF, 0)
        mistimed += (kind == Kind.JUMP) * 10 * (duration - 1)
        return np.asarray(np.add.reduceat(errors, starts) + _MISTIMED * mistimed)

    def _with_rests(self, edges: _Edges) -> _Edges:
        """Add the ramps that go on into the rail that they have reached, and so hold it for no further word."""
        count = len(self.times)
        holds = edges.where((edges.kind == Kind.HOLD) & on_rail(self._pwm[edges.first]))
        moved = np.cumsum(np.append(0, np.diff(self._pwm) != 0))
        holds = holds.where(moved[holds.first] == moved[holds.last])
        rest_end, rest_cost = np.arange(count), np.zeros(count)
        rest_end[holds.first], rest_cost[holds.first] = holds.last, holds.cost  # the longest comes last
        ramps = edges.where((edges.kind == Kind.RAMP) & (rest_end[edges.last] > edges.last))
        last, start = rest_end[ramps.last], self.times[ramps.first]
        steps = np.abs(self._pwm[ramps.last] - self._pwm[ramps.first])
        fits = steps * (self.times[last] - start) <= isa.MAX_STEPS * ramps.words * (
            self.times[ramps.last] - start
        )
        # The cost is shaded, so that of two equal chains the one with a word to spare is taken.
        rested = ramps._replace(last=last, cost=0.999 * ramps.cost + rest_cost[ramps.last]).where(fits)
        return _Edges._make(map(np.concatenate, zip(edges, rested, strict=True)))


def stair_rise(steps: Array) -> Array:
    """The least that each of a loop's laps can climb: a ramp has two steps or more."""
    return np.asarray(np.maximum(np.ceil(steps / isa.MAX_LAPS), 2))
