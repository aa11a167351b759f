"""What one output should do over a stretch of time, and the levels that its PWM can give."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np

from lumen.chips import measure
from lumen.chips.lp5521.currents import STEP_MA
from lumen.chips.measure import Array
from lumen.chips.programs import isa

Point: TypeAlias = tuple[float, float]  # a tick and a level

SAME_LEVEL = 0.004  # a smaller difference is no jump, and needs no `set_pwm`
_SLACK = 0.9 * measure.SLACK * isa.TICKS  # a little is kept back for when the program starts
FAITHFUL = 0.05  # the weight of the distance from the very curve, which decides between fits within the slack


class Band(NamedTuple):
    """At each of some times: the levels within the error measure's slack, and the exact one."""

    low: Array
    high: Array
    exact: Array

    def distance(self, levels: Array) -> Array:
        outside = np.maximum(np.maximum(self.low - levels, levels - self.high), 0)
        return np.asarray(outside + FAITHFUL * np.abs(levels - self.exact))


@dataclass(frozen=True)
class Curve:
    """Straight lines through `points`, from tick 0. A jump takes one tick, as `set_pwm` does."""

    points: tuple[Point, ...]

    @property
    def ticks(self) -> int:
        return round(self.points[-1][0])

    @cached_property
    def arrays(self) -> tuple[Array, Array]:
        times, levels = np.array(self.points).T
        return times.copy(), levels.copy()

    def at(self, times: Array) -> Array:
        return np.asarray(np.interp(times, *self.arrays))

    def band(self, times: Array) -> Band:
        before, exact, after = self.at(times - _SLACK), self.at(times), self.at(times + _SLACK)
        return Band(
            np.minimum(np.minimum(before, after), exact), np.maximum(np.maximum(before, after), exact), exact
        )

    def between(self, begin: float, end: float) -> "Curve":
        first, last = self.at(np.array([begin, end])).tolist()
        inner = ((t - begin, level) for t, level in self.points if begin + 1e-6 < t < end - 1e-6)
        return Curve(((0.0, first), *inner, (end - begin, last)))


@dataclass(frozen=True)
class Scale:
    """An output with `current` in its register, on a light whose full level is `full_ma`.

    It may give no more than `most_ma`.
    """

    current: int
    full_ma: float
    most_ma: float

    @cached_property
    def top(self) -> int:
        """The PWM nearest to the full level, or the highest that is allowed."""
        counts_a_ma = isa.FULL_PWM / (self.current * STEP_MA)
        return min(
            round(self.full_ma * counts_a_ma), math.floor(self.most_ma * counts_a_ma + 1e-6), isa.FULL_PWM
        )

    @cached_property
    def levels(self) -> Array:
        """By PWM. Those above `top` are given a level that no fit would choose."""
        levels = measure.encode(np.linspace(0, self.current * STEP_MA / self.full_ma, isa.FULL_PWM + 1))
        levels[self.top + 1 :] = 100
        return levels

    @cached_property
    def _edges(self) -> Array:
        return (self.levels[:-1] + self.levels[1:]) / 2

    def pwm(self, levels: Array) -> Array:
        """The nearest to each level."""
        return self._edges.searchsorted(levels).astype(float)

    def pwm_of(self, level: float) -> int:
        return int(self._edges.searchsorted(level))
