"""Notice the drop: the moment at which music comes back in force after a break or a build-up.

What a break and a build-up have in common is that the bass has gone, however loud the rest grows. So a drop is bass
that leaps over that of the last few seconds, to the level of the piece's full passages, in a sound that is loud too.
"""

from collections import deque
from itertools import islice
from math import inf, log10

import numpy as np

from lumen.dsp.frames import BAND_HZ, FRAME_RATE, Floats

_RANGES = np.array([BAND_HZ < 120, BAND_HZ > 0], np.float64)  # bass, under most voices; and everything

_SPAN = 4  # frames that a power is summed over, so that a click is no drop
_SLOT = FRAME_RATE // 4
_SLOTS = 4 * 90
_RANK = 8  # the full passages are the loudest slots but for so many
_BREAK = 13  # slots: longer than a fill
_UPBEAT = 2  # the last slots of a break, which may hold bass all the same
_SETTLED = 24  # slots of a piece before its first drop, and from one to the next

# Ratios of power.
_MISSING = 10 ** (-10 / 10)  # the most of the full passages' bass that a break has
_LEAP = 10 ** (12 / 10)  # of a drop's bass over the break's
_BACK = 10 ** (-5 / 10)  # the least of the full passages' bass, and of all their sound, that a drop has
_SHARE = 0.05  # the least of a drop's sound that is bass
# An introduction is a break with nothing before it. Its end has to be plainer, and more bass than a voice has.
_FIRST_LEAP, _FIRST_SHARE = 10 ** (13 / 10), 0.35
_HARDEST_DB = 24.0


class DropDetector:
    """Decides in the frame that shows the drop."""

    def __init__(self) -> None:
        self._span: deque[list[float]] = deque(maxlen=_SPAN)
        self._slot: list[tuple[float, float]] = []
        # For each slot, the newest first: its peak of bass and of all the sound, and the bass of the seconds to it.
        self._bass, self._whole, self._lasting = (deque[float](maxlen=_SLOTS) for _ in range(3))
        self._full_bass = self._full_whole = self._full_lasting = 0.0
        self._wait = _SETTLED
        self._before = self._needed = inf  # bass: of the last seconds, and of a drop
        self._share = 1.0

    def step(self, bands: Floats) -> float:
        """Move on a frame, and give the strength of its drop, up to 1, or else 0."""
        self._span.append(_RANGES.dot(bands).tolist())
        bass, whole = map(sum, zip(*self._span, strict=True))
        strength = 0.0
        if bass > self._needed and bass > self._share * whole and whole > _BACK * self._full_whole:
            strength = min(10 * log10(bass / self._before) / _HARDEST_DB, 1.0)
            self._wait, self._needed = _SETTLED, inf
        self._slot.append((bass, whole))
        if len(self._slot) == _SLOT:
            self._end_slot()
        return strength

    def _end_slot(self) -> None:
        bass, whole = map(max, zip(*self._slot, strict=True))
        self._slot.clear()
        self._bass.appendleft(bass + 1e-15)
        self._whole.appendleft(whole)
        recent = list(islice(self._bass, _UPBEAT, _BREAK))
        self._lasting.appendleft(sum(recent) / len(recent) if len(self._bass) >= _BREAK else 0.0)
        self._wait -= 1
        if self._wait > 0:
            return
        if self._wait % 4 == 0:
            self._full_bass, self._full_whole, self._full_lasting = (
                sorted(past)[-_RANK] for past in (self._bass, self._whole, self._lasting)
            )
        self._before = max(recent)
        if self._lasting[0] < _MISSING * self._full_lasting:
            self._needed, self._share = max(_LEAP * self._before, _BACK * self._full_bass), _SHARE
        else:
            self._needed, self._share = _FIRST_LEAP * max(self._before, self._full_bass), _FIRST_SHARE
