"""Cut a stream into frames, and take their spectra.

Frames and bins are laid out in seconds and hertz, never in samples, so that all that follows is the same at
every sample rate and block size.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

FRAME_RATE = 60
BIN_HZ = 25  # so a frame is 40 ms long
BINS = 400  # up to 10 kHz; what the sample rate cannot carry stays 0

# Forty bands: a bin wide in the bass, a sixth of an octave higher up. Bin 0 is DC, and bin 1 its leakage.
_EDGES = np.concatenate([np.arange(2, 10), np.geomspace(10, BINS, 33).round()]).astype(np.intp)
BAND_STARTS = _EDGES[:-1]
BAND_WIDTHS = np.diff(_EDGES)
BAND_HZ: Floats = (BAND_STARTS + (BAND_WIDTHS - 1) / 2) * BIN_HZ


class Frames:
    """The latest frame of a stream. Powers are mean squares, so a full-scale sine has 0.5."""

    def __init__(self, rate: float) -> None:
        size = round(rate / BIN_HZ)
        self.samples = 0
        self.count = 0
        self.hop_power = 0.0
        """The power of what the latest frame added to the one before, without DC; it costs no FFT."""
        self._hop = rate / FRAME_RATE
        self._buffer = np.zeros(size * 16, np.float32)
        self._end = size
        self._ones = np.ones(size, np.float32)  # a product with these is quicker than a sum
        window = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
        self._window = window * np.sqrt(2 / size / (window**2).sum())
        self._transform = np.zeros(max(size // 2 + 1, BINS), np.complex128)
        self._carried = self._transform[: size // 2 + 1]
        self._kept = self._transform[:BINS]

    def feed(self, samples: NDArray[np.float32]) -> Iterator[None]:
        """Take in a block, pausing each time that a frame is complete."""
        while len(samples):
            due = round((self.count + 1) * self._hop)
            piece, samples = samples[: due - self.samples], samples[due - self.samples :]
            self._append(piece)
            if self.samples == due:
                self._measure(due - round(self.count * self._hop))
                self.count += 1
                yield

    def spectrum(self) -> tuple[Floats, Floats]:
        """The power in each bin and in each band."""
        np.fft.rfft(self._buffer[self._end - len(self._window) : self._end] * self._window, out=self._carried)
        bins = np.abs(self._kept)
        bins *= bins
        return bins, np.add.reduceat(bins, BAND_STARTS)

    def _append(self, piece: NDArray[np.float32]) -> None:
        if self._end + len(piece) > len(self._buffer):
            size = len(self._window)
            self._buffer[:size] = self._buffer[self._end - size : self._end]
            self._end = size
        self._buffer[self._end : self._end + len(piece)] = piece
        self._end += len(piece)
        self.samples += len(piece)

    def _measure(self, length: int) -> None:
        hop = self._buffer[self._end - length : self._end]
        power = float(np.vdot(hop, hop)) / length
        if not power <= 1:  # NaN, infinite, or far over full scale
            np.nan_to_num(hop, copy=False, posinf=0, neginf=0)
            hop.clip(-1, 1, out=hop)
            power = float(np.vdot(hop, hop)) / length
        self.hop_power = max(power - (float(hop.dot(self._ones[:length])) / length) ** 2, 0.0)
