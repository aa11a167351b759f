"""One channel of a timeline as curves and cycles, timed in whole ticks that are the same for all channels."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from lumen.chips.caches import cached
from lumen.chips.lp5521.compiler.curves import Curve, Point
from lumen.chips.lp5521.compiler.errors import TooLongError
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Peer, Trigger
from lumen.effects.steps import Ramp, Step, Steps

_FEW_LAPS = 4  # that channels may run without meeting: no more can go astray than in unrolled code
_STRAIGHT = 1e-7  # of a level


@dataclass(frozen=True)
class Cycle:
    """`body`, `laps` times or `FOR_EVER`. Each lap ends with `meeting`, if there is one."""

    body: "Sections"
    laps: int
    meeting: Trigger | None = None


Sections: TypeAlias = tuple[Curve | Cycle, ...]


def levels_of(steps: Steps, channel: int) -> set[float]:
    return {color[channel] for ramp in steps.written() for color in ramp[1:]}


def meeting_of(peers: Peer) -> Trigger | None:
    """The trigger at which each of two or more engines waits for the others."""
    return Trigger(peers, peers) if len(peers) > 1 else None


def sections_of(steps: Steps, channel: int, peers: Sequence[Peer] = ()) -> Sections:
    """`peers` are the engines of the channels, if they have to meet in order to stay together."""
    sections: list[Curve | Cycle] = []
    pen, position = _Pen(), 0.0
    for step in steps:
        length = _ticks(step)
        begin, end, position = round(position), round(position + length), position + length
        if isinstance(step, Ramp):
            first, last = step.start[channel], step.end[channel]
            pen.line(end - begin, first, last, (last - first) / step.duration)
        elif len(levels := levels_of(step.body, channel)) == 1:
            pen.line(end - begin, min(levels), max(levels))
        else:
            moving = Peer(sum(peer for each, peer in enumerate(peers) if len(levels_of(step.body, each)) > 1))
            meeting = meeting_of(moving) if step.times > _FEW_LAPS else None
            if not (body := sections_of(step.body, channel, peers)):
                raise TooLongError("it repeats faster than an engine's clock ticks")
            sections += [*pen.lift(), *counted(body, step.times, meeting)]
    return (*sections, *pen.lift())


def counted(body: Sections, times: int, meeting: Trigger | None = None) -> Sections:
    """`body`, `times` times, in cycles that a branch can count."""
    sections: list[Curve | Cycle] = []
    for counts in _counts(times):
        part, level = body, last_level(body)
        for depth, laps in enumerate(counts):
            # A cycle around a cycle has nothing to take its branch's tick from, so it is given one.
            part = (
                Cycle((*part, Curve(((0, level), (1, level)))), laps)
                if depth
                else Cycle(part, laps, meeting),
            )
        sections += part
    return tuple(sections)


def last_level(sections: Sections) -> float:
    last = sections[-1]
    return last.points[-1][1] if isinstance(last, Curve) else last_level(last.body)


@cached(64)
def _counts(times: int) -> tuple[list[int], ...]:
    """Lists of nested lap counts, the innermost first, whose products add up to `times`."""
    if not times:
        return ()
    if (factors := _factors(times)) is not None:
        return (factors,)
    # Full outer loops take all but a few laps, and a copy of the body takes those.
    unit = isa.MAX_LAPS ** max(round(math.log(times, isa.MAX_LAPS)) - 2, 0)
    whole = unit * next(count for count in range(times // unit, 0, -1) if _factors(count) is not None)
    return *_counts(whole), *_counts(times - whole)


def _factors(times: int) -> list[int] | None:
    factors = []
    while times > 1:
        factors.append(next(laps for laps in range(isa.MAX_LAPS, 0, -1) if not times % laps))
        if factors[-1] == 1:
            return None
        times //= factors[-1]
    return factors


def _ticks(step: Step) -> float:
    if isinstance(step, Ramp):
        return step.duration * isa.TICKS
    total, lap = 0, round(sum(map(_ticks, step.body)))
    for counts in _counts(step.times):
        part = lap
        for depth, laps in enumerate(counts):
            part = (part + bool(depth)) * laps
        total += part
    return total


class _Pen:
    """Draws a curve. A line that goes straight on from the one before makes no corner."""

    def __init__(self) -> None:
        self._points: list[Point] = []
        self._slope = math.nan

    def line(self, ticks: int, first: float, last: float, slope: float = 0.0) -> None:
        if not ticks:
            return
        self._points = self._points or [(0.0, first)]
        t, level = self._points[-1]
        if abs(first - level) > _STRAIGHT:
            self._points += [(t + 1, first)] * (ticks > 1)
        elif math.isclose(slope, self._slope, rel_tol=1e-6, abs_tol=1e-12):
            self._points.pop()
        self._points.append((t + ticks, last))
        self._slope = slope if ticks > 1 else math.nan

    def lift(self) -> list[Curve]:
        points, self._points, self._slope = self._points, [], math.nan
        return [Curve(tuple(points))] if points else []
