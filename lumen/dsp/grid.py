"""Lay a grid of beats over the recent past. Times are ages, in frames before the newest."""

import numpy as np

from lumen.dsp.accents import HISTORY, Accents
from lumen.dsp.frames import FRAME_RATE, Floats

_AGES = np.arange(float(HISTORY))
_BLUR = np.array([0.25, 0.5, 0.25])  # or the grid would snap to whole frames

# Which of the places in a beat is the beat? That takes a long memory, over which a slightly wrong period smears.
_PHASES = np.arange(32) / 32
_DETUNINGS = 0.003 * np.arange(-2, 3)
_DETUNING_COSTS = 8 * np.abs(_DETUNINGS)[:, None]
_LONG_MEMORY = 11 * FRAME_RATE
_LOYALTY = 0.22  # how much better another place must be, since a jump is worse to watch than a doubt
_SAME_PHASE = 0.07

# Where exactly is it now? That takes a short one, because players drift.
_SHORT_MEMORY = 1.5 * FRAME_RATE
_RECENT_BEATS = np.arange(8)
_SHIFTS = np.arange(-4, 4.5, 0.5)
_STRETCHES = 0.007 * np.arange(-3, 4)
_COSTS = 40 * np.abs(_STRETCHES)[:, None] + 0.1 * np.abs(_SHIFTS)


def fit_grid(accents: Accents, period: float, expected_age: float | None) -> tuple[float, float]:
    """The exact period and the age of the latest beat. The stress says which stroke, the attacks just when."""
    age = _choose_phase(accents.stress[::-1].copy(), period, expected_age)
    return _refine(np.convolve(accents.attacks.sum(axis=0)[::-1], _BLUR, "same"), period, age)


def _refine(past: Floats, period: float, age: float) -> tuple[float, float]:
    periods = period * (1 + _STRETCHES)
    ages = periods[:, None, None] * _RECENT_BEATS + (age + _SHIFTS)[:, None]
    weights = np.exp(ages / -_SHORT_MEMORY) * (ages >= 0)
    fits = (np.interp(ages, _AGES, past) * weights).sum(axis=2) / weights.sum(axis=2)
    stretch, shift = divmod(int((fits - _COSTS).argmax()), len(_SHIFTS))
    return float(periods[stretch]), age + float(_SHIFTS[shift])


def _choose_phase(past: Floats, period: float, expected_age: float | None) -> float:
    starts = np.arange(0, HISTORY - 1.5 * period, period)
    weights = np.exp(starts / -_LONG_MEMORY)
    ages = np.outer(1 + _DETUNINGS, starts)[:, :, None] + period * _PHASES
    fits = weights @ np.interp(ages, _AGES, past) / weights.sum()
    height = max(float(fits.max()), 1e-6)
    fits = (fits - height * _DETUNING_COSTS).max(axis=0)
    if expected_age is not None:
        distance = np.abs((_PHASES - expected_age / period + 0.5) % 1 - 0.5)
        fits[distance < _SAME_PHASE] += _LOYALTY * height
    return period * float(_PHASES[fits.argmax()])
