"""Keep every grid of beats that might be the true one, with its probability. Times are in frames.

This is the forward pass of a hidden semi-Markov model. A state is a period and the frame at which its next beat
is due. When that frame comes, the state is weighed by how much the frame sounds like a beat, and moves on by its
period, or by one near it. No period is shorter than a batch, so a whole batch takes one step.
"""

import numpy as np

from lumen.dsp.accents import BATCH, Singles, product
from lumen.dsp.frames import Floats
from lumen.dsp.network import LATER, SOON
from lumen.dsp.tempo import BPM, PERIODS, index_of

_JITTER = 0.5  # the variance of a beat's time, in frames squared
_DRIFT, _SWAY, _LEAP = 0.8, 0.25, 0.02  # the odds, at a beat, of a change of tempo by some 1 %, 4 % and 20 %
_RESTART = 1e-3  # and, in a batch, of a grid that has nothing to do with the one before

# The powers to which the network's judgements are raised, and the least that they can be.
_BEAT_WEIGHT, _TEMPO_WEIGHT = 1.3, 0.35
_LEAST_BEAT, _LEAST_TEMPO = 0.008, 0.05
_USUAL_BEAT = 0.25  # a frame with this chance of a beat speaks neither for a grid nor against it
# Few would tap slower or faster than this. Beyond, a batch's odds fall with these powers of the tempo.
_SLOW, _FAST = 80, 191
_TOO_SLOW, _TOO_FAST = 2.5, 22

_NEAR = 4  # periods on each side of the best that belong to the same grid
_SAME_PHASE = 0.1  # and the share of a beat
_LOYALTY = 8.0  # how many times likelier another grid must be, since a jump is worse to watch than a doubt

_STEPS = PERIODS.round().astype(np.intp)
_DUE = np.arange(_STEPS.max() + 1.0)[:, None]
_GLIMPSED = LATER - SOON  # frames that the network has judged once, but not yet twice
_PARTS = 32  # of a beat, among which the phase is first chosen


def _changes() -> Singles:
    """The chance that each period is followed by each other."""
    apart = np.abs(np.arange(len(PERIODS))[:, None] - np.arange(len(PERIODS)))
    kinds = (_DRIFT, 1), (_SWAY, 4), (_LEAP, 20)
    odds = np.where(apart, sum(chance / (2 * reach) * np.exp(-apart / reach) for chance, reach in kinds), 1)
    changes: Singles = (odds / odds.sum(axis=1, keepdims=True)).astype(np.float32)
    return changes


def _spread() -> Singles:
    """Shares of the frames before, at and after `_STEPS`, whose mean is the period and whose variance `_JITTER`."""
    late = PERIODS - _STEPS
    wide = _JITTER + late**2
    return np.array([(wide - late) / 2, 1 - wide, (wide + late) / 2], np.float32)


def _wrapped(phases: Floats) -> Floats:
    """From -0.5 to 0.5."""
    wrapped: Floats = phases - np.rint(phases)
    return wrapped


_CHANGES, _SPREAD = _changes(), _spread()
# Where in the flattened states the beats of a batch lead, and those of a frame more on each side.
_LANDINGS = (np.arange(-1, BATCH + 1)[:, None] + _STEPS - BATCH) * len(PERIODS) + np.arange(len(PERIODS))
_ANY_GRID = ((_DUE < PERIODS) / PERIODS / len(PERIODS)).astype(np.float32)
# A slow grid's beats count for more each, or a fast grid would gain from having more of them.
_POWERS = (_BEAT_WEIGHT * (PERIODS / 30) ** 0.75).astype(np.float32)
_PRIOR = (np.minimum(BPM / _SLOW, 1) ** _TOO_SLOW * np.minimum(_FAST / BPM, 1) ** _TOO_FAST).astype(
    np.float32
)
_PERIOD_BLUR = np.hanning(2 * _NEAR - 1)
_PHASES = (np.arange(_PARTS + 1) + 0.5) / _PARTS  # the last is for a phase that rounds up to 1
_PHASE_BLUR = np.maximum(1 - np.abs(_wrapped(_PHASES[:, None] - _PHASES)) / _SAME_PHASE, 0)


class Grids:
    """The probability of each state, with a row for each frame to come and a column for each period."""

    def __init__(self) -> None:
        self._chances = _ANY_GRID.copy()
        self._first = 1 - LATER  # the time of row 0: the first frame that has not been judged twice
        self._glimpses = np.full(_GLIMPSED, -3, np.float32)
        self._glimpsed = np.ones((_GLIMPSED, len(PERIODS)), np.float32)

    def update(self, soon: Singles, later: Singles, tempo: Singles) -> None:
        """Move on a batch, given the network's log odds of a beat in each frame, and of each period."""
        odds = np.concatenate([self._glimpses, soon])
        odds[:BATCH] = (odds[:BATCH] + later) / 2
        heard = np.log((_LEAST_BEAT + (1 + np.tanh(odds / 2)) / 2) / _USUAL_BEAT)
        weights = np.exp(heard[:, None] * _POWERS)
        self._glimpses, self._glimpsed = odds[BATCH:], weights[BATCH:]
        self._advance(product(self._chances[:BATCH] * weights[:BATCH], _CHANGES, parts=3))
        self._chances += _RESTART * self._chances.sum() * _ANY_GRID
        self._chances *= _PRIOR * np.maximum(np.exp(tempo - tempo.max()), _LEAST_TEMPO) ** _TEMPO_WEIGHT
        self._chances /= self._chances.sum()

    def best(self, near: float, period: float, expected: float) -> tuple[float, float]:
        """The likeliest grid's period, and a beat of it within a period after the time `near`.

        The grid in use has this `period`, unless that is 0, and a beat at `expected`.
        """
        chances = self._chances.copy()
        chances[:_GLIMPSED] *= self._glimpsed
        by_period = np.convolve(chances.sum(axis=0), _PERIOD_BLUR, "same")
        if period:
            by_period[_around(index_of(period))] *= _LOYALTY
        columns = _around(int(by_period.argmax()))
        rows = slice(_STEPS[columns.start] + 1)
        chances, periods = chances[rows, columns], PERIODS[columns]

        phases = (_DUE[rows] + (self._first - near)) / periods % 1
        parts = (phases * _PARTS).astype(np.intp)
        by_phase = _PHASE_BLUR.dot(np.bincount(parts.ravel(), chances.ravel(), len(_PHASES)))
        if period:
            by_phase[np.abs(_wrapped(_PHASES - (expected - near) / period)) < _SAME_PHASE] *= _LOYALTY
        phase = _PHASES[by_phase.argmax()]

        # The mean of the states around the best is finer than the steps between them.
        errors = _wrapped(phases - phase)
        chances = chances * (np.abs(errors) < 1.5 * _SAME_PHASE)
        total = chances.sum()
        period = float(chances.sum(axis=0).dot(periods) / total)
        return period, near + float(phase + np.vdot(chances, errors) / total) * period

    def _advance(self, leaving: Singles) -> None:
        """Drop the batch's rows, and put the states `leaving` them a period further on."""
        landing = np.zeros(_LANDINGS.shape, np.float32)
        for first, shares in enumerate(_SPREAD):
            landing[first : first + BATCH] += leaving * shares
        self._chances[:-BATCH] = self._chances[BATCH:]
        self._chances[-BATCH:] = 0
        self._chances.ravel()[_LANDINGS] += landing
        self._first += BATCH


def _around(column: int) -> slice:
    return slice(max(column - _NEAR, 0), column + _NEAR + 1)
