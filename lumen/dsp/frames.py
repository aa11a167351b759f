"""Cut a stream into frames, and take their spectra.

Frames and bins are laid out in seconds and hertz, never in samples, so that all that follows is the same at
every sample rate and block size.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from lumen.dsp.fourier import real_transform
from lumen.dsp.samples import is_tame

Floats = NDArray[np.float64]

FRAME_RATE = 60
BIN_HZ = 25  # so a frame is 40 ms long
BINS = 400  # up to 10 kHz; what the sample rate cannot carry stays 0

# Forty bands: a bin wide in the bass, a sixth of an octave higher up. Bin 0 is DC, and bin 1 its leakage.
_EDGES = np.concatenate([np.arange(2, 10), np.geomspace(10, BINS, 33).round()]).astype(np.intp)
BAND_STARTS = _EDGES[:-1]
BAND_WIDTHS = np.diff(_EDGES)
BAND_HZ: Floats = (BAND_STARTS + (BAND_WIDTHS - 1) / 2) * BIN_HZ
_BAND_STARTS_IN_PARTS = 2 * BAND_STARTS

_FLOAT32 = np.dtype(np.float32)
_MOST_FRAMES = 8  # at a time; the transforms of several cost little more than that of one
_WILD = 16.0  # a power that no audio has: the samples hold NaN, infinity or garbage


class Frames:
    """Steps through a stream, frame by frame. Powers are mean squares, so a full-scale sine has 0.5."""

    def __init__(self, rate: float) -> None:
        self.samples = 0
        self.count = 0
        self._hop = rate / FRAME_RATE
        self._piece = int(_MOST_FRAMES * self._hop)
        size = self._size = round(rate / BIN_HZ)
        window = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
        self._window = window * np.sqrt(2 / size / (window**2).sum())
        self._ones = np.ones(round(self._hop))
        self._buffer = np.zeros(size + 2 * self._piece)
        self._filled = size
        self._transform = real_transform(size)
        windowed = np.zeros((_MOST_FRAMES + 1, size))
        transforms = np.zeros((len(windowed), max(size // 2 + 1, BINS)), np.complex128)
        # Views of the rows, made once: each by itself, and the first so many together.
        self._windowed, self._parts = list(windowed), list(transforms.view(np.float64)[:, : 2 * BINS])
        self._firsts = [(windowed[:n], transforms[:n, : size // 2 + 1]) for n in range(len(windowed) + 1)]
        self._ends: list[int] = []  # in the buffer: of the present frame, and of those known to follow
        self._spectra: list[tuple[Floats, Floats]] = []

    def feed(self, samples: NDArray[np.float32]) -> Iterator[None]:
        """Take in a block, pausing each time that a frame is complete."""
        for first in range(0, len(samples), self._piece):
            piece = samples[first : first + self._piece]
            self._append(piece)
            total, ends = self.samples + len(piece), self._ends
            while (end := round((self.count + len(ends) + 1) * self._hop)) <= total:
                ends.append(self._filled - total + end)
            while ends:
                self.samples, self.count = total - self._filled + ends[0], self.count + 1
                yield
                del ends[0], self._spectra[:1]
            self.samples = total

    def power(self) -> float:
        """The power of what the present frame adds to the one before, without DC. It costs no FFT."""
        hop = self._buffer[self._ends[0] - len(self._ones) : self._ends[0]]
        return max(float(hop.dot(hop)) / len(hop) - (float(hop.dot(self._ones)) / len(hop)) ** 2, 0.0)

    def waveform(self) -> Floats:
        """The present frame's samples, until the next frame."""
        return self._buffer[self._ends[0] - self._size : self._ends[0]]

    def spectrum(self, *, ahead: bool = False) -> tuple[Floats, Floats]:
        """The present frame's powers: the real and the imaginary part's of each bin by turns, and each band's.

        With `ahead`, the next frame will be wanted too.
        """
        if not self._spectra:
            count = len(self._ends) if ahead else 1
            for row in range(count):
                end = self._ends[row]
                np.multiply(self._buffer[end - self._size : end], self._window, self._windowed[row])
            self._transform(*self._firsts[count])
            for parts in self._parts[:count]:
                squares = parts * parts
                self._spectra.append((squares, np.add.reduceat(squares, _BAND_STARTS_IN_PARTS)))
        return self._spectra[0]

    def _append(self, piece: NDArray[np.float32]) -> None:
        if self._filled + len(piece) > len(self._buffer):
            self._buffer[: self._size] = self._buffer[self._filled - self._size : self._filled]
            self._filled = self._size
        tame = piece.dtype is _FLOAT32 and is_tame(piece.tobytes())
        if not (tame or float(np.vdot(piece, piece)) <= _WILD * len(piece)):
            piece = np.nan_to_num(piece, posinf=0, neginf=0).clip(-1, 1)
        self._buffer[self._filled : self._filled + len(piece)] = piece
        self._filled += len(piece)
