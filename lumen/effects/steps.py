"""The steps that a timeline is made of, and what can be done to a run of them without unrolling it."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from operator import attrgetter, itemgetter
from typing import NamedTuple, TypeAlias

from lumen.effects.color import Color
from lumen.effects.lazy import lazy

_SLIVER = 1e-9  # seconds; anything shorter is rounding left over from a cut


class Ramp(NamedTuple):
    """A straight line between two colours. Equal ones hold; a jump is a gap between two ramps' colours."""

    duration: float
    start: Color
    end: Color

    def at(self, t: float) -> Color:
        return self.start if self.start == self.end else self.start.mix(self.end, t / self.duration)


@dataclass(frozen=True)
class Repeat:
    """`body`, `times` times over."""

    body: "Steps"
    times: int

    @lazy
    def duration(self) -> float:
        return self.body.duration * self.times

    def lap_at(self, t: float) -> int:
        """Which lap is under way `t` seconds after the first began, or else is the nearest."""
        return min(max(int(t // self.body.duration), 0), self.times - 1)


Step: TypeAlias = Ramp | Repeat


class Steps(tuple[Step, ...]):
    """Steps that follow one another, from time 0."""

    @lazy
    def starts(self) -> Sequence[float]:
        """When each step begins, and last when the final one ends."""
        return array("d", accumulate(map(attrgetter("duration"), self), initial=0.0))

    @property
    def duration(self) -> float:
        return self.starts[-1]

    @lazy
    def size(self) -> int:
        """How many ramps are written down, counting a repeated one once."""
        return sum(1 if isinstance(step, Ramp) else step.body.size for step in self)

    @lazy
    def depth(self) -> int:
        """How deeply repeats nest."""
        return max((body.depth + 1 for body in self._bodies()), default=0)

    @lazy
    def shortest_lap(self) -> float:
        """The seconds of the shortest lap of any repeat, or infinity."""
        return min((min(body.duration, body.shortest_lap) for body in self._bodies()), default=math.inf)

    @lazy
    def extremes(self) -> tuple[Color, Color]:
        """The lowest and the highest level of each channel. There must be at least one step."""
        colors = [color for step in self if isinstance(step, Ramp) for color in (step.start, step.end)]
        colors += [color for body in self._bodies() for color in body.extremes]
        channels = [list(map(itemgetter(channel), colors)) for channel in range(3)]
        return Color(*map(min, channels)), Color(*map(max, channels))

    @property
    def last(self) -> Ramp:
        step = self[-1]
        return step if isinstance(step, Ramp) else step.body.last

    def index_at(self, t: float) -> int:
        """Which step is under way at `t`, or else is the nearest."""
        return bisect_right(self.starts, t, 1, len(self)) - 1

    def at(self, t: float, origin: float = 0.0) -> Color:
        """The colour at `t`, if the steps begin at `origin`."""
        index = self.index_at(t - origin)
        step, start = self[index], origin + self.starts[index]
        if isinstance(step, Ramp):
            return step.at(t - start)
        return step.body.at(t, start + step.lap_at(t - start) * step.body.duration)

    def written(self) -> Iterator[Ramp]:
        """Each ramp as it is written down, a repeated one once."""
        for step in self:
            yield from (step,) if isinstance(step, Ramp) else step.body.written()

    def played(self, since: float = 0.0, origin: float = 0.0) -> Iterator[tuple[float, Ramp]]:
        """Each ramp as it is played, with its start, from the one under way at `since`."""
        for index in range(self.index_at(since - origin), len(self)):
            step, start = self[index], origin + self.starts[index]
            if isinstance(step, Ramp):
                yield start, step
                continue
            length = step.body.duration
            for lap in range(step.lap_at(since - start), step.times):
                yield from step.body.played(since, start + lap * length)

    def between(self, begin: float, end: float) -> "Steps":
        """The part from `begin` to `end`."""
        # The steps from `first` to before `last` are whole. Only their two neighbours can be cut.
        first, last = bisect_left(self.starts, begin), bisect_right(self.starts, end) - 1
        if first > last:
            return Steps(self._part(last, begin, end))
        return Steps([*self._part(first - 1, begin, end), *self[first:last], *self._part(last, begin, end)])

    def mapped(self, change: Callable[[Ramp], Iterable[Ramp]]) -> "Steps":
        """The same structure, with each ramp replaced by what `change` makes of it. Shared steps stay shared."""
        return _mapped(self, change, {})

    def repeated(self, times: int) -> "Steps":
        if times < 1 or not self:
            return Steps()
        return self if times == 1 else Steps([Repeat(self, times)])

    def _bodies(self) -> Iterable["Steps"]:
        """The body of each repeat; a shared one once."""
        return {id(step.body): step.body for step in self if isinstance(step, Repeat)}.values()

    def _part(self, index: int, begin: float, end: float) -> Iterable[Step]:
        """What there is between `begin` and `end` of the step at `index`, if there is such a step."""
        if not 0 <= index < len(self):
            return ()
        start, stop = self.starts[index : index + 2]
        begin, end = max(begin, start), min(end, stop)
        return _cut(self[index], begin - start, end - start) if end - begin > _SLIVER else ()


def _mapped(
    steps: Steps, change: Callable[[Ramp], Iterable[Ramp]], done: dict[int, tuple[Step, ...]]
) -> Steps:
    """`done` holds what has been made of each step so far, by its id."""
    result: list[Step] = []
    for step in steps:
        if (made := done.get(id(step))) is None:
            if isinstance(step, Ramp):
                made = tuple(change(step))
            else:
                made = (Repeat(_mapped(step.body, change, done), step.times),)
            done[id(step)] = made
        result += made
    return Steps(result)


def _cut(step: Step, begin: float, end: float) -> Iterable[Step]:
    if isinstance(step, Ramp):
        return [Ramp(end - begin, step.at(begin), step.at(end))]
    length = step.body.duration
    (first, head), (last, tail) = divmod(begin, length), divmod(end, length)
    if first == last:
        return step.body.between(head, tail)
    middle = step.body.repeated(int(last - first) - 1)
    return [*step.body.between(head, length), *middle, *step.body.between(0, tail)]


def brightest(ramp: Ramp) -> Iterator[Ramp]:
    """The ramp's brightest channel as grey, cut wherever another channel takes the lead."""
    shares = set()
    for one, other in ((0, 1), (0, 2), (1, 2)):
        before, after = ramp.start[one] - ramp.start[other], ramp.end[one] - ramp.end[other]
        if before * after < 0:
            share = before / (before - after)
            crossing = ramp.start.mix(ramp.end, share)
            if crossing[one] >= crossing.brightness - 1e-12:
                shares.add(share)
    cuts = [0.0]
    for share in sorted(shares):
        if min(share - cuts[-1], 1 - share) * ramp.duration > _SLIVER:
            cuts.append(share)
    cuts.append(1.0)
    greys = [Color(ramp.start.mix(ramp.end, share).brightness) for share in cuts]
    for (begin, end), ends in zip(pairwise(cuts), pairwise(greys), strict=True):
        yield Ramp((end - begin) * ramp.duration, *ends)
