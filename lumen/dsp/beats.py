"""Predict beats: four times a second, find the tempo, lay a grid over the recent accents, and extend it."""

import math

from lumen.dsp.accents import Accents
from lumen.dsp.frames import FRAME_RATE, Floats
from lumen.dsp.grid import fit_grid
from lumen.dsp.tempo import TempoFinder

LEAD = 0.24
"""A beat is announced up to this many seconds before it falls, so that even long blocks bring it in time."""

_LEAD = LEAD * FRAME_RATE
_TARDY = 2  # frames by which a beat may be late, and still be worth showing
_LAG = 1.75  # frames from a stroke to the peak of its accent
_WARM_UP = 2 * FRAME_RATE

# The clarity at which beats start, at which they stop, and that counts as certainty.
_STARTS, _STOPS, _CERTAIN = 0.1, 0.045, 0.6


class BeatTracker:
    """Times are in frames. `period` is 0 while there is no pulse."""

    def __init__(self) -> None:
        self.period = 0.0
        self.confidence = 0.0
        self.next_beat = 0.0
        self.in_bar, self.per_bar = 3, 4  # of the beat that `step` last gave
        self._last_beat = -math.inf
        self._accents = Accents()
        self._tempo = TempoFinder()

    def step(self, squares: Floats, bands: Floats, now: int) -> float | None:
        """Move on to frame `now`, and give the time of a beat that has come within `LEAD`."""
        if self._accents.add(squares, bands):
            self._tempo.update(self._accents)
            self._predict(now)
        if not self.period or self.next_beat > now + _LEAD:
            return None
        self._last_beat = self.next_beat
        self.next_beat += self.period
        self.in_bar = (self.in_bar + 1) % self.per_bar
        return self._last_beat

    def _predict(self, now: int) -> None:
        clarity = self._tempo.clarity
        self.confidence = min(max(clarity / _CERTAIN, 0.0), 1.0)
        if self._accents.frames < _WARM_UP or clarity < (_STOPS if self.period else _STARTS):
            self.period = 0.0
            return
        expected_age = now - _LAG - (self.next_beat - self.period) if self.period else None
        self.period, age = fit_grid(self._accents, self._tempo.period, expected_age)
        earliest = max(now - _TARDY, self._last_beat + self.period / 2)
        latest = now - _LAG - age
        self.next_beat = latest + self.period * math.ceil((earliest - latest) / self.period)
