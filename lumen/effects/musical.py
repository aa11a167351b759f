"""Effects whose times count beats."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

from lumen.effects.color import BLACK
from lumen.effects.compose import EffectLike, as_effect
from lumen.effects.effect import Effect, call_text
from lumen.effects.lazy import lazy
from lumen.effects.live import Drawn
from lumen.effects.places import Place
from lumen.effects.spread import Formula, Spread, share_at
from lumen.effects.steps import Ramp, Steps
from lumen.effects.timeline import Timeline
from lumen.errors import InputError, quoted

_HAIR = 1e-6  # beats


@dataclass(frozen=True, repr=False)
class Musical(Effect):
    """One light's share of `on_beat(whole)` or, with `bars`, of `on_bar(whole)`."""

    share: Timeline | Drawn
    bars: bool
    whole: Effect = field(compare=False)
    ends_after: float = 0.0  # the beats until a finite `whole` has ended, on all of its lights

    @property
    def text(self) -> str:
        return _text(self.whole, self.bars)

    @property
    def size(self) -> int:
        return self.share.size if isinstance(self.share, Timeline) else 0

    @lazy
    def rest(self) -> Timeline:
        """What it shows before its first beat, and while there is no pulse."""
        share = self.share
        return Timeline(final=share.final if isinstance(share, Timeline) and share.finite else BLACK)

    @lazy
    def only_steps(self) -> bool:
        """Whether its colour changes on whole beats and nowhere else, which leaves a chip's engine nothing to do."""
        if not isinstance(share := self.share, Timeline):
            return False
        ramps = chain(share.intro.written(), share.loop.written())
        return all(ramp.start == ramp.end and abs(math.remainder(ramp.duration, 1)) < _HAIR for ramp in ramps)

    def course(self, per_bar: int) -> Timeline | Drawn:
        """What it does, beat after beat. A finite effect has become a loop of whole beats or bars."""
        share = self.share
        if not (isinstance(share, Timeline) and share.finite):
            return share
        unit = per_bar if self.bars else 1
        if unit not in self._loops:
            pause = math.ceil(self.ends_after / unit - _HAIR) * unit - share.intro.duration
            held = [Ramp(pause, share.final, share.final)] if pause > _HAIR else []
            self._loops[unit] = Timeline(loop=Steps([*share.intro, *held]))
        return self._loops[unit]

    def keeps_to_bars(self, per_bar: int) -> bool:
        """Whether each lap begins on a bar line, or each bar with a lap."""
        course = self.course(per_bar)
        if not (self.bars and isinstance(course, Timeline) and course.period):
            return self.bars
        shorter, longer = sorted((course.period, per_bar))
        return abs(math.remainder(longer, shorter)) < _HAIR

    @lazy
    def _loops(self) -> dict[int, Timeline]:
        return {}


def on_beat(effect: EffectLike) -> Effect:
    """`effect` in time with the music: its times count beats, and it starts on one.

    A loop keeps its length in beats. A finite effect starts again on the next beat after its end.
    """
    return _in_time(as_effect(effect), bars=False)


def on_bar(effect: EffectLike) -> Effect:
    """As `on_beat`, but from the first beat of a bar. Its times still count beats."""
    return _in_time(as_effect(effect), bars=True)


def in_step(shares: Sequence[Effect]) -> list[Effect]:
    """A group's shares, with each finite effect waiting for its last light before it starts again."""
    longest: dict[int, float] = {}
    for each in shares:
        if isinstance(each, Musical):
            longest[id(each.whole)] = max(each.ends_after, longest.get(id(each.whole), 0.0))
    return [
        replace(each, ends_after=longest[id(each.whole)]) if isinstance(each, Musical) else each
        for each in shares
    ]


def _in_time(effect: Effect, *, bars: bool) -> Effect:
    if isinstance(effect, Spread):
        return Formula(_share, (effect, bars), _text(effect, bars), effect.size)
    return _musical(effect, bars, effect)


def _share(place: Place, effect: Effect, bars: bool) -> Musical:
    return _musical(share_at(effect, place), bars, effect)


def _musical(share: Effect, bars: bool, whole: Effect) -> Musical:
    if not isinstance(share, Timeline | Drawn):
        why = "is in time with the music already" if isinstance(share, Musical) else "has no times to count"
        raise InputError(f"{quoted(share)} {why}, so it cannot be part of {_name(bars)}()")
    return Musical(share, bars, whole, (isinstance(share, Timeline) and share.duration) or 0.0)


def _name(bars: bool) -> str:
    return "on_bar" if bars else "on_beat"


def _text(effect: Effect, bars: bool) -> str:
    return call_text(_name(bars), effect)
