"""Notice the start of a note or a drum stroke, in the very frame that shows it."""

import numpy as np

from lumen.dsp.frames import BAND_HZ, BAND_WIDTHS, FRAME_RATE, Floats

_FLOOR = 2e-5  # a band's power counts from here up, as a share of the recent peak
_PEAK_DECAY = 0.02 ** (1 / FRAME_RATE)
_MASK_DECAY = 0.5  # for each frame: a band must outgrow its own recent past
_MARGIN = 0.1
_OVER_AVERAGE = 2.4
_REST = 3  # frames from one onset to the next

# Narrow bands flicker by chance, so they count for less, and only from a greater rise.
_CHANCE = np.exp(0.3 / np.sqrt(0.52 * BAND_WIDTHS + 0.4))
_WEIGHTS = np.minimum(BAND_WIDTHS, 6) ** 0.5
_WEIGHTS /= _WEIGHTS.sum()
_ALL = np.ones(len(BAND_HZ))  # a product with these is quicker than a sum


class OnsetDetector:
    """Spectral flux on log band powers, against a threshold that follows the music.

    `before` is the band powers of what was sounding already, which is no onset.
    """

    def __init__(self, before: Floats | None = None) -> None:
        self._mask = np.zeros(len(BAND_HZ)) if before is None else before.copy()
        self._peak = 1e-9
        self._average = _MARGIN
        self._last = 0.0
        self._rest = 0

    def step(self, bands: Floats) -> float:
        """Move on a frame, and give the strength of its onset, up to 1, or else 0."""
        self._peak = max(float(bands.dot(_ALL)), self._peak * _PEAK_DECAY, 1e-9)
        floor = self._peak * _FLOOR
        before = (self._mask + floor) * _CHANCE
        np.maximum(bands, self._mask * _MASK_DECAY, out=self._mask)
        flux = float(np.log(np.maximum((bands + floor) / before, _ALL)).dot(_WEIGHTS))
        rise = flux + self._last / 2  # an attack may fall across two frames
        found = self._rest <= 0 and flux > self._last and rise > _MARGIN + _OVER_AVERAGE * self._average
        self._rest = _REST if found else self._rest - 1
        self._average += (min(flux, 0.4) - self._average) * 0.05
        self._last = flux
        return flux / (flux + 0.5) if found else 0.0
