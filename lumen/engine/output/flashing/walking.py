"""Walks a meter through a timeline, without unrolling its repeats."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from lumen.effects import Color, Timeline
from lumen.effects.steps import Ramp, Repeat, Steps
from lumen.engine.output.flashing.counting import CHIP_SECOND, Measures, Meter, Shares, Trend, measures_of

_STRIDE = 1 / 24  # of a level, between two points of a ramp
_SHORTEST = 0.004  # seconds between two points of a ramp
_IN_A_THREAD = 100_000  # points that a walk may take: about a second
_ON_THE_LOOP = 1000


class TooIntricateError(Exception):
    """The walk would take too long."""


class Point(NamedTuple):
    """A value that the light reaches at some time from `earliest` to `t`."""

    earliest: float
    t: float
    measures: Measures


def shares_of(color: Color, gain: float = 1.0) -> Shares:
    r, g, b = color.linear
    return r * gain, g * gain, b * gain


def crowded_spans(
    intro: Steps, loop: Steps, flashes: int, *, ripples: bool, second: float = CHIP_SECOND
) -> Iterator[tuple[float, float]]:
    """Each span, shorter than `second`, in which the intro and then the loop have more than `flashes`."""
    steps = Steps([*intro, *loop.repeated(_telling_laps(loop, flashes) + 1 if loop else 0)])
    meter = Meter.resting(flashes, shares_of(steps.at(0)), ripples=ripples)
    for earliest, t, measures in _points(steps, flashes, 1.0, _IN_A_THREAD):
        if (since := meter.follow(measures, t)) > earliest - second:
            yield since, t


def fits(meter: Meter, timeline: Timeline, gain: float, now: float, cut_at: float) -> bool:
    """Whether a chip may start on the timeline now, after what the meter has seen. `cut_at` is as for `has_room`."""
    meter = meter.copy()
    try:
        for earliest, t, measures in _points(_part(timeline, 0, 2 * CHIP_SECOND), meter.flashes, gain):
            since = now + earliest / CHIP_SECOND - 1
            if not meter.has_room(measures, since, cut_at):
                return False
            # The first value may be a fall, and those are free.
            if meter.follow(measures, now + t / CHIP_SECOND) > since and t:
                return False
    except TooIntricateError:
        return False
    return True


def played(meter: Meter, timeline: Timeline, gain: float, start: float, now: float) -> Meter:
    """The meter after a chip has played the timeline from `start` until `now`.

    The chip's oscillator may be fast or slow, so the result holds for every place that it may have got to.
    """
    first, last = (now - start) / CHIP_SECOND, (now - start) * CHIP_SECOND
    if timeline.period:
        first = max(first, min(last - timeline.period, timeline.intro.duration + 2 * CHIP_SECOND))
        last = min(last, max(first, timeline.intro.duration) + timeline.period)
    begin = max(first - 2 * CHIP_SECOND, 0.0)
    meter = Meter.resting(meter.flashes, shares_of(timeline.at(begin), gain)) if begin else meter.copy()
    cases: dict[tuple[int, bool], Trend] = {}
    try:
        for _, t, measures in _points(_part(timeline, begin, first), meter.flashes, gain):
            meter.follow(
                measures, now + (begin + t - first) / CHIP_SECOND if begin else start + t * CHIP_SECOND
            )
        _note_cases(cases, meter, 0.0)
        for _, t, measures in _points(_part(timeline, first, last), meter.flashes, gain):
            meter.follow(measures, now + t / CHIP_SECOND)
            _note_cases(cases, meter, t / CHIP_SECOND)
    except TooIntricateError:
        return Meter.spent(meter.flashes, now)
    return Meter(meter.flashes, cases.values())


def _note_cases(cases: dict[tuple[int, bool], Trend], meter: Meter, ahead: float) -> None:
    """Keep for each measure the worst that has been seen while it rose, and while it fell."""
    for trend in meter.trends:
        turns, key = [turn - ahead for turn in trend.turns], (trend.measure, trend.rising)
        case = cases[key] if key in cases else cases.setdefault(key, replace(trend, turns=tuple(turns)))
        further = max if trend.rising else min
        case.origin, case.extreme = further(case.origin, trend.origin), further(case.extreme, trend.extreme)
        case.turns = tuple(map(max, case.turns, turns))


def _part(timeline: Timeline, begin: float, end: float) -> Steps:
    """What the timeline shows from `begin` to `end`."""
    if timeline.loop:
        rest = timeline.loop.repeated(math.ceil(end / timeline.loop.duration) + 1)
    else:
        rest = Steps([Ramp(end + 1, timeline.final, timeline.final)])
    return Steps([*timeline.intro, *rest]).between(begin, max(end, begin + 1e-6))


def _telling_laps(body: Steps, flashes: int) -> int:
    """How many laps show the worst second that any number of them can."""
    return min(math.ceil(2 * CHIP_SECOND / body.duration), flashes + 1) + 1


def _points(steps: Steps, flashes: int, gain: float, allowed: int = _ON_THE_LOOP) -> Iterator[Point]:
    last = None
    for start, ramp in _ramps(steps, 0.0, flashes):
        if ramp.start != last:
            yield Point(start, start, measures_of(shares_of(ramp.start, gain)))
        height = max(abs(a - b) for a, b in zip(ramp.start, ramp.end, strict=True))
        count, last = math.ceil(min(height / _STRIDE, ramp.duration / _SHORTEST)), ramp.end
        if (allowed := allowed - 1 - count) < 0:
            raise TooIntricateError
        for index in range(count):
            earliest, t = ramp.duration * index / count, ramp.duration * (index + 1) / count
            yield Point(start + earliest, start + t, measures_of(shares_of(ramp.at(t), gain)))


def _ramps(steps: Steps, origin: float, flashes: int) -> Iterator[tuple[float, Ramp]]:
    """Each ramp with its start. Of a long repeat, only the first laps and the last."""
    for step, start in zip(steps, steps.starts, strict=False):
        if not isinstance(step, Repeat):
            yield origin + start, step
            continue
        few = min(_telling_laps(step.body, flashes), step.times)
        for lap in (*range(few), *range(max(step.times - few, few), step.times)):
            yield from _ramps(step.body, origin + start + lap * step.body.duration, flashes)
