"""Turn band powers into values from 0 to 1 that look good as light."""

import math

import numpy as np

from lumen.dsp.frames import BAND_HZ, FRAME_RATE, Floats
from lumen.dsp.levels import SPECTRUM_BANDS

_RISE = 1 - math.exp(-1 / (0.012 * FRAME_RATE))
_FALL = 1 - math.exp(-1 / (0.15 * FRAME_RATE))
_DARK = 0.004  # under one step of eight bits

# Full scale is the fourth highest of the last twenty quarter-second peaks. A clap and its echo are fewer than
# that, so they leave the gain alone, and a drum at 50 BPM is not.
_SLOT = FRAME_RATE // 4
_SLOTS = 20
_RANK = 4
_QUIETEST = 10 ** (-56 / 20)  # the gain's bound: a smaller amplitude never reads 1
_SPREAD = 0.25  # nor does one this far below the strongest channel
_GLIDE = 1 - math.exp(-1 / (0.25 * FRAME_RATE))


class Meter:
    """Channels with their own bounded gain, a quick rise and a slow fall.

    Each row of `weights` mixes the band powers into one channel.
    """

    def __init__(self, weights: Floats) -> None:
        self.values: Floats = np.zeros(len(weights))
        self._weights = weights
        self._peaks = np.zeros((_SLOTS, len(weights)))
        self._full_scale = self._target = np.zeros(len(weights))
        self._frames = 0

    def step(self, bands: Floats) -> None:
        """Move on a frame."""
        amplitudes = np.sqrt(self._weights.dot(bands))
        self._adapt(amplitudes)
        amplitudes /= np.maximum(amplitudes, self._full_scale)
        amplitudes -= self.values
        self.values += np.maximum(amplitudes * _RISE, amplitudes * _FALL)

    def fade(self) -> None:
        """Move on a frame with nothing to hear: fall to exactly 0, and forget the gain."""
        if self._frames:
            self._frames = 0
            self._peaks.fill(0)
        self.values *= 1 - _FALL
        self.values[self.values < _DARK] = 0

    def _adapt(self, amplitudes: Floats) -> None:
        slot, within = divmod(self._frames, _SLOT)
        self._frames += 1
        peak = self._peaks[slot % _SLOTS]
        np.maximum(peak if within else 0, amplitudes, out=peak)
        if slot == 0 or within == _SLOT - 1:
            rank = min(_RANK, 1 + (slot + 1) // 2)
            usual = np.sort(self._peaks, axis=0)[-rank if slot else -1]
            self._target = np.maximum(usual, max(_QUIETEST, _SPREAD * usual.max()))
        if slot == 0:
            self._full_scale = self._target
        elif within % 3 == 0:
            self._full_scale = self._full_scale * (self._target / self._full_scale) ** (3 * _GLIDE)


def level_meter() -> Meter:
    """Everything; bass, to 250 Hz; mid, to 2.5 kHz; and treble, lifted since music has little of it."""
    bass, treble = BAND_HZ < 250, BAND_HZ > 2500
    return Meter(np.array([np.ones(len(BAND_HZ)), bass, 2.0 * ~(bass | treble), 12.0 * treble]))


def spectrum_meter() -> Meter:
    """Channels at equal ratios from 60 Hz to 8 kHz, tilted up by 2 dB an octave."""
    centres = np.geomspace(60, 8000, SPECTRUM_BANDS)[:, None]
    distance = np.abs(np.log(BAND_HZ / centres)) / np.log(centres[1] / centres[0])
    return Meter(np.maximum(0, 1 - distance) * (centres / 250) ** (2 / 3))
