"""How much is going on in the music: slow, and from 0 to 1.

It is the product of two things. *Fullness* is the loudness against the loud passages of the piece so far, and tells
a break from a chorus. *Drive* is how far the sound reaches into the bass and the treble, and how sharply it strikes
there, at any volume. It tells a ballad from a dance piece, each of which is as full as it has ever been.
"""

from collections import deque
from math import exp, inf, log, log10

import numpy as np

from lumen.dsp.frames import BAND_HZ, FRAME_RATE, Floats

_CORNERS = (0, 60, 130, 400, 1000, 2500, 5000, inf)  # Hz
_RANGES = np.array([np.digitize(BAND_HZ, _CORNERS) == n for n in range(1, len(_CORNERS))], np.float64)
_SONES = 0.3  # loudness grows as this power of the power in a range

_TICK = FRAME_RATE // 10  # frames from one value to the next
_WINDOW = 10  # ticks that a loudness is taken over: a beat, at 60 BPM
_SLOT = 5  # ticks between the loudnesses that are remembered
_SLOTS = 180  # a minute and a half
_RANK = 16  # a loudness has to add up to 8 s to be the piece's own

# A voice or applause is louder than the piece, with nothing to match in the deepest range. That is passed over.
_INTRUDING_DB = 6.0
_PATIENCE = 300  # ticks, after which it is the piece after all

_EMPTY_DB, _EMPTY = -14.0, 0.1  # against the loud passages, and the fullness there
_NARROW_DB, _BROAD_DB = -27.0, -13.0  # the share of the bass, and half that of the treble
_STROKE = 2.0  # a rise in power over two frames, beyond which it counts
_SOFT, _SHARP = 0.05, 0.3  # the mean of the logarithm of what is beyond
_CALM = 0.25  # the energy of a full passage with no drive

_GLIDE = 1 - exp(-_TICK / (0.7 * FRAME_RATE))
_FADE = 0.9  # for each frame of silence
_DARK = 0.004


class Energy:
    """`value` moves ten times a second."""

    def __init__(self) -> None:
        self.value = 0.0
        self._forget()

    def step(self, bands: Floats) -> None:
        """Move on a frame."""
        self._frames.append(bands)
        if len(self._frames) == _TICK:
            self._tick(np.dot(_RANGES, np.transpose(self._frames)).tolist())
            self._frames.clear()

    def fade(self) -> None:
        """Move on a frame with nothing to hear: fall to exactly 0, and forget the piece."""
        if self._ticks:
            self._forget()
        self.value = self.value * _FADE if self.value > _DARK else 0.0

    def _forget(self) -> None:
        self._frames: list[Floats] = []
        self._ticks = self._intruded = 0
        self._edges = [[inf, inf], [inf, inf]]  # the last two powers of the bass and of the treble
        self._recent: deque[list[float]] = deque(maxlen=_WINDOW)  # each tick's attack, and its powers
        self._past: deque[tuple[float, float]] = deque(maxlen=_SLOTS)  # dB: in all, and of the deepest range
        self._loud = self._loud_deep = -inf

    def _tick(self, ranges: list[list[float]]) -> None:
        self._ticks += 1
        self._recent.append([self._attack(ranges), *map(sum, ranges)])
        attack, *powers = (
            sum(ticks) / len(self._recent) + 1e-15 for ticks in zip(*self._recent, strict=True)
        )
        loudness, deep = _db(sum(power**_SONES for power in powers)) / _SONES, _db(powers[0])
        louder = loudness - self._loud
        intruding = _INTRUDING_DB < louder < inf and deep - self._loud_deep < louder / 2
        self._intruded = self._intruded + 1 if intruding else 0
        if 0 < self._intruded < _PATIENCE and len(self._past) > _RANK // 2:
            return
        if self._ticks % _SLOT == 0:
            self._past.append((loudness, deep))
            rank = min(_RANK, 1 + len(self._past) // 2)
            self._loud, self._loud_deep = (sorted(each)[-rank] for each in zip(*self._past, strict=True))
        fullness = _EMPTY + (1 - _EMPTY) * _between(louder, _EMPTY_DB, 0)
        reach = _db((powers[0] + powers[1]) / sum(powers)) + _db(powers[-1] / sum(powers)) / 2
        drive = min(0.75 * _between(reach, _NARROW_DB, _BROAD_DB) + 0.4 * _between(attack, _SOFT, _SHARP), 1)
        self.value += (fullness * (_CALM + (1 - _CALM) * drive) - self.value) * _GLIDE

    def _attack(self, ranges: list[list[float]]) -> float:
        """How sharply the bass and the treble rose in this tick."""
        floor = sum(sum(each[1:]) for each in self._recent) / (_WINDOW * _TICK) * 1e-4 + 1e-15
        rise = 1.0
        for edge, powers in zip(self._edges, (ranges[1], ranges[-1]), strict=True):
            for power in powers:
                rise *= max((power + floor) / (_STROKE * (max(edge) + floor)), 1.0)
                edge[:] = edge[1], power
        return log(rise) / (2 * _TICK)


def _db(power: float) -> float:
    return 10 * log10(power)


def _between(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)
