"""Tell music from an empty room.

Quiet music and a noisy room can be equally loud, so level decides only at the extremes. Between them, change
decides: hiss, rumble and hum keep their spectrum, to within what chance gives noise, and music does not.
"""

import numpy as np

from lumen.dsp.frames import BAND_HZ, BAND_WIDTHS, FRAME_RATE, Floats

_SILENT = 10 ** (-70 / 10)  # nothing under this power counts
_LOUD = 10 ** (-30 / 10)  # everything over it does, even a steady tone
_HOLD = round(1.25 * FRAME_RATE)  # bridges the rests in music
_PROBE_EVERY = FRAME_RATE // 10
_OVERLAP = 2  # frames that share samples with the one at hand
_JUMP = 6.0  # a rise in power that is probed at once

# Change is in units of what steady noise shows on average. Staying open takes less than opening.
_OPENS = 4.0
_STAYS_OPEN = 2.6


def _chance() -> Floats:
    """The variance of the difference between two log powers of steady noise, for each band."""
    independent_bins = 0.52 * BAND_WIDTHS + 0.4  # the window ties neighbours together
    flutter = 0.02  # of fans and the like: 0.6 dB
    variance: Floats = 2 * (1 / independent_bins + 0.6 / independent_bins**2 + flutter)
    return variance


_WEIGHTS = 1 / _chance() / len(BAND_HZ)
_NOTHING = np.zeros(len(BAND_HZ))


class Gate:
    """Open while there is something to listen to. It needs only about ten spectra a second."""

    def __init__(self) -> None:
        self.open = False
        self._hold = 0
        self._since_probe = 0  # which also lets the first frame fill
        self._recent_peak = 0.0
        self._before: Floats | None = None

    def step(self, hop_power: float) -> bool:
        """Move on a frame, and say whether `probe` should see its spectrum."""
        self._hold -= 1
        self._since_probe += 1
        self.open = self._hold > 0
        jumped = hop_power > _JUMP * self._recent_peak and self._since_probe > _OVERLAP
        self._recent_peak = max(hop_power, 0.98 * self._recent_peak, _SILENT / _JUMP)
        due = jumped or self._since_probe >= _PROBE_EVERY
        if due and hop_power < _SILENT:
            self._before = _NOTHING
            return False
        return due

    def probe(self, bands: Floats) -> None:
        """Open, or stay open, if these band powers are loud or unlike the last."""
        power = float(bands.sum())
        before, self._before, self._since_probe = self._before, bands, 0
        if power > _LOUD or (power > _SILENT and self._changed(before, bands, floor=power * 1e-6)):
            self._hold = _HOLD
            self.open = True

    def _changed(self, before: Floats | None, bands: Floats, floor: float) -> bool:
        if before is None:
            return False
        change = np.log((bands + floor) / (before + floor))
        return bool((change * change) @ _WEIGHTS > (_STAYS_OPEN if self.open else _OPENS))
