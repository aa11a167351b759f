"""Measures what a pattern gives a light."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lumen.chips.lp3952 import flashes, paging, turns
from lumen.chips.lp3952.engines import (
    CURVES,
    Pattern,
    corners,
)
from lumen.chips.lp3952.faint import puts_out
from lumen.chips.lp3952.setup import Sink
from lumen.chips.measure import Array, encode, target
from lumen.effects import Timeline


class Fit(NamedTuple):
    """A pattern, and how it serves a light at the currents that suit it best."""

    pattern: Pattern
    quarters: tuple[int, ...]
    error: float
    period_error: float
    drops_flashes: bool
    puts_out: bool  # it is dark where dimming must leave it lit
    final_error: float  # of the colour that stays, if one does


def serve(
    pattern: Pattern,
    timeline: Timeline,
    sinks: Sequence[Sink],
    pace: float,
    stretch: float,
    quarters: Sequence[int] = (),
) -> Fit:
    """How well a light shows its effect on a pattern: at these currents, or else at those that suit it best."""
    goal, period = target(timeline), paging.period(pattern, stretch)
    whole = not (timeline.intro and pattern.loop_from == 0)
    scale = pattern.seconds() / (timeline.span if whole else timeline.loop.duration)
    lanes = duties(pattern, goal.times * scale, stretch)[:, [sink.lane for sink in sinks]]
    lanes /= [sink.full_code for sink in sinks]
    best = tuple(quarters)
    if not best:
        errors = [goal.channel_errors(encode(lanes * current)) for current in range(5)]
        best = tuple(
            min(_usable(pattern, sink, timeline.peak[i]), key=lambda current: errors[current][i])
            for i, sink in enumerate(sinks)
        )
    levels = _levels(pattern, sinks, best)
    split = sum(map(len, pattern.pages[: pattern.loop_from]))
    drops = any(
        steps and (not rows or flashes.drops(steps, rows))
        for steps, rows in ((timeline.intro, levels[:split]), (timeline.loop, levels[split:]))
    )
    stays = not (timeline.loop or timeline.finite)
    final = max(abs(level - wanted) for level, wanted in zip(levels[-1], timeline.final, strict=False))
    shown = encode(lanes * best)
    error, dark = float(goal.channel_errors(shown).max()), puts_out(goal, sinks, shown)
    return Fit(pattern, best, error, goal.period_error(period * pace), drops, dark, 100 * final * stays)


def duties(pattern: Pattern, times: Array, stretch: float = 1.0) -> Array:
    """The duty of each lane in per cent, at times on the datasheet's clock. For `stretch`, see `paging`."""
    if pattern.loop_from is not None:
        lead_in = pattern.seconds(0, pattern.loop_from)
        times = np.where(
            times < lead_in, times, lead_in + (times - lead_in) % pattern.seconds(pattern.loop_from)
        )
    times, starts = times + 1e-8, turns.starts(pattern, stretch)
    numbers, result = np.searchsorted(starts, times, side="right") - 1, np.zeros((len(times), 3))
    for number, (page, start) in enumerate(zip(pattern.pages, starts, strict=True)):
        knots, *lanes = np.array(corners(page, pattern.log)).T
        rows = np.flatnonzero(numbers == number)
        result[rows] = np.stack([np.interp(times[rows] - start, knots, lane) for lane in lanes], axis=1)
    return result


def _usable(pattern: Pattern, sink: Sink, peak: float) -> list[int]:
    duty = CURVES[pattern.log][pattern.peaks[sink.lane]]
    usable = [quarters for quarters in sink.quarters if peak and sink.allows(duty * quarters)]
    return usable if usable and min(sink.needed, sink.faintest) <= 1 else [0, *usable]


def _levels(pattern: Pattern, sinks: Sequence[Sink], quarters: Sequence[int]) -> list[list[float]]:
    """The levels that each command reaches."""
    curve = np.array(CURVES[pattern.log])
    lanes = curve[[[command.intensities[sink.lane] for sink in sinks] for command in pattern.commands]]
    levels: list[list[float]] = encode(lanes * quarters / [sink.full_code for sink in sinks]).tolist()
    return levels
