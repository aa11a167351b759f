"""Choose the tempo that a listener would tap.

A beat is a period whose multiples repeat too, and so, often, do its halves and quarters. Each candidate is
scored by how well the attacks match themselves at those lags. The scores are summed along the best path through
time, so the choice holds through a doubtful passage and still gives way to a clear change.
"""

import numpy as np

from lumen.dsp.accents import BATCH, UNSETTLED, Accents
from lumen.dsp.frames import FRAME_RATE, Floats

_BPM = np.geomspace(55, 230, 288)  # half a percent apart
_PERIODS = 60 * FRAME_RATE / _BPM

# Leaning to the fast side is the safer mistake: twice the tempo still hits every beat, half of it may hit none.
_PRIOR = -0.5 * np.log2(_BPM / 155) ** 2

# Three voices are mixes of the six ranges of attacks, and the fourth is the stress.
_BAND, _BASS, _CYMBALS, _STRESS = range(4)
_MIXES = np.array([[0.6, 1.2, 0.9, 0.2, 0.5, 0.5], [1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0.5, 0.5]])

# Which voice repeats, after how many beats, and how much that says.
_PULSE = [(_BAND, 1, 1.2), (_BAND, 2, 0.4), (_BAND, 3, 0.2), (_BAND, 4, 0.5)]
_TIMEKEEPING = [(_BAND, 1 / 2, 0.7), (_CYMBALS, 1, 0.8), (_CYMBALS, 2, 0.6)]
_PATTERN = [(_BASS, 4, 1.2), (_STRESS, 1, 1.0), (_STRESS, 6, 0.9)]
_TOO_SLOW = [(_STRESS, 1 / 4, -0.7), (_STRESS, 1 / 3, -1.1)]  # a beat has no stresses within it
_VOICE, _BEATS, _WEIGHTS = np.array(_PULSE + _TIMEKEEPING + _PATTERN + _TOO_SLOW).T

_REACH = int(_BEATS.max() * _PERIODS.max()) + 2
_LAGS = _BEATS[:, None] * _PERIODS + _REACH * _VOICE[:, None]  # into the voices' matches, laid end to end
_WHOLE_LAGS = _LAGS.astype(np.intp)
_FRACTIONS = _LAGS - _WHOLE_LAGS

# For each batch:
_MATCH_DECAY = 0.87
_SCORE_DECAY = 0.95
_CLARITY_DECAYS = np.array([0.9, 0.72])  # the lasting and the recent
_JUMP_COST = 4.5
_SLIDE_COSTS = 0.1 * np.arange(len(_BPM))

_FAINT = 3.0  # a batch's energy of attacks that is as good as none
_COLLAPSE = 0.14  # how far the recent clarity must fall below the lasting one


class TempoFinder:
    """Follows the tempo, a batch of frames at a time."""

    def __init__(self) -> None:
        self._matches = np.zeros((len(_MIXES) + 1, _REACH))
        self._scores = np.zeros(len(_BPM))
        self._best = 0
        self._foreseen = np.zeros(2)
        self._energy = np.full(2, _FAINT)

    @property
    def period(self) -> float:
        """Frames from beat to beat."""
        return float(_PERIODS[self._best])

    @property
    def clarity(self) -> float:
        """How well the period has foretold what came next: near 0 for noise, near 1 for a metronome."""
        return float(self._foreseen[0] / self._energy[0])

    def update(self, accents: Accents) -> None:
        """Take in the history, whose last batch is new."""
        first = 1 - _REACH - BATCH
        voices = *_MIXES.dot(accents.attacks[:, first:]), accents.stress[first - UNSETTLED : -UNSETTLED]
        new = np.array([np.correlate(voice, voice[-BATCH:])[::-1] for voice in voices])
        self._check_forecast(new[_BAND])
        self._matches = _MATCH_DECAY * self._matches + new
        self._follow(_salience(self._matches / (self._matches[:, :1] + 1)) + _PRIOR)

    def _check_forecast(self, match: Floats) -> None:
        # Judged on sound that had no say in the choice: the best of many periods always fits the past a little.
        foreseen = match[_LAGS[: len(_PULSE), self._best].round().astype(np.intp)].sum() / len(_PULSE)
        self._foreseen = _CLARITY_DECAYS * self._foreseen + foreseen
        self._energy = _CLARITY_DECAYS * self._energy + (match[0] + _FAINT)
        lasting, recent = self._foreseen / self._energy
        # When a clear pulse ends, the memory of it would keep the lights flashing for many seconds.
        if lasting - recent > _COLLAPSE > 3 * recent:
            self._foreseen[0] = recent * self._energy[0]

    def _follow(self, evidence: Floats) -> None:
        scores = np.maximum(_SCORE_DECAY * self._scores, -_JUMP_COST)
        from_slower = np.maximum.accumulate(scores + _SLIDE_COSTS) - _SLIDE_COSTS
        from_faster = np.maximum.accumulate((scores - _SLIDE_COSTS)[::-1])[::-1] + _SLIDE_COSTS
        scores = np.maximum(from_slower, from_faster) + evidence
        self._best = int(scores.argmax())
        self._scores = scores - scores[self._best]


def _salience(matches: Floats) -> Floats:
    """How much each period sounds like the beat. The best gets 2, so the prior weighs alike in all music."""
    below, above = matches.take(_WHOLE_LAGS), matches.take(_WHOLE_LAGS + 1)
    salience = _WEIGHTS.dot(below + _FRACTIONS * (above - below))
    scaled: Floats = salience * (2 / max(salience.max(), 0.05))
    return scaled
