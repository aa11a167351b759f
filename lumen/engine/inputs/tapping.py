"""Find the tempo that someone is tapping, however unevenly."""

from typing import NamedTuple

from lumen.dsp.events import MAX_BPM, MIN_BPM

_NEEDED = 3  # taps that give a tempo
_KEPT = 16
_BOUNCE = 0.15  # seconds within which a second tap is the same one
_PAUSE = 1.1 * 60 / MIN_BPM  # seconds without a tap that end a run, at most
_ASTRAY = 0.3  # of a beat: a tap so far from where it was due begins a new run


class Tapped(NamedTuple):
    """The beats fall at `downbeat` and each `period` from it."""

    downbeat: float
    period: float


class Taps:
    """A run of taps, one for each beat. One beat may be left out."""

    def __init__(self) -> None:
        self._run: list[tuple[int, float]] = []  # the beat, counted from the run's first, and the tap's time

    def add(self, time: float) -> Tapped | None:
        """Take a tap, and give the line through the run, if that is long enough."""
        if self._run and time - self._run[-1][1] < _BOUNCE:
            return None
        beat = self._beat_at(time)
        if not beat and len(self._run) == 2 and time - self._run[1][1] < self._run[1][1] - self._run[0][1]:
            self._run, beat = [(0, self._run[1][1])], 1  # the first was a stray
        self._run = [*self._run[1 - _KEPT :], (beat, time)] if beat else [(0, time)]
        if len(self._run) < _NEEDED:
            return None
        from statistics import linear_regression, median  # here, since most daemons are never tapped

        beats, times = zip(*self._run, strict=True)
        slope, _ = linear_regression(beats, times)
        period = min(max(slope, 60 / MAX_BPM), 60 / MIN_BPM)
        return Tapped(median(time - beat * period for beat, time in self._run), period)

    def _beat_at(self, time: float) -> int:
        """The beat of the run that a tap is meant for, or 0 if it begins a new one."""
        if not self._run or time - self._run[-1][1] > _PAUSE:
            return 0
        (first, began), (last, latest) = self._run[0], self._run[-1]
        if first == last:
            return 1
        beats = (time - latest) * (last - first) / (latest - began)
        # One interval is a poor measure of the next.
        leeway = _ASTRAY if len(self._run) >= _NEEDED else 1.5 * _ASTRAY
        if abs(beats - 1) < leeway:
            return last + 1
        return last + 2 if abs(beats - 2) < _ASTRAY and len(self._run) >= _NEEDED else 0
