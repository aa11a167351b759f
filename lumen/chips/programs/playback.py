"""The light of a raw program, as a timeline: found by running it until it ends or repeats itself."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from lumen.chips.caches import cached, count_ramps
from lumen.chips.programs import isa
from lumen.chips.programs.machine import Machine, Stroke
from lumen.chips.programs.pwm import duty
from lumen.chips.programs.repeats import History, until_repeat
from lumen.effects import Color, Program, Timeline
from lumen.effects.color import encode
from lumen.effects.steps import Ramp, Steps

_MAX_EVENTS = 3000
_MAX_COUNTS = 200_000  # of PWM, up and down
_SEEN = 0.012  # of a level: a step this high stays a step, if it lasts, and lower ones become a slope
_LASTS = 20  # ticks
_SLOPE = 0.05  # of a level, for which one straight line will do


class Run(NamedTuple):
    """Each engine's strokes until tick `end`. From `again` on they repeat, unless that is None."""

    strokes: tuple[list[Stroke], ...]
    end: float
    again: float | None
    machine: Machine


def run(programs: Sequence[isa.Words]) -> Run:
    """Run until the engines stop or repeat. If that takes too long, take the slowest one's lap as the loop."""
    machine = Machine.running(programs)
    strokes: tuple[list[Stroke], ...] = tuple([Stroke()] for _ in machine.engines)
    histories = [History([engine]) for engine in machine.engines]
    periods: dict[int, float] = {}
    now, counts = 0.0, 0
    for events, (now, lap) in enumerate(until_repeat(machine, machine.groups), 1):
        for index, engine in enumerate(machine.engines):
            if engine.stroke is not strokes[index][-1]:
                strokes[index].append(engine.stroke)
                counts += engine.stroke.steps
                if own_lap := histories[index].lap(now):
                    periods.setdefault(index, own_lap)
        if lap:
            return Run(strokes, now, now - lap, machine)
        if events == _MAX_EVENTS or counts > _MAX_COUNTS:
            break
    busy = [index for index, engine in enumerate(machine.engines) if engine.until < math.inf]
    if not busy:
        return Run(strokes, now, None, machine)
    return Run(strokes, max(periods.get(index, now) for index in busy), 0.0, machine)


@cached(32)
def program_timeline(program: Program) -> Timeline:
    timeline = _played(program)
    count_ramps(timeline.size)
    return timeline


def _played(program: Program) -> Timeline:
    strokes, end, again, machine = run(program.channels)
    levels = [encode(duty(pwm, program.log)) for pwm in range(isa.FULL_PWM + 1)]
    if again is None:
        final = Color(*(levels[engine.stroke.at(end)] for engine in machine.engines))
        waits = any(engine.awaited for engine in machine.engines)
        intro = _steps(strokes, levels, 0, max(end, 3))
        # A program that ends lit holds its light, as the chip does.
        return Timeline(intro, final=final, finite=not waits, label=program.text)
    period = (end - again) * math.ceil(3 / (end - again))
    if _alike(strokes, 0, end - again, again):
        again = 0
    if not again:
        return Timeline(loop=_steps(strokes, levels, 0, period), label=program.text)
    return Timeline(
        _steps(strokes, levels, 0, again), _steps(strokes, levels, again, again + period), label=program.text
    )


def _alike(strokes: Sequence[list[Stroke]], one: float, other: float, length: float) -> bool:
    """Whether the light from `one` on is that from `other` on, to within a few ticks."""
    for engine in strokes:
        starts = [stroke.start for stroke in engine]
        for tick in (length * (share + 0.5) / 200 for share in range(200)):
            first, *near = (
                engine[max(bisect_right(starts, t) - 1, 0)].at(t)
                for t in (one + tick, other + tick - 4, other + tick, other + tick + 4)
            )
            if not min(near) - 1 <= first <= max(near) + 1:
                return False
    return True


def _steps(strokes: Sequence[list[Stroke]], levels: list[float], begin: float, end: float) -> Steps:
    channels = [list(_lines(engine, levels, end)) for engine in strokes]
    starts = [[line[0] for line in lines] for lines in channels]
    cuts = sorted({begin, end, *(t for each in starts for t in each if begin < t < end)})
    ramps: list[Ramp] = []
    for t0, t1 in pairwise(cuts):
        lines = [lines[bisect_right(each, t0) - 1] for lines, each in zip(channels, starts, strict=True)]
        first, last = (Color(*(a + (b - a) * (t - u) / (v - u) for u, v, a, b in lines)) for t in (t0, t1))
        held = ramps.pop().duration if ramps and ramps[-1].start == ramps[-1].end == first == last else 0.0
        ramps.append(Ramp(held + (t1 - t0) / isa.TICKS, first, last))
    return Steps(ramps)


def _lines(
    strokes: list[Stroke], levels: list[float], end: float
) -> Iterator[tuple[float, float, float, float]]:
    """Straight lines, each as its first and last tick and the levels there."""
    for stroke, stop in zip(strokes, [*(each.start for each in strokes[1:]), math.inf], strict=True):
        t, stop, step = stroke.start, min(stop, end), stroke.step_ticks
        while t < stop:
            pwm = stroke.at(t)
            steps_left = min(round((stop - t) / step), isa.FULL_PWM - pwm if stroke.rise > 0 else pwm)
            if not stroke.rise or steps_left < 1 or stroke.at(t + step) == pwm:
                yield t, stop, levels[pwm], levels[pwm]
                break
            count = 1
            if step < _LASTS or abs(levels[pwm + stroke.rise] - levels[pwm]) < _SEEN:
                while count < steps_left and abs(levels[pwm + stroke.rise * count] - levels[pwm]) < _SLOPE:
                    count += 1
            first, last = levels[pwm], levels[pwm + stroke.rise * (count - 1)]
            half = (
                (last - first) / (2 * count - 2) if count > 1 else 0.0
            )  # the line runs through the steps' middles
            yield t, t + count * step, min(max(first - half, 0), 1), min(max(last + half, 0), 1)
            t += count * step
