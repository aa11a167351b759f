"""Recognise mains hum, however loud, and take it out of what follows.

A held note is as steady as hum, so steadiness only prompts the test. The test is the pitch: the mains keep to 50 or
60 Hz within a fraction of a percent, and the nearest notes of the scale are 2 % and 3 % away.
"""

from collections import deque
from collections.abc import Callable

import numpy as np

from lumen.dsp.frames import BAND_STARTS, BAND_WIDTHS, BIN_HZ, Floats

_LOOKS = 11  # tenths of a second for which a sound has to be steady
_UNASKED = 2  # of those, in which only its power counts, since that costs next to nothing
_MAINS = (50, 60)
_TOLERANCE = 0.007
_SEARCHED = 0.035
_PERIODIC = 0.75  # the least correlation of one cycle with the next
_STEADY = 1.25  # the most by which the power varies
_RULED = 1.4  # the most by which a band's usual peak exceeds its least, if it holds little but hum
_MARGIN = 2.0  # of the ceiling over the highest that the hum was seen at
_GONE = 0.05  # of the ceiling, in the hum's strongest band
_MISSED = 3  # looks


class Hum:
    """`ceiling` is the most power that the hum gives each band, or None while no hum is known.

    The hum's harmonics are closer than a frame resolves, so its bands flicker, in a rhythm. Under the ceiling
    that does not show.
    """

    def __init__(self, waveform: Callable[[], Floats]) -> None:
        self.ceiling: Floats | None = None
        self._waveform = waveform  # gives the samples of the present frame
        self._power = 0.0
        self._alone = self._missed = self._strongest = 0
        self._looks: deque[list[Floats]] = deque(maxlen=_LOOKS)  # since the power became steady
        self._bin_ceiling = np.zeros(0)

    def look(self, frames: list[Floats], mean: Floats, power: float, changed: Callable[[], bool]) -> bool:
        """Take the frames since the last look, their mean and its sum. Say whether there has been nothing but hum.

        Music under a louder hum hardly moves the power, so it may ask whether the spectrum has `changed`.
        """
        if self.ceiling is not None:
            self._notice_its_end(self.ceiling, mean)
        if not self._power / _STEADY < power < self._power * _STEADY:
            self._power, self._alone = power, 0
            self._looks.clear()
        if len(frames) == 1:  # a glance, which shows too little
            return False
        self._looks.append(frames)
        self._alone = 0 if len(self._looks) > _UNASKED and changed() else self._alone + 1
        if len(self._looks) < _LOOKS - 1 or (self.ceiling is not None and self._alone < _LOOKS - 1):
            return False
        if not _has_mains_pitch(self._waveform()):
            self._power = 0.0
        elif self._alone >= _LOOKS:
            self._learn(np.max(self._looks[-2] + frames, axis=0))
            return True
        elif self._alone < _LOOKS - 1 and len(self._looks) == _LOOKS:
            # Under music, the hum is known only in the bands that it rules.
            peaks = np.array([np.max(look, axis=0) for look in self._looks])
            least = peaks.min(axis=0)
            if (ruled := np.median(peaks, axis=0) < _RULED * least).any():
                self._learn(least * ruled)
        return False

    def masked(self, squares: Floats, bands: Floats) -> tuple[Floats, Floats]:
        """A frame's spectrum, with nothing under the ceiling: for those who listen for changes."""
        assert self.ceiling is not None
        return np.maximum(squares, self._bin_ceiling), np.maximum(bands, self.ceiling)

    def excess(self, bands: Floats) -> Floats:
        """What is over the ceiling: for those who measure how loud it is."""
        assert self.ceiling is not None
        return np.maximum(bands - self.ceiling, 0)

    def _notice_its_end(self, ceiling: Floats, mean: Floats) -> None:
        self._missed = self._missed + 1 if mean[self._strongest] < _GONE * ceiling[self._strongest] else 0
        if self._missed == _MISSED:
            self.ceiling = None

    def _learn(self, highest: Floats) -> None:
        self._power, self._missed, self._strongest = 0.0, 0, int(highest.argmax())
        # As the mains drift against the frames, a band between two harmonics may rise as high as they are.
        density = np.pad(highest / BAND_WIDTHS, 1, "edge")
        density = _MARGIN * np.max([density[:-2], density[1:-1], density[2:]], axis=0)
        self.ceiling = density * BAND_WIDTHS
        self._bin_ceiling = np.pad(np.repeat(density / 2, 2 * BAND_WIDTHS), (2 * BAND_STARTS[0], 0))


def _has_mains_pitch(samples: Floats) -> bool:
    """Whether a frame's samples repeat with the mains, and are not a note that is some multiple of them."""
    rate = len(samples) * BIN_HZ
    likeness = _likeness(samples - samples.mean(), lags=round(rate / min(_MAINS) * (1 + _SEARCHED)) + 2)
    for hz in _MAINS:
        period = rate / hz
        first = round(period * (1 - _SEARCHED))
        lag = first + int(likeness[first : round(period * (1 + _SEARCHED))].argmax())
        before, best, after = likeness[lag - 1 : lag + 2]
        if best < _PERIODIC or best < max(before, after) or before + after >= 2 * best:
            continue
        exact = lag + (after - before) / (2 * (2 * best - before - after))
        # Rectifiers and transformers hum at twice and three times the mains, so those pass.
        sooner = likeness[int((likeness < 0.5).argmax()) : round(period / 3.5)]
        if abs(exact / period - 1) < _TOLERANCE and sooner.max(initial=0) < best - 0.05:
            return True
    return False


def _likeness(samples: Floats, lags: int) -> Floats:
    """For each lag, how like the first samples are to those so much later: 1 if they are the same."""
    size, span = len(samples), len(samples) - lags
    products = np.fft.irfft(np.fft.rfft(samples) * np.fft.rfft(samples[:span], size).conj(), size)[:lags]
    sums = np.concatenate([[0], np.cumsum(samples**2)])
    likeness: Floats = 2 * products / (sums[span] + sums[span:size] - sums[:lags] + 1e-30)
    return likeness
