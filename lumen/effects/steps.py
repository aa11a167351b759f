"""The steps that a timeline is made of, and what can be done to a run of them without unrolling it."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple, TypeAlias

from lumen.effects.color import Color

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

    @property
    def duration(self) -> float:
        return self.body.duration * self.times


Step: TypeAlias = Ramp | Repeat


class Steps(tuple[Step, ...]):
    """Steps that follow one another, from time 0."""

    @cached_property
    def starts(self) -> tuple[float, ...]:
        """When each step begins, and last when the final one ends."""
        return tuple(accumulate((step.duration for step in self), initial=0.0))

    @property
    def duration(self) -> float:
        return self.starts[-1]

    @cached_property
    def size(self) -> int:
        """How many ramps are written down, counting a repeated one once."""
        return sum(1 if isinstance(step, Ramp) else step.body.size for step in self)

    @cached_property
    def depth(self) -> int:
        """How deeply repeats nest."""
        return max((step.body.depth + 1 for step in self if isinstance(step, Repeat)), default=0)

    def written(self) -> Iterator[Ramp]:
        """Each ramp as it is written down, a repeated one once."""
        for step in self:
            yield from (step,) if isinstance(step, Ramp) else step.body.written()

    def played(self, since: float = 0.0, origin: float = 0.0) -> Iterator[tuple[float, Ramp]]:
        """Each ramp as it is played, with its start, from the one under way at `since`."""
        first = min(max(bisect_right(self.starts, since - origin) - 1, 0), len(self) - 1)
        for index in range(max(first, 0), len(self)):
            step, start = self[index], origin + self.starts[index]
            if isinstance(step, Ramp):
                yield start, step
                continue
            length = step.body.duration
            for lap in range(min(max(int((since - start) // length), 0), step.times - 1), step.times):
                yield from step.body.played(since, start + lap * length)

    def between(self, begin: float, end: float) -> "Steps":
        """The part from `begin` to `end`."""
        kept: list[Step] = []
        for step, (start, stop) in zip(self, pairwise(self.starts), strict=True):
            if begin <= start and stop <= end:
                kept.append(step)
            elif min(end, stop) - max(begin, start) > _SLIVER:
                kept += _cut(step, max(begin, start) - start, min(end, stop) - start)
        return Steps(kept)

    def mapped(self, change: Callable[[Ramp], Iterable[Ramp]]) -> "Steps":
        """The same structure, with each ramp replaced by what `change` makes of it."""
        result: list[Step] = []
        for step in self:
            result += (
                change(step) if isinstance(step, Ramp) else [Repeat(step.body.mapped(change), step.times)]
            )
        return Steps(result)

    def repeated(self, times: int) -> "Steps":
        if times < 1 or not self:
            return Steps()
        return self if times == 1 else Steps([Repeat(self, times)])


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
    shares = {0.0, 1.0}
    for one, other in ((0, 1), (0, 2), (1, 2)):
        before, after = ramp.start[one] - ramp.start[other], ramp.end[one] - ramp.end[other]
        if before * after < 0:
            share = before / (before - after)
            crossing = ramp.start.mix(ramp.end, share)
            if crossing[one] >= crossing.brightness - 1e-12:
                shares.add(share)
    for begin, end in pairwise(sorted(shares)):
        start, stop = (Color(ramp.start.mix(ramp.end, share).brightness) for share in (begin, end))
        if (end - begin) * ramp.duration > _SLIVER or len(shares) == 2:
            yield Ramp((end - begin) * ramp.duration, start, stop)
