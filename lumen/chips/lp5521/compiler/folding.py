"""Finds repeats that were written out, such as a double blink given as keyframes."""

from typing import NamedTuple

import numpy as np

from lumen.chips.lp5521.compiler.curves import Curve
from lumen.chips.lp5521.compiler.sections import Cycle, Sections, counted
from lumen.chips.measure import Array, levels_at
from lumen.chips.programs import isa
from lumen.effects import Timeline
from lumen.effects.steps import Repeat

_FLOORS = (1e-6, 0.15)  # of the curve's range: what lies between bursts is its lowest level, or else near it
_ALIKE = 0.002  # the mean distance between two laps' levels
_ASTRAY = 12  # ticks by which a burst may be moved
_LONGEST_LAP = 4  # bursts
_MAX_BURSTS = 2000
_LEAST_LAP = 0.1  # seconds; a shorter one would lose too much in being rounded to ticks
_MANY_RAMPS = 64  # fewer fit as they are, or fold as bursts
_SHARES = (np.arange(48) + 0.5) / 48


class _Burst(NamedTuple):
    onset: float
    length: float


def one_lap(timeline: Timeline) -> Timeline:
    """The same light, with a loop that is several equal laps cut down to one."""
    loop = timeline.loop
    if timeline.intro or not loop:
        return timeline
    if len(loop) == 1 and isinstance(loop[0], Repeat) and loop[0].body.duration >= _LEAST_LAP:
        return one_lap(Timeline(loop=loop[0].body))
    if loop.depth or len(loop) < _MANY_RAMPS:
        return timeline
    middles = np.array(loop.starts[:-1]) + np.diff(loop.starts) / 2
    glance = middles[:: len(middles) // _MANY_RAMPS]
    for laps in range(min(int(loop.duration / _LEAST_LAP), 8), 1, -1):
        if all(_recurs(timeline, times, loop.duration / laps) for times in (glance, middles)):
            return Timeline(loop=loop.between(0, loop.duration / laps))
    return timeline


def _recurs(timeline: Timeline, times: Array, lap: float) -> bool:
    """Whether the levels at these times are back after `lap` seconds, give or take two ticks."""
    shifts = np.append(0, lap + np.arange(-2, 3) / isa.TICKS)
    levels, *later = levels_at(timeline, np.add.outer(shifts, times).ravel()).reshape(len(shifts), -1, 3)
    return bool(np.maximum(np.min(later, axis=0) - levels, levels - np.max(later, axis=0)).max() < _ALIKE)


def folded(sections: Sections) -> Sections:
    result: Sections = ()
    for section in sections:
        if isinstance(section, Cycle):
            result += (Cycle(folded(section.body), section.laps, section.meeting),)
        else:
            result += next(
                filter(None, (_fold(section, _bursts(section, floor)) for floor in _FLOORS)), (section,)
            )
    return result


def _bursts(curve: Curve, floor: float) -> list[_Burst]:
    times, levels = curve.arrays
    lit = np.concatenate([[False], levels > levels.min() + floor * np.ptp(levels), [False]])
    edges = np.flatnonzero(lit[1:] != lit[:-1])
    onsets, ends = times.take(edges[::2] - 1, mode="clip"), times.take(edges[1::2], mode="clip")
    return list(map(_Burst, onsets.tolist(), (ends - onsets).tolist()))


def _fold(curve: Curve, bursts: list[_Burst]) -> Sections:
    """The curve with its repeats as cycles, or nothing if it has none."""
    sections: Sections = ()
    done = 0.0
    while 1 < len(bursts) <= _MAX_BURSTS and len(sections) < isa.SLOTS:
        size, laps, lap = max(
            ((size, *_laps(curve, bursts, size)) for size in range(1, _LONGEST_LAP + 1)),
            key=lambda found: found[0] * (found[1] - 1),
        )
        if laps > 1:
            start = max(bursts[0].onset, done)
            sections += (curve.between(done, start),) if start > done else ()
            sections += counted(folded((_opened(curve.between(start, start + lap)),)), laps)
            done = start + laps * lap
        bursts = bursts[size * laps :]
    return (*sections, curve.between(done, curve.ticks)) if 0 < done < curve.ticks else sections


def _opened(lap: Curve) -> Curve:
    """A lap that opens with a jump opens at its far side, where the lap's own `set_pwm` takes it."""
    tick, level = lap.points[1]
    return Curve(((0.0, level), *lap.points[1:])) if tick <= 1 else lap


def _laps(curve: Curve, bursts: list[_Burst], size: int) -> tuple[int, int]:
    """How often the first `size` bursts come in a row, and how many ticks apart."""
    laps, lap, start = 1, 0, bursts[0].onset
    while (count := (laps + 1) * size) <= len(bursts):
        length = round((bursts[laps * size].onset - start) / laps)
        room = bursts[count].onset + _ASTRAY if count < len(bursts) else curve.ticks
        strays = (
            bursts[each].onset - bursts[each % size].onset - each // size * length for each in range(count)
        )
        if start + (laps + 1) * length > min(room, curve.ticks) or max(map(abs, strays)) > _ASTRAY:
            break
        pairs = [*zip(bursts, bursts[laps * size : count], strict=False)]
        pairs.append((_Burst(start, length), _Burst(bursts[laps * size].onset, length)))
        if not all(_alike(curve, *pair) for pair in pairs):
            break
        laps, lap = laps + 1, length
    return laps, lap


def _alike(curve: Curve, one: _Burst, other: _Burst) -> bool:
    if abs(one.length - other.length) > min(_ASTRAY, 2 + one.length / 20):
        return False
    low, high, exact = curve.band(one.onset + one.length * _SHARES)
    levels = curve.at(other.onset + other.length * _SHARES)
    distance = np.maximum(np.maximum(low - levels, levels - high), 0).mean()
    return bool(distance < _ALIKE and abs(exact.mean() - levels.mean()) < 0.02)
