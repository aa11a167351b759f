"""Tell kicks, snares and hi-hats apart in a mix, as they are struck.

A rise in the bass is as often a note as a kick, so a small network decides, from the shape of the last few frames
against the last few seconds. `training/drums.py` makes its weights.
"""

from functools import cache
from importlib.resources import files
from math import log, sqrt

import numpy as np
from numpy.typing import NDArray

from lumen.dsp.events import DRUMS
from lumen.dsp.frames import BAND_HZ, FRAME_RATE, Floats

Singles = NDArray[np.float32]
Layers = list[tuple[Singles, Singles]]  # the weights and the biases of each

_FRAMES = 6
_FLOOR = 1e-6  # a band's power counts from here up, as a share of the recent peak
_PEAK_DECAY = 0.3 ** (1 / FRAME_RATE)
_SINK = np.float32(1.0 / FRAME_RATE)  # of each band's highest log power, in a frame
_GLIDE = np.float32(2 / FRAME_RATE)  # of its mean
_ALL = np.ones(len(BAND_HZ))
_ZERO = np.float32(0)

_REST = 4  # frames from one stroke of a drum to its next
_RANGES = np.array([BAND_HZ < 200, (BAND_HZ > 150) & (BAND_HZ < 5000), BAND_HZ > 3000], np.float64)
_HARDEST_DECAY = 0.7 ** (1 / FRAME_RATE)


class Picture:
    """What the network sees: log band powers, against the recent peak so that the volume does not matter.

    Its rows are the last frames, then each band's recent highest, then its mean.
    """

    SIZE = (_FRAMES + 2) * len(BAND_HZ)

    def __init__(self) -> None:
        self._flat = np.zeros(self.SIZE, np.float32)
        rows = self._flat.reshape(-1, len(BAND_HZ))
        self._older, self._newer = rows[: _FRAMES - 1], rows[1:_FRAMES]
        self._now, self._highest, self._mean = rows[_FRAMES - 1 :]
        self._peak = 0.0

    def step(self, bands: Floats) -> Singles:
        """Move on a frame."""
        first, self._peak = not self._peak, max(float(bands.dot(_ALL)), self._peak * _PEAK_DECAY, 1e-9)
        if first:
            self._flat.fill(log(self._peak * _FLOOR))
        self._older[:] = self._newer
        self._now[:] = np.log(bands + self._peak * _FLOOR)
        np.maximum(self._now, self._highest - _SINK, out=self._highest)
        self._mean += (self._now - self._mean) * _GLIDE
        return self._flat - np.float32(log(self._peak))


class DrumDetector:
    """Gives a stroke about 40 ms after it began."""

    def __init__(self, layers: Layers | None = None) -> None:
        *self._hidden, self._last = layers or _trained()
        self._picture = Picture()
        self._now = 0
        self._struck = [-_REST] * len(DRUMS)
        self._high = [False] * len(DRUMS)
        self._hardest = [0.0] * len(DRUMS)

    def step(self, bands: Floats) -> list[tuple[str, float]]:
        """Move on a frame, and give its strokes: each drum's name, and its strength against its recent hardest."""
        self._now += 1
        values = self._picture.step(bands)
        for weights, biases in self._hidden:
            values = np.maximum(weights.dot(values) + biases, _ZERO)
        weights, biases = self._last
        before, self._high = self._high, [odds > 0 for odds in (weights.dot(values) + biases).tolist()]
        return [
            (DRUMS[drum], self._strike(drum, bands))
            for drum, high in enumerate(self._high)
            if high and not before[drum] and self._now >= self._struck[drum] + _REST
        ]

    def _strike(self, drum: int, bands: Floats) -> float:
        amplitude = sqrt(float(_RANGES[drum].dot(bands))) + 1e-12
        faded = self._hardest[drum] * _HARDEST_DECAY ** (self._now - self._struck[drum])
        self._struck[drum], self._hardest[drum] = self._now, max(amplitude, faded)
        return amplitude / self._hardest[drum]


@cache
def _trained() -> Layers:
    """Each layer is stored as a matrix whose last column is its biases."""
    with files("lumen.dsp").joinpath("drums.npz").open("rb") as file, np.load(file) as arrays:
        stored = [layer.astype(np.float32) for layer in arrays.values()]
    return [(np.ascontiguousarray(layer[:, :-1]), layer[:, -1].copy()) for layer in stored]
