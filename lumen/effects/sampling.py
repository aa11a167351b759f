"""Turns a function of time into few ramps."""

import math
from collections.abc import Callable, Generator, Iterator
from typing import TypeAlias

from lumen.effects.color import Color
from lumen.effects.steps import Ramp, Steps

STEP = 0.01  # seconds between samples, unless that would make too few or too many
MIN_SAMPLES, MAX_SAMPLES = 64, 6000
TOLERANCE = 0.004  # of full level, which is one step of eight bits

_JUMP = 0.05  # a smaller change between two samples is taken for a slope
_INSTANT = 1e-4  # seconds; a jump is placed as exactly as this

Frame: TypeAlias = tuple[float, Color]


def sampled(color_at: Callable[[float], Color], duration: float) -> Generator[None, None, Steps]:
    """Returns ramps that stay within `TOLERANCE` of every sample. It yields after each, so that it can be paused."""
    frames = _frames(color_at, duration)
    line, ramps = _Line(next(frames)), []
    for frame in frames:
        if not line.extend(frame):
            ramps += line.ramps()
            line = _Line(line.end)
            if not line.extend(frame):  # a jump
                line = _Line(frame)
        yield
    return Steps([*ramps, *line.ramps()])


def _frames(color_at: Callable[[float], Color], duration: float) -> Iterator[Frame]:
    """Evenly spaced samples, with two frames at one time for each jump between them."""
    count = min(max(math.ceil(duration / STEP), MIN_SAMPLES), MAX_SAMPLES)
    yield (before := (0.0, color_at(0.0)))
    for index in range(1, count + 1):
        t = duration * index / count
        # The last moment is the next lap's, where the function may have wrapped round already.
        frame = t, color_at(t if index < count else t * (1 - 1e-12))
        yield from _jump(color_at, before, frame)
        yield (before := frame)


def _jump(color_at: Callable[[float], Color], before: Frame, after: Frame) -> tuple[Frame, ...]:
    """The colours either side of a jump between two samples, which is found by halving. A slope gives none."""
    while _distance(before[1], after[1]) > _JUMP:
        t = (before[0] + after[0]) / 2
        if after[0] - before[0] < _INSTANT:
            return (after[0], before[1]), after
        middle = t, color_at(t)
        if _distance(before[1], middle[1]) > _distance(middle[1], after[1]):
            after = middle
        else:
            before = middle
    return ()


def _distance(one: Color, other: Color) -> float:
    return max(abs(one[0] - other[0]), abs(one[1] - other[1]), abs(one[2] - other[2]))


class _Line:
    """A ramp that grows for as long as it passes close to every frame on its way."""

    def __init__(self, start: Frame) -> None:
        self._start = self.end = start
        self._slopes = [(-math.inf, math.inf)] * 3  # for each channel, those that suit the frames so far

    def extend(self, frame: Frame) -> bool:
        """End at `frame`, and say so, unless the ramp would then miss an earlier one."""
        (begin, first), (end, last), (t, color) = self._start, self.end, frame
        if t <= end:
            return color == last
        # A hold is kept apart from the slopes beside it, so that a dark stretch is really dark.
        if end > begin and (color == last) != (last == first):
            return False
        slopes, slack = [], TOLERANCE / (t - begin)
        for (low, high), start, level in zip(self._slopes, first, color, strict=True):
            if not low <= (slope := (level - start) / (t - begin)) <= high:
                return False
            slopes.append((max(low, slope - slack), min(high, slope + slack)))
        self._slopes, self.end = slopes, frame
        return True

    def ramps(self) -> list[Ramp]:
        (begin, first), (end, last) = self._start, self.end
        return [Ramp(end - begin, first, last)] if end > begin else []
