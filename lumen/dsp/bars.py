"""Count the beats in bars of three or four. Times are in frames."""

import math
from collections import deque

from lumen.dsp.accents import BATCH, Singles
from lumen.dsp.frames import FRAME_RATE
from lumen.dsp.network import LATER

# The seven ways to count: how many beats make a bar, and the place in it of beat number 0.
# The network's `PLACES` are in the same order.
_WAYS = [(per_bar, first) for per_bar in (4, 3) for first in range(per_bar)]

_HISTORY = 8 * FRAME_RATE // BATCH
_DECAY = 0.98  # of a way's score, at each beat
_DOUBT = 0.08  # no beat counts against a way as more than this chance
_METRE_WEIGHT = 0.4
_LOYALTY = 1.5  # by how much another way must lead, since a count that hops is worse than a doubt


class BarCounter:
    """Scores each way of counting by what the network said of the beats so far, and follows the best."""

    def __init__(self) -> None:
        self._places = deque[Singles](maxlen=_HISTORY)
        self._frames = 0
        self._triple = 0.0
        self._scores = [0.0] * len(_WAYS)
        self._way = 0
        self._unjudged: deque[float] = deque()
        self._judged = 0

    def hear(self, places: Singles, triple: float) -> None:
        """Take in a batch of the network's `PLACES`, and the log odds of three beats in a bar."""
        self._places.append(places)
        self._frames += BATCH
        self._triple = min(max(triple, -3.0), 3.0)

    def restart(self, beat: float, period: float) -> None:
        """The grid has moved, and its next beat is `beat`: count as if it had always been there."""
        earliest = self._frames - BATCH * len(self._places)
        self._unjudged = deque(beat - n * period for n in range(int((beat - earliest) / period), 0, -1))
        self._scores = [0.0] * len(_WAYS)
        self._judge()
        self._way = self._scores.index(max(self._scores))

    def count(self, beat: float) -> tuple[int, int]:
        """The place in its bar of the next beat, which falls at `beat`, and the length of that bar."""
        self._judge()
        best = self._scores.index(max(self._scores))
        if self._scores[best] > self._scores[self._way] + _LOYALTY:
            self._way = best
        per_bar, first = _WAYS[self._way]
        in_bar = (self._judged + len(self._unjudged) + first) % per_bar
        self._unjudged.append(beat)
        return in_bar, per_bar

    def _judge(self) -> None:
        while self._unjudged and (frame := round(self._unjudged[0]) + LATER) <= self._frames:
            batch, row = divmod(frame - 1 - self._frames, BATCH)
            odds = self._places[max(batch, -len(self._places))][row].tolist()
            top = max(odds)
            shares = [math.exp(each - top) for each in odds]
            total = sum(shares)
            for way, (per_bar, first) in enumerate(_WAYS):
                chance = shares[_WAYS.index((per_bar, (self._judged + first) % per_bar))] / total
                metre = _METRE_WEIGHT * self._triple if per_bar == 3 else 0.0
                self._scores[way] = _DECAY * self._scores[way] + math.log(chance + _DOUBT) + metre
            self._unjudged.popleft()
            self._judged += 1
