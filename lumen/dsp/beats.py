"""Predict beats."""

import numpy as np

from lumen.dsp.frames import BAND_HZ, FRAME_RATE, Floats

LEAD = 0.05
_LAGS = 60 * FRAME_RATE / np.geomspace(60, 220, 300)
_PRIOR = np.exp(-0.5 * (np.log2(60 * FRAME_RATE / _LAGS / 130) / 0.8) ** 2)


class BeatTracker:
    """Autocorrelation for the period, a comb for the phase. Times are in frames."""

    def __init__(self) -> None:
        self.period = 0.0
        self.confidence = 0.0
        self.next_beat = 0.0
        self._bands = np.zeros((512, len(BAND_HZ)))
        self._count = 0
        self._last = -1e9

    def step(self, bins: Floats, bands: Floats, now: int) -> float | None:
        """Move on to frame `now`, and give the time of a beat that has come within LEAD."""
        self._bands[self._count % 512] = bands
        self._count += 1
        if self._count % 15 == 0 and self._count >= 120:
            self._update(now)
        if not self.period or self.next_beat > now + LEAD * FRAME_RATE:
            return None
        self._last = self.next_beat
        self.next_beat += self.period
        return self._last

    def _update(self, now: int) -> None:
        past = np.roll(self._bands, -self._count, axis=0)
        flux = np.maximum(np.diff(np.log(past + past.mean() * 0.05 + 1e-12), axis=0), 0).sum(1)
        flux = flux[1 - min(self._count, 512) :] - flux.mean()
        match = np.fft.irfft(np.abs(np.fft.rfft(flux, 1024)) ** 2)
        salience = np.interp(_LAGS[:, None] * [1, 2, 3, 4], np.arange(1024), match).mean(1)
        best = np.argmax(salience * _PRIOR)
        self.period = float(_LAGS[best])
        self.confidence = float(np.clip(2 * salience[best] / (match[0] + 1e-9), 0, 1))
        ago = np.arange(0, self.period, 0.25)
        comb = np.interp(
            ago[:, None] + self.period * np.arange(12), np.arange(len(flux)), flux[::-1], right=0
        )
        self.next_beat = now - 1.3 - float(ago[comb.sum(1).argmax()])
        while self.next_beat < max(now + LEAD * FRAME_RATE - 1, self._last + self.period / 2):
            self.next_beat += self.period
