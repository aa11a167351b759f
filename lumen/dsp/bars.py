"""Count the beats in bars of three or four. Times are in frames."""

from collections import deque

import numpy as np

from lumen.dsp.accents import BATCH, Singles
from lumen.dsp.frames import FRAME_RATE
from lumen.dsp.network import LATER

# The seven ways to count: how many beats make a bar, and the place in it of beat number 0.
_WAYS = [(per_bar, first) for per_bar in (4, 3) for first in range(per_bar)]
# For each beat's number modulo 12, the column of the network's places that each way expects.
_COLUMNS = np.array(
    [[(n + first) % per_bar + 4 * (per_bar == 3) for per_bar, first in _WAYS] for n in range(12)]
)
_IN_THREE = np.array([per_bar == 3 for per_bar, _ in _WAYS])

_HISTORY = 8 * FRAME_RATE
_DECAY = 0.98  # of a way's score, at each beat
_DOUBT = 0.08  # no beat counts against a way as more than this chance
_METRE_WEIGHT = 0.4
_LOYALTY = 1.5  # by how much another way must lead, since a count that hops is worse than a doubt


class BarCounter:
    """Scores each way of counting by what the network said of the beats so far, and follows the best."""

    def __init__(self) -> None:
        self._places = np.zeros((_HISTORY, len(_WAYS)), np.float32)
        self._frames = 0
        self._triple = 0.0
        self._scores = np.zeros(len(_WAYS))
        self._way = 0
        self._unjudged: deque[float] = deque()
        self._judged = 0

    def hear(self, places: Singles, triple: float) -> None:
        """Take in a batch of the network's `PLACES`, and the log odds of three beats in a bar."""
        self._places[self._frames % _HISTORY :][:BATCH] = places
        self._frames += BATCH
        self._triple = min(max(triple, -3.0), 3.0)

    def restart(self, beat: float, period: float) -> None:
        """The grid has moved, and its next beat is `beat`: count as if it had always been there."""
        earliest = max(self._frames - _HISTORY, 0)
        self._unjudged = deque(beat - n * period for n in range(int((beat - earliest) / period), 0, -1))
        self._scores[:] = 0
        self._judge()
        self._way = int(self._scores.argmax())

    def count(self, beat: float) -> tuple[int, int]:
        """The place in its bar of the next beat, which falls at `beat`, and the length of that bar."""
        self._judge()
        best = int(self._scores.argmax())
        if self._scores[best] > self._scores[self._way] + _LOYALTY:
            self._way = best
        per_bar, first = _WAYS[self._way]
        in_bar = (self._judged + len(self._unjudged) + first) % per_bar
        self._unjudged.append(beat)
        return in_bar, per_bar

    def _judge(self) -> None:
        while self._unjudged and (frame := round(self._unjudged[0]) + LATER) <= self._frames:
            odds = self._places[(frame - 1) % _HISTORY]
            chances = np.exp(odds - odds.max())
            evidence = np.log(chances / chances.sum() + _DOUBT)[_COLUMNS[self._judged % len(_COLUMNS)]]
            self._scores = _DECAY * self._scores + evidence + _METRE_WEIGHT * self._triple * _IN_THREE
            self._unjudged.popleft()
            self._judged += 1
