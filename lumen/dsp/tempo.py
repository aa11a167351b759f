"""Say how likely each tempo is, from how the network's voices repeat.

A beat is a period whose multiples repeat too, and so, often, do its halves, thirds or quarters. Each voice is
matched with its own past at those lags, and a small learned function, the same for every period, weighs the matches.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lumen.dsp.accents import BATCH, Singles
from lumen.dsp.frames import FRAME_RATE, Floats
from lumen.dsp.network import VOICES, Dense

BPM = np.geomspace(55, 230, 144)  # one percent apart
PERIODS: Floats = 60 * FRAME_RATE / BPM
LAGS = PERIODS[:, None] * [1 / 4, 1 / 3, 1 / 2, 2 / 3, 3 / 4, 1, 3 / 2, 2, 3, 4, 6, 8]
REACH = int(LAGS.max()) + 2
OCTAVES = np.log2(BPM / 120)[:, None].astype(np.float32)
"""How fast each tempo is, for the learned function to weigh too."""

MATCH_DECAY = 0.92  # for each batch
FAINT = 5.0  # the energy of a voice that is as good as none

_LONGEST, _STEP = float(PERIODS[0]), math.log(PERIODS[0] / PERIODS[1])
_VOICES = VOICES.stop - VOICES.start
_WHOLE_LAGS = LAGS.astype(np.intp).ravel()
_FRACTIONS = np.repeat(LAGS % 1, _VOICES).reshape(len(BPM), -1).astype(np.float32)


def index_of(period: float) -> int:
    """Which of the `PERIODS` is nearest."""
    return round(math.log(_LONGEST / period) / _STEP)


class TempoFinder:
    """Follows the voices, a batch of frames at a time."""

    def __init__(self) -> None:
        self._voices = np.zeros((_VOICES, REACH - 1 + BATCH), np.float32)
        self._pasts = sliding_window_view(self._voices, REACH, axis=1)  # of each frame of the newest batch
        self._matches = np.zeros((REACH, _VOICES), np.float32)
        self._inputs = np.hstack([np.zeros_like(_FRACTIONS), OCTAVES])
        self._layers = Dense("tempo0"), Dense("tempo1"), Dense("tempo2")
        self._last: tuple[Singles, Singles] | None = None

    def update(self, voices: Singles) -> tuple[Singles, Singles]:
        """For each of `PERIODS`, the log odds of it against no pulse at all, and of three beats in its bar."""
        self._voices[:, :-BATCH] = self._voices[:, BATCH:]
        self._voices[:, -BATCH:] = voices.T
        self._matches *= MATCH_DECAY
        self._matches[::-1] += np.einsum("fv,vfp->vp", voices, self._pasts).T
        # The matches change slowly and are dear to weigh, so each answer serves twice.
        answer = self._last or self._weigh()
        self._last = None if self._last else answer
        return answer

    def _weigh(self) -> tuple[Singles, Singles]:
        matches = self._matches / (self._matches[0] + FAINT)
        below = matches.take(_WHOLE_LAGS, axis=0).reshape(_FRACTIONS.shape)
        above = matches[1:].take(_WHOLE_LAGS, axis=0).reshape(_FRACTIONS.shape)
        self._inputs[:, :-1] = below + _FRACTIONS * (above - below)
        first, second, last = self._layers
        tempo, triple = last(np.maximum(second(np.maximum(first(self._inputs, parts=2), 0)), 0)).T
        return tempo, triple
