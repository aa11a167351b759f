"""The error of a plan, in points: one point is 1 % of full level.

At each millisecond, the distance from the level shown to the range that the effect takes within 10 ms either
way; the mean of that, on the worst channel. Time is first stretched so that the periods agree.
"""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lumen.chips.caches import cached
from lumen.chips.ladder import Ladder
from lumen.effects import Timeline
from lumen.effects.steps import Ramp, Steps

Array: TypeAlias = NDArray[np.float64]

SLACK = 0.010  # seconds
# A longer effect is judged on this many of its milliseconds. They are jittered, so as not to alias with a blink.
MAX_SAMPLES = 10_000
_MAX_RAMPS_IN_SLACK = 48


def decode(levels: Array) -> Array:
    """sRGB levels as shares of full current."""
    return np.where(levels <= 0.04045, levels / 12.92, ((np.maximum(levels, 0) + 0.055) / 1.055) ** 2.4)


def encode(shares: Array) -> Array:
    """Shares of full current as sRGB levels."""
    return np.where(shares <= 0.0031308, shares * 12.92, 1.055 * np.maximum(shares, 0) ** (1 / 2.4) - 0.055)


def levels_at(timeline: Timeline, times: Array) -> Array:
    """`Timeline.at` for many times at once: a row of three levels for each."""
    return _Curve(timeline).pieces(times).at(times)


class Target:
    """The `times` at which a plan is compared with a timeline, and the `low` and `high` levels allowed at each."""

    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline
        self.curve = _Curve(timeline)
        count = max(round(timeline.span * 1000), 1)
        ticks = np.arange(min(count, MAX_SAMPLES), dtype=np.float64)
        if count > MAX_SAMPLES:
            ticks = np.floor((ticks + ticks * 0.6180339887498949 % 1) * (count / MAX_SAMPLES))
        self.times: Array = ticks / 1000
        self.low, self.high = self.curve.extremes(self.times - SLACK, self.times + SLACK)

    def channel_errors(self, shown: Array) -> Array:
        """The error of each column of `shown`: levels at `times`, for the first channel or for all three."""
        width = shown.shape[1]
        distance = np.maximum(np.maximum(self.low[:, :width] - shown, shown - self.high[:, :width]), 0)
        return np.asarray(100 / len(distance) * np.einsum("ij->j", distance))  # `mean` takes far longer

    def error(self, shown: Callable[[Array], Array], span: float) -> float:
        """The error of a chip that gives `shown(times)`, and takes `span` seconds to play the timeline's span."""
        stretch = span / self.timeline.span if self.timeline.span else 1.0
        return float(self.channel_errors(shown(self.times * stretch)).max())

    def period_error(self, period: float) -> float:
        """How far `period` is from the loop's period, or else from the timeline's span, in per cent."""
        wanted = self.timeline.period or self.timeline.span
        return 100 * abs(period - wanted) / wanted


@cached(2)
def target(timeline: Timeline) -> Target:
    """The timeline's `Target`, shared by the engines that compete for it."""
    return Target(timeline)


def dark_error(timeline: Timeline, outputs: int) -> float:
    return target(timeline).error(lambda times: np.zeros((len(times), outputs)), timeline.span)


def stream_error(timeline: Timeline, ladders: Sequence[Ladder], frame: float, delay: float = 0.0) -> float:
    """The error of a stream of `frames`."""
    shown = on_rungs(ladders, frames(timeline, frame, delay), [ladder.levels for ladder in ladders])
    return float(target(timeline).channel_errors(shown).max())


@cached(2)
def frames(timeline: Timeline, frame: float, delay: float) -> Array:
    """At each of the target's times, the colour that a stream last sent: the one at the middle of its `frame`.

    The bus takes `delay` over each, and drops frames if that is longer than one.
    """
    goal, interval = target(timeline), max(frame, delay)
    middles = np.floor(np.maximum(goal.times - delay, 0) / interval + 1e-9) * interval + frame / 2
    return goal.curve.pieces(middles).at(middles)


