"""What the beat network hears of each frame: levels, attacks and changes of harmony.

All are measured against what has been usual lately in the same part of the spectrum, so they depend neither on
the volume nor much on the loudspeaker. None says which notes are played, only how much the notes change.
"""

import numpy as np
from numpy.typing import NDArray

from lumen.dsp.frames import BAND_HZ, BIN_HZ, FRAME_RATE, Floats

Singles = NDArray[np.float32]

BATCH = FRAME_RATE // 4
"""Frames are digested this many at a time, since a numpy call costs the same for one as for all."""
NOTE_BINS = slice(2, 2500 // BIN_HZ)
"""The bins in which notes are looked for."""

_BANDS = len(BAND_HZ)
_NOTE_HZ = BIN_HZ * np.arange(NOTE_BINS.start, NOTE_BINS.stop)
_NOTE_SQUARES = slice(2 * NOTE_BINS.start, 2 * NOTE_BINS.stop)

_MEMORY = 16  # batches over which what is usual is learnt
_RECENT, _HEADROOM = 5, 2  # it is at most twice the loudest of the last five, which span the slowest beat
_FLOOR = 2e-5  # a power counts from this share of all bands' power up,
_OWN_FLOOR = 0.03  # and a band's from this share of its usual power
_RISE = 2  # frames that an attack takes to fill the window

# The notes of the last so many frames are compared with those of so many before them.
_SPANS = ((3, 6), (8, 16), (16, 32))
_KEPT = max(map(sum, _SPANS)) - 1


def product(rows: Singles, matrix: Singles, parts: int) -> Singles:
    """`rows @ matrix`, in equal parts. From 262,144 multiplications up OpenBLAS may wake threads, which then spin."""
    whole: Singles = (rows.reshape(parts, -1, len(matrix)) @ matrix).reshape(len(rows), -1)
    return whole


def _neighbours(reach: int) -> Singles:
    """Takes the mean of each note bin and those within `reach` of it."""
    near = np.abs(_NOTE_HZ[:, None] - _NOTE_HZ) <= reach * BIN_HZ
    means: Singles = (near / near.sum(axis=0)).astype(np.float32)
    return means


def _spans() -> Singles:
    """Takes, for each frame of a batch, the mean over each recent span, and then over each earlier one."""
    ages = np.arange(_KEPT, _KEPT + BATCH)[:, None] - np.arange(_KEPT + BATCH)
    limits = [(0, recent) for recent, _ in _SPANS] + [(recent, recent + before) for recent, before in _SPANS]
    return np.vstack([((ages >= a) & (ages < b)) / (b - a) for a, b in limits]).astype(np.float32)


def _pitch_classes() -> Singles:
    """Folds the bins that are narrow enough to tell notes apart into one octave."""
    distance = np.abs((12 * np.log2(_NOTE_HZ / 440)[:, None] - np.arange(12) + 6) % 12 - 6)
    folded: Singles = (np.maximum(1 - distance, 0) * (_NOTE_HZ[:, None] >= 250) / 4).astype(np.float32)
    return folded


_MEAN = np.full(BATCH, 1 / BATCH, np.float32)
_SURROUNDINGS = _neighbours(4)
_RIDGES = np.eye(len(_NOTE_HZ), dtype=np.float32) - _neighbours(2)  # drums lift neighbouring bins together
_SPAN_MEANS = _spans()
_PITCH_CLASSES = _pitch_classes()

# Four registers, and the twelve pitch classes as a fifth.
_IN_REGISTER = np.append(np.digitize(_NOTE_HZ, [260, 600, 1300]), [4] * 12)[:, None] == np.arange(5)
_REGISTERS = (16 * _IN_REGISTER / _IN_REGISTER.sum(axis=0)).astype(np.float32)

ACCENTS = 2 * _BANDS + 3 * len(_SPANS) * _REGISTERS.shape[1]


class Accents:
    """Turns powers into accents, a batch of frames at a time."""

    def __init__(self) -> None:
        self._batches = 0
        self._usual = np.zeros(_BANDS + len(_NOTE_HZ), np.float32)
        self._recent = np.zeros((_RECENT, len(self._usual)), np.float32)
        self._bands = np.zeros((_RISE + BATCH, _BANDS), np.float32)
        self._ridges = np.zeros((_KEPT + BATCH, len(_NOTE_HZ)), np.float32)
        self._waiting = 0
        self._new_bands, self._new_squares = np.zeros((BATCH, _BANDS)), np.zeros((BATCH, 2 * len(_NOTE_HZ)))

    def add(self, squares: Floats, bands: Floats) -> Singles | None:
        """Take in a frame's `spectrum`, and give the accents of the batch if that is now complete."""
        self._new_bands[self._waiting] = bands
        self._new_squares[self._waiting] = squares[_NOTE_SQUARES]
        self._waiting = (self._waiting + 1) % BATCH
        if self._waiting:
            return None
        bins = self._new_squares[:, ::2] + self._new_squares[:, 1::2]
        return self.digest(np.concatenate([self._new_bands, bins], axis=1, dtype=np.float32))

    def digest(self, powers: Singles) -> Singles:
        """`ACCENTS` values for each row of `powers`, which holds a frame's bands and then its `NOTE_BINS`."""
        self._batches += 1
        self._learn(powers)
        floor = _FLOOR * float(self._usual[:_BANDS].sum()) + 1e-20
        levels = self._levels(powers[:, :_BANDS], floor)
        attacks = np.maximum(levels[_RISE:] - levels[:-_RISE], 0)
        return np.concatenate(
            [levels[_RISE:] + 0.5, attacks, self._harmony(powers[:, _BANDS:], floor)], axis=1
        )

    def _learn(self, powers: Singles) -> None:
        mean = _MEAN.dot(powers, out=self._recent[self._batches % _RECENT])
        self._usual += (mean - self._usual) / min(self._batches, _MEMORY)
        # Or music would go unheard for many seconds after a shout, or after its volume is turned down.
        np.minimum(self._usual, _HEADROOM * np.maximum.reduce(self._recent), out=self._usual)

    def _levels(self, bands: Singles, floor: float) -> Singles:
        # The start of listening is no attack.
        self._bands[:_RISE] = self._bands[BATCH:] if self._batches > 1 else bands[0]
        self._bands[_RISE:] = bands
        levels: Singles = np.log(self._bands / (self._usual[:_BANDS] + floor) + _OWN_FLOOR)
        levels *= 0.7  # with the offsets, brings the accents near a mean of 0 and a spread of 1
        return levels

    def _harmony(self, bins: Singles, floor: float) -> Singles:
        """For each span and register: how much of the notes is new, how much is gone, and how much there is."""
        self._ridges[:_KEPT] = self._ridges[BATCH:]
        usual = self._usual[_BANDS:].dot(_SURROUNDINGS) + floor
        np.sqrt(bins / usual).dot(_RIDGES, out=self._ridges[_KEPT:])
        notes = product(_SPAN_MEANS, self._ridges, parts=2)
        np.maximum(notes, 0, out=notes)
        notes = np.concatenate([notes, notes.dot(_PITCH_CLASSES)], axis=1)
        recent, before = notes.reshape(2, -1, len(_REGISTERS))
        kept = np.minimum(recent, before)
        amounts = np.sqrt(np.concatenate([recent - kept, before - kept, recent]).dot(_REGISTERS))
        harmony: Singles = amounts.reshape(-1, BATCH, _REGISTERS.shape[1]).swapaxes(0, 1).reshape(BATCH, -1)
        return harmony - 0.8
