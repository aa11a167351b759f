"""Finds bursts of light that a curve repeats, such as a double blink written out as keyframes."""

import numpy as np

from lumen.chips.lp5521 import isa
from lumen.chips.lp5521.compiler.curves import Curve
from lumen.chips.lp5521.compiler.sections import Cycle, Sections, counted

_ALIKE = 0.002  # the mean distance between two laps' levels
_ASTRAY = 12  # ticks by which a burst may be moved
_LONGEST_LAP = 4  # bursts
_MAX_BURSTS = 2000
_SHARES = (np.arange(48) + 0.5) / 48


def folded(sections: Sections) -> Sections:
    result: Sections = ()
    for section in sections:
        if isinstance(section, Cycle):
            result += (Cycle(folded(section.body), section.laps, section.meeting),)
        else:
            result += _fold(section)
    return result


def _fold(curve: Curve) -> Sections:
    onsets, ends = _bursts(curve)
    sections: Sections = ()
    done, first = 0.0, 0
    while first < len(onsets) - 1 <= _MAX_BURSTS and len(sections) < isa.SLOTS:
        size, laps, lap = max(
            (
                (size, *_laps(curve, onsets[first:], ends[first:], size))
                for size in range(1, _LONGEST_LAP + 1)
            ),
            key=lambda found: found[0] * (found[1] - 1),
        )
        if laps == 1:
            first += 1
            continue
        start = max(onsets[first], done)
        sections += (curve.between(done, start),) * (start > done)
        # A lap that opens with a jump opens at its far side, where the lap's own `set_pwm` takes it.
        body = curve.between(start, start + lap)
        sections += counted(
            (Curve(((0.0, body.points[1][1]), *body.points[1:])) if _jumps(body) else body,), laps
        )
        done, first = start + laps * lap, first + size * laps
    if not sections:
        return (curve,)
    rest = curve.between(done, curve.ticks) if done < curve.ticks else None
    return (*sections, rest) if rest else sections


def _jumps(curve: Curve) -> bool:
    return curve.points[1][0] <= 1


def _bursts(curve: Curve) -> tuple[list[float], list[float]]:
    """When the curve leaves its lowest level, and when it is back."""
    times, levels = curve.arrays
    lit = np.concatenate([[False], levels > levels.min() + 1e-6, [False]])
    rises, falls = np.flatnonzero(lit[1:] & ~lit[:-1]), np.flatnonzero(lit[:-1] & ~lit[1:])
    return times[(rises - 1).clip(0)].tolist(), times[falls.clip(max=len(times) - 1)].tolist()


def _laps(curve: Curve, onsets: list[float], ends: list[float], size: int) -> tuple[int, int]:
    """How often the first `size` bursts come in a row, and how many ticks apart."""
    laps, lap = 1, 0
    while (laps + 1) * size <= len(onsets):
        start, following = onsets[0], onsets[laps * size]
        length = round((following - start) / laps)
        after = onsets[(laps + 1) * size] + _ASTRAY if (laps + 1) * size < len(onsets) else curve.ticks
        strayed = (
            abs(onsets[each] - onsets[each % size] - each // size * length)
            for each in range((laps + 1) * size)
        )
        if start + (laps + 1) * length > min(after, curve.ticks) or max(strayed) > _ASTRAY:
            break
        if not all(_alike(curve, onsets, ends, burst, laps * size + burst) for burst in range(size)):
            break
        laps, lap = laps + 1, length
    return laps, lap


def _alike(curve: Curve, onsets: list[float], ends: list[float], one: int, other: int) -> bool:
    length, other_length = ends[one] - onsets[one], ends[other] - onsets[other]
    if abs(length - other_length) > min(_ASTRAY, 2 + length / 20):
        return False
    low, high, _ = curve.band(onsets[one] + length * _SHARES)
    levels = curve.at(onsets[other] + other_length * _SHARES)
    peaks = abs(high.max() - levels.max())
    return bool(np.maximum(np.maximum(low - levels, levels - high), 0).mean() < _ALIKE and peaks < 0.05)
