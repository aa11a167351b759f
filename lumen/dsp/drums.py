"""Tell kicks, snares and hi-hats apart, as they are struck."""

import numpy as np

from lumen.dsp.frames import BAND_HZ, FRAME_RATE, Floats

_RANGES = np.array([BAND_HZ < 120, (BAND_HZ > 900) & (BAND_HZ < 3500), BAND_HZ > 5500], np.float64)
_PEAK_DECAY = 0.5 ** (1 / FRAME_RATE)
_SHARES = (0.2, 0.25, 0.03)
_REST = 5


class DrumDetector:
    """A stroke is a sharp rise in the drum's own range, to near that range's recent peak."""

    def __init__(self) -> None:
        self._masks, self._peaks, self._rests = [0.0] * 3, [1e-9] * 3, [0] * 3

    def step(self, bands: Floats) -> list[float]:
        """Move on a frame, and give the strength of its kick, snare and hat, each up to 1, or else 0."""
        strengths = [0.0] * 3
        for drum, power in enumerate(_RANGES.dot(bands).tolist()):
            peak = self._peaks[drum] = max(power, self._peaks[drum] * _PEAK_DECAY, 1e-9)
            self._rests[drum] -= 1
            if self._rests[drum] < 0 and power > 2 * self._masks[drum] and power > _SHARES[drum] * peak:
                strengths[drum], self._rests[drum] = (power / peak) ** 0.5, _REST
            self._masks[drum] = max(0.7 * self._masks[drum], (power + self._masks[drum]) / 2)
        return strengths
