"""Turn band powers into values from 0 to 1 that look good as light."""

from math import exp, sqrt

import numpy as np

from lumen.dsp.frames import BAND_HZ, FRAME_RATE, Floats
from lumen.dsp.levels import SPECTRUM_BANDS
from lumen.dsp.scale import Scale, bounded

_RISE = 1 - exp(-1 / (0.012 * FRAME_RATE))
_FALL = 1 - exp(-1 / (0.15 * FRAME_RATE))
_DARK = 0.004  # under one step of eight bits

_SLOT = FRAME_RATE // 4
_GLIDE = 3 * (1 - exp(-1 / (0.25 * FRAME_RATE)))  # for three frames at a time


class Meter:
    """Channels with their own bounded gain, a quick rise and a slow fall.

    Each row of `weights` mixes the band powers into one channel. The channels are plain floats, because for
    so few a loop costs less than the numpy calls that would replace it.
    """

    def __init__(self, weights: Floats) -> None:
        self.values = [0.0] * len(weights)
        self._weights = weights
        self._scale: Scale | None = None  # once a slot has ended
        self._powers: list[list[float]] = []  # for each frame of the present slot
        self._full_scale = self._target = self.values.copy()

    def step(self, bands: Floats) -> None:
        """Move on a frame."""
        powers = self._weights.dot(bands).tolist()
        self._adapt(powers)
        values, full_scale = self.values, self._full_scale
        for channel, power in enumerate(powers):
            level = sqrt(power) / full_scale[channel]
            change = (level if level < 1.0 else 1.0) - values[channel]
            values[channel] += change * (_RISE if change > 0.0 else _FALL)

    def fade(self) -> None:
        """Move on a frame with nothing to hear: fall to exactly 0, and forget the gain."""
        self._scale = None
        self._powers.clear()
        fallen = (value * (1 - _FALL) for value in self.values)
        self.values = [value if value >= _DARK else 0.0 for value in fallen]

    def _adapt(self, powers: list[float]) -> None:
        within, starting = len(self._powers), self._scale is None
        self._powers.append(powers)
        if within == _SLOT - 1:
            self._scale = self._scale or Scale(len(powers))
            self._target = self._scale.add(self._peak_of_slot())
            self._powers.clear()
        elif starting:
            self._target = bounded(self._peak_of_slot())
        if starting:
            self._full_scale = self._target.copy()
        elif within % 3 == 0:
            full_scale = self._full_scale
            for channel, target in enumerate(self._target):
                full_scale[channel] *= (target / full_scale[channel]) ** _GLIDE

    def _peak_of_slot(self) -> list[float]:
        return [sqrt(max(powers)) for powers in zip(*self._powers, strict=True)]


def level_meter() -> Meter:
    """Everything; bass, to 250 Hz; mid, to 2.5 kHz; and treble, lifted since music has little of it."""
    bass, treble = BAND_HZ < 250, BAND_HZ > 2500
    return Meter(np.array([np.ones(len(BAND_HZ)), bass, 2.0 * ~(bass | treble), 12.0 * treble]))


def spectrum_meter() -> Meter:
    """Channels at equal ratios from 60 Hz to 8 kHz, tilted up by 2 dB an octave."""
    centres = np.geomspace(60, 8000, SPECTRUM_BANDS)[:, None]
    distance = np.abs(np.log(BAND_HZ / centres)) / np.log(centres[1] / centres[0])
    return Meter(np.maximum(0, 1 - distance) * (centres / 250) ** (2 / 3))
