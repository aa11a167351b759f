"""Predict beats: four times a second, let the network judge the new frames, choose a grid, and extend it."""

import math

from lumen.dsp.accents import BATCH, Accents, Singles
from lumen.dsp.bars import BarCounter
from lumen.dsp.frames import FRAME_RATE, Floats
from lumen.dsp.grid import Grids
from lumen.dsp.network import BEAT_LATER, BEAT_SOON, PLACES, VOICES, Network
from lumen.dsp.pulse import Pulse
from lumen.dsp.tempo import TempoFinder, index_of

LEAD = 0.24
"""A beat is announced up to this many seconds before it falls."""

_LEAD = LEAD * FRAME_RATE
_TARDY = 2  # frames by which a beat may be late, and still be worth showing

# A new grid within these shares of the period and of a beat is the old one, adjusted.
_SAME_PERIOD, _SAME_PHASE = 0.12, 0.2
# Adjustments of this size, as a share of the period and in frames, are half followed: less is mostly chance.
_PERIOD_NOISE, _TIME_NOISE = 0.02, 1.2


class BeatTracker:
    """Times are in frames. `period` is 0 while there is no pulse."""

    def __init__(self) -> None:
        self.period = 0.0
        self.confidence = 0.0
        self.next_beat = 0.0
        self.in_bar, self.per_bar = 3, 4  # of the beat that `step` last gave
        self._last_beat = -math.inf
        self._frames = 0
        self._start = 0  # the time before the first frame; the parts count from there
        self._coasted = False
        self._lapsed_period = 0.0
        self._accents = Accents()
        self._network = Network()
        self._tempo = TempoFinder()
        self._grids = Grids()
        self._pulse = Pulse()
        self._bars = BarCounter()

    def step(self, squares: Floats, bands: Floats, now: int) -> float | None:
        """Move on to frame `now`, and give the time of a beat that has come within `LEAD`."""
        self._frames += 1
        if (accents := self._accents.add(squares, bands)) is not None:
            self._start = now - self._frames
            judged = self._network.judge(accents)
            self._predict(judged, *self._tempo.update(judged[:, VOICES]))
        return self.announce() if self.period and self.next_beat <= now + _LEAD else None

    def announce(self) -> float:
        """Settle on the next beat, and give its time."""
        self._last_beat = self.next_beat
        self.next_beat += self.period
        self.in_bar, self.per_bar = self._bars.count(self._last_beat - self._start)
        return self._last_beat

    def _predict(self, judged: Singles, tempo: Singles, triple: Singles) -> None:
        self._grids.update(judged[:, BEAT_SOON], judged[:, BEAT_LATER], tempo)
        period, beat = self.period, self.next_beat - self._start
        # Choosing a grid is dear, and can wait for one batch if no beat is to be announced meanwhile.
        self._coasted = not self._coasted and period > 0 and beat > self._frames + BATCH + _LEAD
        if not self._coasted:
            period, beat = self._grids.best(self._frames + _LEAD, period, beat)
        self._bars.hear(judged[:, PLACES], float(triple[index_of(period)]))
        self._pulse.update(judged, tempo, index_of(period))
        self.confidence = self._pulse.confidence
        if not self._pulse.present:
            self._lapsed_period, self.period = self.period or self._lapsed_period, 0.0
        elif self._pulse.audible and not self._coasted:
            self._follow(period, beat + self._start)
        elif not self.period:
            self._resume()

    def _resume(self) -> None:
        """Go on with the grid that lapsed, and with its count, as if it never had."""
        self.period = self._lapsed_period
        while self.next_beat < self._start + self._frames:
            self.announce()

    def _follow(self, period: float, beat: float) -> None:
        """Move to the grid that has this period and a beat at this time."""
        shift = math.remainder(beat - self.next_beat, period)
        if abs(period - self.period) < _SAME_PERIOD * period and abs(shift) < _SAME_PHASE * period:
            self.period += _softened(period - self.period, _PERIOD_NOISE * period)
            self.next_beat += _softened(shift, _TIME_NOISE)
        else:
            earliest = max(self._start + self._frames - _TARDY, self._last_beat + period / 2)
            self.period, self.next_beat = period, earliest + (beat - earliest) % period
            self._bars.restart(self.next_beat - self._start, period)


def _softened(change: float, noise: float) -> float:
    """Most of a change that is well above the `noise`, and little of one that is well below."""
    return change * (abs(change) + 0.1 * noise) / (abs(change) + 1.1 * noise)
