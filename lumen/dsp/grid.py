"""Lay a grid of beats over the recent past. Times are ages, in frames before the newest."""

import numpy as np

from lumen.dsp.accents import HISTORY
from lumen.dsp.frames import FRAME_RATE, Floats

_AGES = np.arange(float(HISTORY))

# Which of the places in a beat is the beat? That takes a long memory.
_PHASES = np.arange(48) / 48
_LONG_MEMORY = 11 * FRAME_RATE
_MOST_BEATS = 24
_LOYALTY = 0.25  # how much better another place must be, since a jump is worse to watch than a doubt
_SAME_PHASE = 0.07

# Where exactly is it now? That takes a short one, because players drift.
_SHORT_MEMORY = 1.25 * FRAME_RATE
_RECENT_BEATS = np.arange(8)
_SHIFTS = np.arange(-4, 4.5, 0.5)
_STRETCHES = 0.009 * np.arange(-3, 4)
_COSTS = 6 * np.abs(_STRETCHES)[:, None] + 0.016 * np.abs(_SHIFTS)


def fit_grid(stress: Floats, period: float, expected_age: float | None) -> tuple[float, float]:
    """The exact period and the age of the latest beat, for a curve of stress with its newest frame last."""
    past = stress[::-1].copy()
    age, height = _choose_phase(past, period, expected_age)
    periods = period * (1 + _STRETCHES)
    ages = periods[:, None, None] * _RECENT_BEATS + (age + _SHIFTS)[:, None]
    weights = np.exp(ages / -_SHORT_MEMORY) * (ages >= 0)
    fits = (np.interp(ages, _AGES, past) * weights).sum(axis=2) / weights.sum(axis=2)
    stretch, shift = divmod(int((fits - height * _COSTS).argmax()), len(_SHIFTS))
    return float(periods[stretch]), age + float(_SHIFTS[shift])


def _choose_phase(past: Floats, period: float, expected_age: float | None) -> tuple[float, float]:
    """The age of the latest beat, roughly, and the mean stress of a beat."""
    starts = period * np.arange(min(_MOST_BEATS, int(HISTORY / period) - 1))
    weights = np.exp(starts / -_LONG_MEMORY)
    fits = weights.dot(np.interp(starts[:, None] + period * _PHASES, _AGES, past)) / weights.sum()
    height = max(float(fits.max()), 1e-6)
    if expected_age is not None:
        distance = np.abs((_PHASES - expected_age / period + 0.5) % 1 - 0.5)
        fits[distance < _SAME_PHASE] += _LOYALTY * height
    return period * float(_PHASES[fits.argmax()]), height