def on_rungs(ladders: Sequence[Ladder], levels: Array, values: Sequence[Sequence[float]]) -> Array:
    """For each ladder a column: of its `values`, one for each rung, that of the rung which shows each level."""
    columns = [
        np.asarray(own)[np.searchsorted(ladder.edges, levels[:, channel], side="right")]
        for channel, (ladder, own) in enumerate(zip(ladders, values, strict=True))
    ]
    return np.stack(columns, axis=1)


class _Pieces(NamedTuple):
    """For each of some times, the ramp under way."""

    start: Array
    duration: Array
    first: Array
    last: Array

    def at(self, times: Array) -> Array:
        share = np.clip((times - self.start) / self.duration, 0, 1)
        return self.first + (self.last - self.first) * share[:, None]


class _Table:
    """`Steps` as arrays. Repeats are looked up by their remainder, and never unrolled."""

    def __init__(self, steps: Steps) -> None:
        self.steps = steps
        self.starts = np.array(steps.starts)
        # From a generator: `np.array` of nested tuples is slower, and holds up every other thread until it is done.
        ends = ((*step.start, *step.end) if isinstance(step, Ramp) else (0.0,) * 6 for step in steps)
        self.colors = np.fromiter(chain.from_iterable(ends), float, 6 * len(steps)).reshape(-1, 2, 3)
        self.repeats = {i: _Table(step.body) for i, step in enumerate(steps) if not isinstance(step, Ramp)}

    def pieces(self, times: Array) -> _Pieces:
        index = np.clip(np.searchsorted(self.starts, times, side="right") - 1, 0, len(self.steps) - 1)
        start = self.starts[index]
        duration = np.maximum(self.starts[index + 1] - start, 1e-12)
        found = _Pieces(start, duration, self.colors[index, 0], self.colors[index, 1])
        for place in (
            self.repeats.keys() & np.flatnonzero(np.bincount(index)).tolist() if self.repeats else ()
        ):
            within = np.flatnonzero(index == place)
            _fill(found, within, self.repeats[place].lapped(times[within], self.starts[place]))
        return found

    def lapped(self, times: Array, origin: float) -> _Pieces:
        length = self.steps.duration
        lap_start = origin + np.floor((times - origin) / length) * length
        inner = self.pieces(times - lap_start)
        return inner._replace(start=inner.start + lap_start)


class _Curve:
    def __init__(self, timeline: Timeline) -> None:
        self.timeline = timeline

    @cached_property
    def _intro(self) -> _Table:
        return _Table(self.timeline.intro)

    @cached_property
    def _rest(self) -> _Table:
        final = self.timeline.final
        return _Table(self.timeline.loop or Steps([Ramp(1e9, final, final)]))

    def pieces(self, times: Array) -> _Pieces:
        lead_in = self.timeline.intro.duration
        if not self.timeline.intro:
            return self._rest.lapped(times, 0.0)
        found = self._intro.pieces(np.maximum(times, 0))
        if len(later := np.flatnonzero(times >= lead_in)):
            _fill(found, later, self._rest.lapped(times[later], lead_in))
        return found

    def extremes(self, begin: Array, end: Array) -> tuple[Array, Array]:
        """The lowest and highest levels between each pair of times, found by walking the ramps between."""
        low, high = np.ones((len(begin), 3)), np.zeros((len(begin), 3))
        rows = np.arange(len(begin))
        for _ in range(_MAX_RAMPS_IN_SLACK):
            found = self.pieces(begin)
            entering, leaving = found.at(begin), found.at(end)
            low[rows] = np.minimum(low[rows], np.minimum(entering, leaving))
            high[rows] = np.maximum(high[rows], np.maximum(entering, leaving))
            begin = found.start + found.duration + 1e-7
            more = begin <= end + 2e-7
            if not more.any():
                break
            rows, begin, end = rows[more], begin[more], end[more]
        return low, high


def _fill(whole: _Pieces, rows: NDArray[np.intp], part: _Pieces) -> None:
    for column, values in zip(whole, part, strict=True):
        column[rows] = values
