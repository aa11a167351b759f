"""How much is going on in the music: slow, and from 0 to 1.

It is the product of two things. *Fullness* is the loudness against the loud passages of the piece so far, and tells
a break from a chorus. *Drive* is how bright and how percussive the sound is at any volume, and tells a ballad from
a dance piece, each of which is as full as it has ever been.
"""

from collections import deque
from math import exp, log, log10

import numpy as np

from lumen.dsp.frames import BAND_HZ, FRAME_RATE, Floats

_CORNERS = (0, 130, 400, 1000, 2500, 5000, np.inf)  # Hz
_RANGES = np.array([np.digitize(BAND_HZ, _CORNERS) == n for n in range(1, len(_CORNERS))], np.float64)
_SONES = 0.3  # loudness grows as this power of the power in a range

_TICK = FRAME_RATE // 10  # frames from one value to the next
_WINDOW = 10  # ticks that a loudness is taken over: a beat, at 60 BPM
_SLOT = 5  # ticks between the loudnesses that are remembered
_SLOTS = 180  # a minute and a half
_RANK = 16  # a level has to add up to 8 s to be the piece's own, and not somebody's voice

_EMPTY_DB, _FULL_DB = -14.0, 0.0  # against the loud passages
_DULL_DB, _BRIGHT_DB = -36.0, -14.0  # the treble's share of the power
_SMOOTH, _PERCUSSIVE = 0.05, 0.25  # the mean rise of log power in a frame
_CALM = 0.3  # the energy of a full passage with no drive

_MASK_DECAY = 0.8  # for each frame: a range must outgrow its own recent past
_DRIVE_GLIDE = 1 - exp(-_TICK / (1.0 * FRAME_RATE))
_GLIDE = 1 - exp(-_TICK / (0.5 * FRAME_RATE))
_FADE = 0.9  # for each frame of silence
_DARK = 0.004


class Energy:
    """`value` moves ten times a second."""

    def __init__(self) -> None:
        self.value = 0.0
        self._forget()

    def step(self, bands: Floats) -> None:
        """Move on a frame."""
        self._frames.append(_RANGES.dot(bands).tolist())
        if len(self._frames) == _TICK:
            self._tick()
            self._frames.clear()

    def fade(self) -> None:
        """Move on a frame with nothing to hear: fall to exactly 0, and forget the piece."""
        if self._ticks:
            self._forget()
        self.value = self.value * _FADE if self.value > _DARK else 0.0

    def _forget(self) -> None:
        self._frames: list[list[float]] = []
        self._ticks = 0
        self._masks = [0.0] * len(_RANGES)
        self._recent: deque[list[float]] = deque(maxlen=_WINDOW)  # each range's power, for each tick
        self._past: deque[float] = deque(maxlen=_SLOTS)  # dB
        self._loud = -np.inf
        self._drive = 0.0

    def _tick(self) -> None:
        ranges = list(zip(*self._frames, strict=True))
        self._recent.append([sum(powers) for powers in ranges])
        powers = [sum(ticks) / len(self._recent) + 1e-15 for ticks in zip(*self._recent, strict=True)]
        loudness = 10 / _SONES * log10(sum(power**_SONES for power in powers))
        self._ticks += 1
        if self._ticks % _SLOT == 0:
            self._past.append(loudness)
            self._loud = sorted(self._past)[-min(_RANK, 1 + len(self._past) // 2)]
        brightness = _between(10 * log10(sum(powers[-2:]) / sum(powers)), _DULL_DB, _BRIGHT_DB)
        attack = (self._attack(ranges, floor=sum(powers) * 1e-5) - _SMOOTH) / (_PERCUSSIVE - _SMOOTH)
        self._drive += ((brightness + min(attack, 3.0)) / 2 - self._drive) * max(
            _DRIVE_GLIDE, 1 / self._ticks
        )
        fullness = _between(loudness - self._loud, _EMPTY_DB, _FULL_DB)
        goal = fullness * (_CALM + (1 - _CALM) * _between(self._drive, 0, 1))
        self.value += (goal - self.value) * _GLIDE

    def _attack(self, ranges: list[tuple[float, ...]], floor: float) -> float:
        """The mean rise of log power over the ranges and the frames of this tick."""
        rise = 1.0
        for index, powers in enumerate(ranges):
            mask = self._masks[index] or max(powers)
            for power in powers:
                if power > mask:
                    rise *= (power + floor) / (mask + floor)
                    mask = power
                else:
                    mask *= _MASK_DECAY
            self._masks[index] = mask
        return log(rise) / (len(ranges) * _TICK)


def _between(value: float, low: float, high: float) -> float:
    return min(max((value - low) / (high - low), 0.0), 1.0)
