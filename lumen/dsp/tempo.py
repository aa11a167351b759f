"""Choose the tempo that a listener would tap.

A beat is a period whose multiples repeat too, and so, often, do its halves and quarters. Each candidate is
scored by how well the attacks match themselves at those lags. The scores are summed along the best path through
time, so the choice holds through a doubtful passage and still gives way to a clear change.
"""

import numpy as np

from lumen.dsp.accents import BATCH
from lumen.dsp.frames import FRAME_RATE, Floats

_BPM = np.geomspace(55, 230, 288)  # half a percent apart
_PERIODS = 60 * FRAME_RATE / _BPM

# Leaning to the fast side is the safer mistake: twice the tempo still hits every beat, half of it may hit none.
_PRIOR = -0.8 * np.log2(_BPM / 150) ** 2

# Three voices, as mixes of the five ranges of attacks.
_BAND, _BASS, _CYMBALS = range(3)
_VOICES = np.array([[0.6, 1.2, 0.9, 0.2, 1], [1, 0, 0, 0, 0], [0, 0, 0, 0, 1]])

# Which voice repeats, after how many beats, and how much that says.
_PULSE = [(_BAND, 1, 1.1), (_BAND, 2, 1.4), (_BAND, 3, 0.7), (_BAND, 4, 0.7)]
_PATTERN = [(_BAND, 6, 0.3), (_BAND, 8, 0.15), (_BASS, 4, 0.6)]
_TIMEKEEPING = [(_CYMBALS, 1 / 4, 0.35), (_CYMBALS, 1 / 2, 0.6), (_CYMBALS, 2, 0.5)]
_STRAIGHT = [(_BAND, 1 / 4, 0.25), (_BAND, 3 / 2, 0.75)]  # only ever a bonus, since swing lacks them
_VOICE, _BEATS, _WEIGHTS = np.array(_PULSE + _PATTERN + _TIMEKEEPING + _STRAIGHT).T

_REACH = int(_BEATS.max() * _PERIODS.max()) + 2
_LAGS = _BEATS[:, None] * _PERIODS + _REACH * _VOICE[:, None]  # into the voices' matches, laid end to end
_WHOLE_LAGS = _LAGS.astype(np.intp)
_FRACTIONS = _LAGS - _WHOLE_LAGS

# For each batch:
_MATCH_DECAY = 0.8
_SCORE_DECAY = 0.965
_CLARITY_DECAY = 0.9
_JUMP_COST = 4.5
_SLIDE_COSTS = 0.1 * np.arange(len(_BPM))

_FAINT = 3.0  # a batch's energy of attacks that is as good as none


class TempoFinder:
    """Follows the tempo, a batch of frames at a time."""

    def __init__(self) -> None:
        self._matches = np.zeros((len(_VOICES), _REACH))
        self._scores = np.zeros(len(_BPM))
        self._best = 0
        self._foreseen = 0.0
        self._energy = 0.0

    @property
    def period(self) -> float:
        """Frames from beat to beat."""
        return float(_PERIODS[self._best])

    @property
    def clarity(self) -> float:
        """How well the period has foretold what came next: near 0 for noise, near 1 for a metronome."""
        return self._foreseen / self._energy

    def update(self, attacks: Floats) -> None:
        """Take in the history of attacks, whose last batch is new."""
        voices = _VOICES.dot(attacks[:, 1 - _REACH - BATCH :])
        new = np.array([np.correlate(voice, voice[-BATCH:])[::-1] for voice in voices])
        self._check_forecast(new[_BAND])
        self._matches = _MATCH_DECAY * self._matches + new
        self._follow(_salience(self._matches / (self._matches[:, :1] + 1)) + _PRIOR)

    def _check_forecast(self, match: Floats) -> None:
        # Judged on sound that had no say in the choice: the best of many periods always fits the past a little.
        foreseen = match[_LAGS[: len(_PULSE), self._best].round().astype(np.intp)].sum() / len(_PULSE)
        self._foreseen = _CLARITY_DECAY * self._foreseen + float(foreseen)
        self._energy = _CLARITY_DECAY * self._energy + float(match[0]) + _FAINT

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
    repeats = below + _FRACTIONS * (above - below)
    split = -len(_STRAIGHT)
    salience = _WEIGHTS[:split].dot(repeats[:split]) + np.maximum(_WEIGHTS[split:].dot(repeats[split:]), 0)
    scaled: Floats = salience * (2 / max(salience.max(), 0.05))
    return scaled
