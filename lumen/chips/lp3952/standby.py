"""When a chip with streamed lights may go into standby.

Waking takes 20 ms, which would cut into a short flash. So the chip stays up for a moment after the last light has
gone out, and wakes ahead of the times at which a streamed effect may light up again.
"""

import math
from collections.abc import Iterable
from itertools import islice, takewhile

from lumen.chips.caches import cached
from lumen.effects import Timeline

LINGER = 1.0  # seconds
_MARGIN = 0.06  # seconds: the start-up, plus a frame at either end of a dark stretch
_MAX_RAMPS, _MAX_GAPS = 4096, 8


@cached(32)
def dark_gaps(timeline: Timeline) -> tuple[float, ...]:
    """The lengths of the effect's dark stretches that outlast `LINGER`."""
    end, gaps, dark = timeline.span + (timeline.period or 0), set[float](), 0.0
    for _, ramp in islice(takewhile(lambda played: played[0] <= end, timeline.played()), _MAX_RAMPS):
        if any(ramp.start) or any(ramp.end):
            gaps.add(round(dark, 2))
            dark = 0.0
        else:
            dark += ramp.duration
    if any(timeline.final):
        gaps.add(round(dark, 2))
    return tuple(sorted(gap for gap in gaps if gap > LINGER - _MARGIN)[:_MAX_GAPS])


class StandbyTimer:
    """Says whether the chip has to be up although it is dark, and when that next changes."""

    def __init__(self, gaps: Iterable[tuple[float, ...]] = (), now: float = 0.0) -> None:
        """`gaps` holds the `dark_gaps` of each streamed light."""
        streams = list(gaps)
        self._windows = [(0.0, LINGER)] if streams else []
        self._windows += [(gap - _MARGIN, gap + _MARGIN) for own in streams for gap in own]
        self._dark_since: float | None = now
        self._now = now

    def must_run(self, lit: bool, now: float) -> bool:
        """Note whether anything is lit at `now`, and say whether the boost has to run."""
        self._now = now
        if lit or self._dark_since is None:
            self._dark_since = None if lit else now
        return lit or any(begin <= now < end for begin, end in self._times())

    def note_lit(self) -> None:
        """`must_run`, for when something is lit."""
        self._dark_since = None

    @property
    def due(self) -> float:
        return min((t for window in self._times() for t in window if t > self._now), default=math.inf)

    def _times(self) -> list[tuple[float, float]]:
        since = self._dark_since
        return [] if since is None else [(since + begin, since + end) for begin, end in self._windows]
