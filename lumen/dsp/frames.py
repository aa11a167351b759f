"""Cut a stream into frames, and take their spectra.

Frames and bins are laid out in seconds and hertz, never in samples, so that all that follows is the same at
every sample rate and block size.
"""

from collections.abc import Iterator
from itertools import pairwise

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

_MOST_FRAMES = 8  # at a time; the transforms of several cost little more than that of one
_WILD = 16.0  # a power that no audio has: the samples hold NaN, infinity or garbage


class Frames:
    """Steps through a stream, frame by frame. Powers are mean squares, so a full-scale sine has 0.5."""

    def __init__(self, rate: float) -> None:
        self.samples = 0
        self.count = 0
        self._hop = rate / FRAME_RATE
        self._piece = int(_MOST_FRAMES * self._hop)
        size = round(rate / BIN_HZ)
        window = np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2
        self._window = window * np.sqrt(2 / size / (window**2).sum())
        self._buffer = np.zeros(size + 2 * self._piece, np.float32)
        self._filled = size
        self._windows = np.lib.stride_tricks.sliding_window_view(self._buffer, size)
        self._transforms = np.zeros((_MOST_FRAMES + 1, max(size // 2 + 1, BINS)), np.complex128)
        self._starts: list[int] = []  # in the buffer: of the present frame, and of those known to follow
        self._spectra: list[tuple[Floats, Floats]] = []

    def feed(self, samples: NDArray[np.float32]) -> Iterator[float]:
        """Take in a block, pausing at each complete frame with the power that it added, which costs no FFT."""
        for first in range(0, len(samples), self._piece):
            piece = samples[first : first + self._piece]
            self._append(piece)
            total = self.samples + len(piece)
            edges = [round(self.count * self._hop)]
            while (edge := round((self.count + len(edges)) * self._hop)) <= total:
                edges.append(edge)
            places = [self._filled - total + edge for edge in edges]
            self._starts = [place - len(self._window) for place in places[1:]]
            for edge, power in zip(edges[1:], self._powers(places), strict=True):
                self.samples, self.count = edge, self.count + 1
                yield power
                del self._starts[0], self._spectra[:1]
            self.samples = total

    def spectrum(self, *, ahead: bool = False) -> tuple[Floats, Floats]:
        """The present frame's power in each bin and in each band. With `ahead`, the next will be wanted too."""
        if not self._spectra:
            starts = self._starts if ahead else self._starts[:1]
            transforms = self._transforms[: len(starts)]
            np.fft.rfft(self._windows[starts] * self._window, out=transforms[:, : len(self._window) // 2 + 1])
            bins = np.abs(transforms[:, :BINS])
            bins *= bins
            self._spectra = list(zip(bins, np.add.reduceat(bins, BAND_STARTS, axis=1), strict=True))
        return self._spectra[0]

    def _append(self, piece: NDArray[np.float32]) -> None:
        if self._filled + len(piece) > len(self._buffer):
            size = len(self._window)
            self._buffer[:size] = self._buffer[self._filled - size : self._filled]
            self._filled = size
        if not np.vdot(piece, piece) <= _WILD * len(piece):
            piece = np.nan_to_num(piece, posinf=0, neginf=0).clip(-1, 1)
        self._buffer[self._filled : self._filled + len(piece)] = piece
        self._filled += len(piece)

    def _powers(self, places: list[int]) -> list[float]:
        """The power between each place in the buffer and the next, without DC."""
        if len(places) < 2:
            return []
        hops, starts = self._buffer[places[0] : places[-1]], [place - places[0] for place in places[:-1]]
        sums, squares = np.add.reduceat(hops, starts).tolist(), np.add.reduceat(hops * hops, starts).tolist()
        return [
            max(square - total * total / (end - start), 0.0) / (end - start)
            for total, square, (start, end) in zip(sums, squares, pairwise(places), strict=True)
        ]
