"""Works a mix of timelines into one timeline, so that a compiler can give it to a chip."""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping
from itertools import islice, pairwise, takewhile
from typing import Any, NamedTuple, TypeAlias

from lumen.effects.blends import Rgb
from lumen.effects.color import BLACK, Color, clamp
from lumen.effects.mixes import Mix
from lumen.effects.steps import Ramp, Steps
from lumen.effects.timeline import Timeline

MAX_CORNERS = 400  # keyframes of all sources together, as played, in one baked timeline
MAX_WRITTEN = 2000  # ramps of a source that moves alone, whose repeats need no unrolling
MAX_LAPS = 8  # of the slowest loop, in a common period

_STRAIGHT = 0.002  # in levels: how far a ramp may stray from the curve that it stands for
_SHORTEST = 0.008  # seconds; a ramp this short is not cut again
_SAME_TIME = 1e-6  # seconds


class Playing(NamedTuple):
    """A timeline, of which `position` seconds have been played."""

    timeline: Timeline
    position: float

    @property
    def lead_in(self) -> float:
        """The seconds until it loops or rests."""
        return max(self.timeline.intro.duration - self.position, 0.0)

    @property
    def moves(self) -> bool:
        return self.timeline.steady is None and bool(self.timeline.loop or self.lead_in > _SAME_TIME)

    @property
    def at_rest(self) -> Color | None:
        """Its colour once it has stopped moving. None if it has ended dark, and so is gone."""
        timeline = self.timeline
        if timeline.steady is not None and (self.lead_in or not timeline.finite):
            return timeline.steady
        return None if timeline.finite and timeline.final == BLACK else timeline.final

    def corners(self) -> Iterator[float]:
        """The seconds from now at which each of its ramps ends."""
        played = self.timeline.played(self.position) if self.moves else ()
        return (start + ramp.duration - self.position for start, ramp in played)

    def between(self, begin: float, end: float) -> Ramp | None:
        """What it does between two times that have no corner between them. None if it is gone."""
        middle = self.position + (begin + end) / 2
        for start, ramp in self.timeline.played(middle) if self.moves else ():
            origin = start - self.position
            return Ramp(end - begin, ramp.at(begin - origin), ramp.at(end - origin))
        return None if (color := self.at_rest) is None else Ramp(end - begin, color, color)


Sources: TypeAlias = Mapping[Any, Playing]


def bake(mix: Mix, sources: Sources) -> Timeline | None:
    """All that the mix will ever do. None if that is too long, as when its loops have no short common period."""
    moving = [source for source, playing in sources.items() if playing.moves]
    resting = {source: playing.at_rest for source, playing in sources.items()}
    final = _color(mix.color(resting.get))
    if not moving:
        return Timeline(final=final)
    if len(moving) == 1 and sources[moving[0]].timeline.size <= MAX_WRITTEN:
        return _bake_one(mix, moving[0], sources[moving[0]], resting, final)
    lead_in = max(sources[source].lead_in for source in moving)
    period = _common_period([period for source in moving if (period := sources[source].timeline.period)])
    if period is None or _corners(sources, lead_in + period)[-1] < lead_in + period:
        return None
    intro = _steps(mix, sources, _corners(sources, lead_in))
    if not period:
        return Timeline(intro, final=final)
    later = {source: Playing(timeline, at + lead_in) for source, (timeline, at) in sources.items()}
    return Timeline(intro, _steps(mix, later, _corners(later, period)))


def bake_part(mix: Mix, sources: Sources, seconds: float) -> Timeline:
    """The mix's next `seconds`, or as many of them as fit. After that it holds its colour."""
    steps = _steps(mix, sources, _corners(sources, seconds))
    return Timeline(steps, final=steps.last.end)


def _bake_one(
    mix: Mix, source: Any, playing: Playing, resting: Mapping[Any, Color | None], final: Color
) -> Timeline:
    """With one source moving, the mix is a function of its colour, and its repeats stay repeats."""

    def mixed(ramp: Ramp) -> Iterator[Ramp]:
        return _straightened(lambda t: mix.color({**resting, source: ramp.at(t)}.get), ramp.duration)

    rest = playing.timeline.after(playing.position)
    return rest.mapped(mixed, BLACK if rest.loop else final)


def _common_period(periods: list[float]) -> float | None:
    """0 if there are no loops, and None if they have no short common period."""
    if not periods:
        return 0.0
    for laps in range(1, MAX_LAPS + 1):
        length = laps * max(periods)
        if all(abs(math.remainder(length, period)) < _SAME_TIME for period in periods):
            return length
    return None


def _corners(sources: Sources, end: float) -> list[float]:
    """0, each time at which a source turns a corner, and `end`. If they are too many, they stop short of it."""
    merged = heapq.merge(*(playing.corners() for playing in sources.values()))
    found = list(islice(takewhile(lambda t: t < end - _SAME_TIME, merged), MAX_CORNERS))
    times = [0.0]
    for t in found:
        if t - times[-1] > _SAME_TIME:
            times.append(t)
    return times if len(found) == MAX_CORNERS and len(times) > 1 else [*times, end]


def _steps(mix: Mix, sources: Sources, corners: list[float]) -> Steps:
    ramps: list[Ramp] = []
    for begin, end in pairwise(corners):
        pieces = {source: playing.between(begin, end) for source, playing in sources.items()}
        for ramp in _mixed_ramps(mix, pieces, end - begin) if end - begin > _SAME_TIME else ():
            if ramps and ramps[-1].start == ramps[-1].end == ramp.start == ramp.end:
                ramp = ramp._replace(duration=ramps.pop().duration + ramp.duration)
            ramps.append(ramp)
    return Steps(ramps)


def _mixed_ramps(mix: Mix, pieces: Mapping[Any, Ramp | None], duration: float) -> Iterator[Ramp]:
    def color_at(t: float) -> Rgb:
        return mix.color({source: ramp and ramp.at(t) for source, ramp in pieces.items()}.get)

    return _straightened(color_at, duration)


def _straightened(curve: Callable[[float], Rgb], duration: float) -> Iterator[Ramp]:
    """Ramps along `curve`. A mix of straight lines bends where they multiply, cross or reach full level."""

    def halved(begin: float, first: Color, end: float, last: Color) -> Iterator[Ramp]:
        length = end - begin
        if length < _SHORTEST or all(
            math.dist(curve(begin + length * share), first.mix(last, share)) < _STRAIGHT
            for share in (0.5, 0.2, 0.8)
        ):
            yield Ramp(length, first, last)
        else:
            color = _color(curve(middle := begin + length / 2))
            yield from halved(begin, first, middle, color)
            yield from halved(middle, color, end, last)

    return halved(0.0, _color(curve(0.0)), duration, _color(curve(duration)))


def _color(levels: Rgb) -> Color:
    """Rounded, so that a level which only rounding errors move counts as steady."""
    r, g, b = (clamp(round(level, 9)) for level in levels)
    return Color(r, g, b)
