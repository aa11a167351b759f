"""Notice the drop: the moment at which music comes back in force after a break or a build-up.

What a break and a build-up have in common is that the bass has gone, however loud the rest grows. So a drop is bass
that leaps over all of the last few seconds, to the level of the piece's full passages, in a sound that is loud too.
"""

from collections import deque
from itertools import islice
from math import log10

import numpy as np

from lumen.dsp.frames import BAND_HZ, FRAME_RATE, Floats

_RANGES = np.array([BAND_HZ < 120, BAND_HZ > 0], np.float64)  # bass, under most voices; and everything

_SPAN = 4  # frames that a power is averaged over, so that a click is no drop
_SLOT = FRAME_RATE // 4
_SLOTS = 4 * 90
_RANK = 8  # the full passages are the loudest slots but for so many
_BREAK = 12  # slots: 3 s, which is longer than a fill
_STRAYS = 2  # slots of a break that may hold bass all the same: an upbeat, or one boom
_SETTLED = 24  # slots of a piece before its first drop, and from one to the next

_LEAP = 10 ** (9 / 10)  # over the break's bass
_MISSING = 10 ** (-8 / 10)  # a break's bass is under this share of the full passages'
_BACK = 10 ** (-5 / 10)  # and a drop's bass, and its whole power, are over this one
_NEW = 0.3  # bass that the piece has not had before must be this share of the sound, which a voice's is not
_HARDEST_DB = 24.0


class DropDetector:
    """Decides in the frame that shows the drop. Most frames cost one product and one comparison."""

    def __init__(self) -> None:
        self._span: deque[list[float]] = deque(maxlen=_SPAN)
        self._slot: list[tuple[float, float]] = []
        self._bass: deque[float] = deque(maxlen=_SLOTS)  # peaks, the newest first
        self._whole: deque[float] = deque(maxlen=_SLOTS)
        self._wait = _SETTLED
        self._in_break = self._needed = np.inf  # bass: of the last seconds, and of a drop
        self._full_bass = self._full = 0.0

    def step(self, bands: Floats) -> float:
        """Move on a frame, and give the strength of its drop, up to 1, or else 0."""
        self._span.append(_RANGES.dot(bands).tolist())
        bass, whole = map(sum, zip(*self._span, strict=True))
        strength = self._judge(bass, whole) if bass > self._needed else 0.0
        self._slot.append((bass, whole))
        if len(self._slot) == _SLOT:
            self._end_slot()
        return strength

    def _judge(self, bass: float, whole: float) -> float:
        was_missing = self._in_break < _MISSING * self._full_bass
        if whole < _BACK * self._full or not (was_missing or bass > _NEW * whole):
            return 0.0
        self._wait, self._needed = _SETTLED, np.inf
        return min(10 * log10(bass / self._in_break) / _HARDEST_DB, 1.0)

    def _end_slot(self) -> None:
        bass, whole = map(max, zip(*self._slot, strict=True))
        self._slot.clear()
        self._bass.appendleft(bass)
        self._whole.appendleft(whole)
        self._wait -= 1
        if self._wait > 0:
            return
        if self._wait % 4 == 0:
            self._full_bass, self._full = sorted(self._bass)[-_RANK], sorted(self._whole)[-_RANK]
        self._in_break = sorted(islice(self._bass, _BREAK))[-1 - _STRAYS] + 1e-15
        self._needed = max(_LEAP * self._in_break, _BACK * self._full_bass)
