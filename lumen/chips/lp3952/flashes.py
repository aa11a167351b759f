"""Counts flashes. A mean error hardly notices a short one, yet it may be all that the effect has to say."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise, takewhile

from lumen.chips.caches import cached
from lumen.effects import Timeline
from lumen.effects.color import BLACK
from lumen.effects.steps import Steps

_MAX_RAMPS = 4096  # far more flashes than any engine of the chip can hold
# As shares of the effect's highest level: the swing that makes a flash, and the least that still shows it.
_WANTED_SWING, _SHOWN_SWING = 0.3, 0.1


@cached(32)
def wanted(steps: Steps) -> tuple[int, ...]:
    """How often each channel lights up."""
    colors = _colors(steps)
    swing = _WANTED_SWING * _peak(steps)
    return tuple(_rises((color[channel] for color in colors), swing) for channel in range(3))


def drops(steps: Steps, shown: Sequence[Sequence[float]]) -> bool:
    """Whether `shown`, a row of levels for each moment, lights up less often than `steps` on some channel."""
    swing = _SHOWN_SWING * _peak(steps)
    columns = zip(*shown, strict=True)
    return any(_rises(column, swing) < count for column, count in zip(columns, wanted(steps), strict=False))


@cached(32)
def briefest(timeline: Timeline) -> float:
    """The seconds that the shortest flash, or the shortest gap between two, lasts at half its height."""
    end = timeline.span + timeline.loop.duration  # a flash may reach into the next lap
    played = islice(takewhile(lambda ramp: ramp[0] < end, timeline.played()), _MAX_RAMPS)
    knots = [(0.0, BLACK)] if timeline.intro else []
    knots += [knot for t, ramp in played for knot in ((t, ramp.start), (t + ramp.duration, ramp.end))]
    swing = _WANTED_SWING * max(timeline.peak)
    channels = ([(t, color[channel]) for t, color in knots] for channel in range(3))
    return min((width for curve in channels for width in _widths(curve, swing)), default=math.inf)


def is_one_fade(steps: Steps) -> bool:
    """Whether the steps only glide one way, and so lose no flash if they are cut short."""
    ramps = list(steps.written())
    if steps.depth or any(before.end != after.start for before, after in pairwise(ramps)):
        return False
    channels = ([ramps[0].start[i], *(ramp.end[i] for ramp in ramps)] for i in range(3))
    return ramps[-1].start != ramps[-1].end and all(
        sorted(levels) in (levels, levels[::-1]) for levels in channels
    )


def _widths(curve: list[tuple[float, float]], swing: float) -> Iterator[float]:
    """How long each excursion from the curve's middle lasts, if it goes further than `swing`."""
    levels = [level for _, level in curve]
    middle, began, reach = (min(levels) + max(levels)) / 2, -math.inf, 0.0
    for (t0, before), (t1, after) in pairwise(curve):
        if (before > middle) != (after > middle):
            crossing = t0 + (t1 - t0) * (middle - before) / (after - before)
            if reach > swing:
                yield crossing - began
            began, reach = crossing, 0.0
        reach = max(reach, abs(after - middle))


def _colors(steps: Steps) -> list[tuple[float, ...]]:
    return [color for _, ramp in islice(steps.played(), _MAX_RAMPS) for color in (ramp.start, ramp.end)]


def _peak(steps: Steps) -> float:
    return max((max(*ramp.start, *ramp.end) for ramp in steps.written()), default=0.0)


def _rises(levels: Iterable[float], swing: float) -> int:
    count, turn, lit = 0, 0.0, False
    for level in levels:
        if abs(level - turn) > swing and (level < turn) == lit:
            lit = not lit
            count += lit
            turn = level
        else:
            turn = max(turn, level) if lit else min(turn, level)
    return count
