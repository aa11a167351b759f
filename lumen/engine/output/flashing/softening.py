"""Softens a timeline that flashes too often, so that a chip can still play it alone.

Time is divided into cells, each long enough for one flash. A cell in which the cap is broken becomes one slow pulse
between its two main colours, each for the share of the time that it had. All other cells stay as they are.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from lumen.effects import Timeline
from lumen.effects.effect import MIN_SECONDS
from lumen.effects.steps import Ramp, Repeat, Step, Steps
from lumen.engine.output.flashing.counting import CHIP_SECOND
from lumen.engine.output.flashing.pulses import pulse
from lumen.engine.output.flashing.walking import TooIntricateError, crowded_spans

_EDGE = 0.1  # seconds over which a pulse rises and falls, if it has that long
_ROUND = 0.5  # seconds
_LONGER = 1.25  # by which cells grow when pulses are not enough
_TRIES = 16
_LONG_REPEAT = 8  # cells; a longer repeat stays a repeat
_MAX_PULSES = 20_000


def keeps_cap(timeline: Timeline, flashes: int, *, ripples: bool, second: float = CHIP_SECOND) -> bool:
    """Whether it is known to have no more than `flashes` in any `second`, with or without its `ripples`."""
    spans = crowded_spans(*_parts(timeline), flashes, ripples=ripples, second=second)
    try:
        return next(spans, None) is None
    except TooIntricateError:
        return False


def softened(timeline: Timeline, flashes: int, *, plain: bool = False) -> Timeline | None:
    """A like timeline that keeps the cap, ripples and all, or None if none was found. It ends at the same time.

    A `plain` one is for a chip that can only blink: its edges are hard, and a short loop gets a round period.
    """
    try:
        intro, loop = _softened(timeline.intro, timeline.loop, _ending(timeline), flashes, plain)
    except TooIntricateError:
        return None
    return Timeline(intro, loop, timeline.final, timeline.finite)


def _ending(timeline: Timeline) -> Steps:
    return Steps() if timeline.loop else Steps([Ramp(MIN_SECONDS, timeline.final, timeline.final)])


def _parts(timeline: Timeline) -> tuple[Steps, Steps]:
    return Steps([*timeline.intro, *_ending(timeline)]), timeline.loop


def _softened(intro: Steps, loop: Steps, ending: Steps, flashes: int, plain: bool) -> tuple[Steps, Steps]:
    # Half a flash is left spare, for whatever cuts in on the effect.
    seconds, edge = CHIP_SECOND / (flashes - 0.5), 0.0 if plain else _EDGE
    intro, loop = (Steps(_with_soft_repeats(steps, flashes, seconds, plain)) for steps in (intro, loop))
    first, again = _Cells(intro, seconds), _Cells.of_loop(loop, seconds, plain)
    for _ in range(_TRIES):
        made = first.made(edge), again.made(edge) if again.busy else loop
        before = len(first.busy) + len(again.busy)
        spans = list(crowded_spans(Steps([*made[0], *ending]), made[1], flashes, ripples=True))
        if not spans:
            return made
        # The fastest flashing goes first. A longer span may only be the edge of that, and then it will be gone.
        for longest in (2 * min(end - begin for begin, end in spans) + _EDGE, math.inf):
            for begin, end in spans:
                if end - begin <= longest:
                    first.mark(begin, end)
                    again.mark_laps(begin - intro.duration, end - intro.duration)
            if len(first.busy) + len(again.busy) > before:
                break
        else:
            seconds *= _LONGER
            first = first.regrown(_Cells(intro, seconds))
            again = again.regrown(_Cells.of_loop(loop, seconds, plain))
    raise TooIntricateError


def _with_soft_repeats(steps: Steps, flashes: int, seconds: float, plain: bool) -> Iterator[Step]:
    for step in steps:
        if isinstance(step, Repeat) and step.duration > _LONG_REPEAT * seconds:
            _, lap = _softened(Steps(), step.body, Steps(), flashes, plain)
            if lap != step.body:
                times, rest = divmod(step.duration + 1e-9, lap.duration)
                yield from (*lap.repeated(int(times)), *lap.between(0, rest - 1e-9))
                continue
        yield step


@dataclass
class _Cells:
    """`steps` in equal cells of at least `seconds`, or in one. Those that are `busy` become pulses."""

    steps: Steps
    seconds: float
    loops: bool = False
    busy: set[int] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.count = max(int(self.steps.duration / self.seconds + 1e-9), 1)
        self.length = self.steps.duration / self.count

    @classmethod
    def of_loop(cls, loop: Steps, seconds: float, plain: bool) -> "_Cells":
        """A short loop gets a whole number of laps to its cell, and so stays in step with what it was."""
        if plain and 0 < loop.duration < seconds:
            stretch = math.ceil(seconds / _ROUND) * _ROUND / loop.duration
            loop = loop.mapped(lambda ramp: [ramp._replace(duration=ramp.duration * stretch)])
        return cls(loop.repeated(math.ceil(seconds / loop.duration)) if loop else loop, seconds, loops=True)

    def mark(self, begin: float, end: float) -> None:
        if self.steps:
            first, last = int(max(begin, 0) / self.length + 1e-9), math.floor(end / self.length - 1e-9)
            self.busy.update(range(first, min(last + 1, self.count)))

    def mark_laps(self, begin: float, end: float) -> None:
        """As `mark`, in steps that repeat for ever."""
        if self.steps and end > 0:
            cells = range(int(max(begin, 0) / self.length + 1e-9), math.ceil(end / self.length - 1e-9))
            self.busy.update(cell % self.count for cell in cells)

    def regrown(self, other: "_Cells") -> "_Cells":
        """The other cells, busy where these are."""
        for cell in self.busy:
            other.mark(cell * self.length, (cell + 1) * self.length)
        return other

    def made(self, edge: float) -> Steps:
        if len(self.busy) > _MAX_PULSES:
            raise TooIntricateError
        made, done = list[Step](), 0.0
        for cell in sorted(self.busy):
            made += self.steps.between(done, cell * self.length)
            done = (cell + 1) * self.length
            before = Steps(made[-1:]).last.end if made else None if self.loops else self.steps.at(0)
            made += pulse(
                self.steps.between(cell * self.length, done), self.length, edge, before, cell - 1 in self.busy
            )
        return Steps([*made, *self.steps.between(done, self.steps.duration)])
