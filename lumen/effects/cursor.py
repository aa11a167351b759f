"""Reads a timeline frame after frame."""

import math

from lumen.effects.blends import Rgb
from lumen.effects.timeline import Timeline

_UNSEEN = 1 / 512  # a change of level
_HAIR = 1e-6  # seconds; so near to the end of a ramp, rounding decides which one is under way


class Cursor:
    """`Timeline.at`, but it remembers the ramp that it is on, and so seldom has to search."""

    __slots__ = ("_from", "_line", "_timeline", "_until")

    def __init__(self, timeline: Timeline) -> None:
        self._timeline = timeline
        self._from = self._until = math.inf
        self._line = (0.0, 1.0), timeline.final, timeline.final

    def at(self, t: float) -> Rgb:
        if not self._from < t < self._until and not self._seek(t):
            return self._timeline.at(t)
        (start, duration), (r, g, b), (to_r, to_g, to_b) = self._line
        share = (t - start) / duration
        return r + (to_r - r) * share, g + (to_g - g) * share, b + (to_b - b) * share

    def still_for(self, t: float) -> float:
        """The time from `t` for which it will not move enough to be seen."""
        if not self._from < t < self._until:
            if t >= self._timeline.intro.duration and not self._timeline.loop:
                return math.inf
            self._seek(t)
        (start, duration), begin, end = self._line
        rise = math.dist(begin, end)
        return min(start + duration - t, duration * _UNSEEN / rise if rise else math.inf)

    def _seek(self, t: float) -> bool:
        """Whether `t` is well within a ramp."""
        for start, ramp in self._timeline.played(t):
            self._from, self._until = start + _HAIR, start + ramp.duration - _HAIR
            self._line = (start, ramp.duration), ramp.start, ramp.end
            break
        return self._from < t < self._until
