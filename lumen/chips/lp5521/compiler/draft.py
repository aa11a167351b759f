"""The code for all of a light's outputs, kept together in time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from lumen.chips import Wiring
from lumen.chips.lp5521.compiler.channel import channel_code
from lumen.chips.lp5521.compiler.code import FOR_EVER, Code, Loop, play, ticks, words_of
from lumen.chips.lp5521.compiler.curves import SAME_LEVEL, Scale
from lumen.chips.lp5521.compiler.errors import TooLongError
from lumen.chips.lp5521.compiler.sections import Cycle, last_level, levels_of, meeting_of, sections_of
from lumen.chips.lp5521.compiler.tuning import Ending
from lumen.chips.lp5521.content import Book, Page
from lumen.chips.measure import SLACK, Array
from lumen.chips.programs import isa
from lumen.chips.programs.isa import End, Peer, SetPwm, Trigger
from lumen.effects import Timeline
from lumen.effects.steps import Steps

# A follower's lap is this much shorter than its leader's, so that it is waiting when the leader's pulse comes,
# with the two oscillators at opposite ends of their ±7 %.
_HEAD_START = 0.135
_HURRIED = 0.4  # of a lap: where a follower makes up that time, if its lap does not end in a rest
_DEEPEST = 6  # repeats within repeats; each takes a branch, and what sets it apart a word or two


class Sheet(NamedTuple):
    """Code for each output, which starts at `start` seconds."""

    codes: tuple[Code, ...]
    start: float = 0.0
    gaps: tuple[
        tuple[int, float, float], ...
    ] = ()  # an output, and the times between which loading darkens it


@dataclass(frozen=True, eq=False)
class Draft:
    """A light's code, and the scales that it was fitted to. It takes `span` seconds, and a lap `period`.

    If it loops, laps begin at `lead_in` seconds and at each `period` from then on.
    """

    sheets: tuple[Sheet, ...]
    scales: tuple[Scale, ...]
    book: Book
    span: float
    period: float
    lead_in: float = 0.0

    def pwm(self, times: Array) -> Array:
        """A row for each of the rising `times`."""
        shown = np.zeros((len(times), len(self.scales)))
        bounds = [*times.searchsorted([sheet.start for sheet in self.sheets]).tolist(), len(times)]
        for sheet, begin, end in zip(self.sheets, bounds, bounds[1:], strict=False):
            since = (times[begin:end] - sheet.start) * isa.TICKS
            played = {code: play(code, since) for code in set(sheet.codes)}
            shown[begin:end] = np.stack([played[code] for code in sheet.codes], axis=1)
        for output, *gap in (gap for sheet in self.sheets for gap in sheet.gaps):
            shown[slice(*times.searchsorted(gap)), output] = 0
        return shown

    def lights(self, output: int) -> bool:
        """Whether the output is ever lit."""
        commands = (isa.decode(word) for page in self.book.pages for word in page.programs[output])
        return any(
            (isinstance(each, SetPwm) and each.value > 0) or (isinstance(each, isa.Ramp) and each.change > 0)
            for each in commands
        )

    @cached_property
    def words(self) -> int:
        """In the fullest engine."""
        return max(len(words) for page in self.book.pages for words in page.programs)


@dataclass(frozen=True)
class Writer:
    """Writes code for a light. Unless `faithful`, it may leave out flashes in order to fit."""

    light: Wiring
    scales: tuple[Scale, ...]
    faithful: bool = True

    @property
    def engines(self) -> list[Peer]:
        return [Peer[output.upper()] for output in self.light.outputs]

    def page(self, codes: Sequence[Code], seconds: float = 0.0) -> Page:
        """A page of code that ends."""
        final = tuple(int(play(code, np.array([ticks(code) + 1.0]))[0]) for code in codes)
        return Page(self._words(codes), seconds, max(map(ticks, codes)) / isa.TICKS, final)

    def native(self, timeline: Timeline, sync: Literal["lead", "follow"] | None = None) -> Draft:
        """Raises `TooLongError` if it does not fit."""
        if max(timeline.intro.depth, timeline.loop.depth) > _DEEPEST:
            raise TooLongError(f"its repeats nest more than {_DEEPEST} deep")
        if not timeline.loop:
            page = self.page(codes := self.once(timeline, interrupt=timeline.finite))
            span = max(max(map(ticks, codes)) - 1, 1) / isa.TICKS  # until the last `end` begins
            book = Book((page,), ends=timeline.finite, holds=not timeline.finite)
            return Draft((Sheet(codes),), self.scales, book, span, span)
        page = Page(self._words(codes := self._looping(timeline, sync)))
        laps = (code[-1:] for code in codes if code and isinstance(code[-1], Loop))
        period = max(map(ticks, laps), default=0) / isa.TICKS
        span = max(map(ticks, codes)) / isa.TICKS
        if sync == "follow" or not period:
            span, period = timeline.span, timeline.loop.duration
        lead_in = span - period
        if abs(timeline.intro.duration - lead_in) <= SLACK:
            span = timeline.intro.duration + period  # an intro that is so little off is not stretched to fit
        return Draft((Sheet(codes),), self.scales, Book((page,)), span, period, lead_in)

    def once(self, timeline: Timeline, *, timed: bool = True, interrupt: bool = True) -> tuple[Code, ...]:
        """Code that ends: when the timeline does if `timed`, or else when it comes to rest."""
        steps, peers = timeline.intro, self._must_meet(timeline)
        lit = [each for each in range(len(self.scales)) if timeline.peak[each]] or [0]
        keeper = self._keeper(steps, lit) if timed else None
        codes: list[Code] = [()] * len(self.scales)
        for each in lit:
            scale, final = self.scales[each], timeline.final[each]
            sections = sections_of(steps, each, peers)
            jumps = not sections or abs(last_level(sections) - final) > SAME_LEVEL
            pwm = scale.pwm_of(final)
            closing: Code = (SetPwm(pwm), End()) if jumps and pwm else (End(reset=not pwm),)
            ending = Ending.EXACT if each == keeper else Ending.NEAR if jumps else Ending.EARLY
            codes[each] = (
                channel_code(sections, scale, isa.SLOTS - len(closing), ending, self.faithful) + closing
            )
        last = max(lit, key=lambda each: ticks(codes[each]))
        codes[last] = (*codes[last][:-1], End(interrupt=interrupt, reset=codes[last][-1] == End(reset=True)))
        return tuple(codes)

    def _words(self, codes: Sequence[Code]) -> tuple[isa.Words, ...]:
        return tuple(map(words_of, codes, self.engines))

    def _looping(self, timeline: Timeline, sync: Literal["lead", "follow"] | None) -> tuple[Code, ...]:
        loop = _hurried(timeline.loop) if sync == "follow" else timeline.loop
        peers = self._must_meet(timeline)
        moving = [each for each in range(len(self.scales)) if len(levels_of(loop, each)) > 1]
        engines = Peer(sum(self.engines[each] for each in moving))
        keeper = self._keeper(loop, moving) if moving and sync != "follow" else None
        codes = []
        for each, scale in enumerate(self.scales):
            if each not in moving:
                codes.append(self._resting(timeline, each, peers))
                continue
            meeting = meeting_of(engines) if peers or sync else None
            if sync == "follow":
                meeting = Trigger(wait=Peer.EXT)
            elif sync and each == keeper:
                meeting = Trigger(engines | Peer.EXT, engines)
            lap = Cycle(sections_of(loop, each, peers), FOR_EVER, meeting)
            ending = Ending.EXACT if each == keeper or not meeting else Ending.EARLY
            sections = (*sections_of(timeline.intro, each, peers), lap)
            codes.append(channel_code(sections, scale, isa.SLOTS, ending, self.faithful))
        return tuple(codes)

    def _resting(self, timeline: Timeline, channel: int, peers: Sequence[Peer]) -> Code:
        """The code of an output that stands still while the others loop."""
        if not timeline.peak[channel]:
            return ()
        scale, (level,) = self.scales[channel], levels_of(timeline.loop, channel)
        closing = (SetPwm(scale.pwm_of(level)), End())
        if levels_of(timeline.intro, channel) <= {level}:
            return closing
        sections = sections_of(timeline.intro, channel, peers)
        return channel_code(sections, scale, isa.SLOTS - len(closing), Ending.NEAR, self.faithful) + closing

    def _must_meet(self, timeline: Timeline) -> list[Peer]:
        """Engines that run the very same words stay together by themselves. Any others meet by triggers."""
        ramps = [*timeline.intro.written(), *timeline.loop.written()]
        channels = {
            (*(color[each] for ramp in ramps for color in ramp[1:]), timeline.final[each])
            for each in range(len(self.scales))
        }
        return self.engines if sum(len(set(levels[:-1])) > 1 for levels in channels) > 1 else []

    @staticmethod
    def _keeper(steps: Steps, channels: Sequence[int]) -> int:
        """The channel that keeps time for the others, which can take a word: the one that has least to do."""

        def work(channel: int) -> float:
            levels = [color[channel] for ramp in steps.written() for color in ramp[1:]]
            return float(np.sqrt(np.abs(np.diff(levels))).sum())

        return min(channels, key=work)


def _hurried(loop: Steps) -> Steps:
    """A follower's lap: the rest at its end is cut short and, if that is not enough, what leads up to it is faster."""
    period, last = loop.duration, loop[-1]
    rest = last.duration if _holds(Steps([last])) else 0.0
    if (lacking := _HEAD_START * period - rest) <= 0:
        return loop.between(0, (1 - _HEAD_START) * period)
    begin, pace = (1 - _HURRIED) * period - rest, 1 - lacking / (_HURRIED * period)
    tail = loop.between(begin, period - rest).mapped(
        lambda ramp: [ramp._replace(duration=ramp.duration * pace)]
    )
    return Steps([*loop.between(0, begin), *tail])


def _holds(steps: Steps) -> bool:
    return all(len(levels_of(steps, channel)) == 1 for channel in range(3))
