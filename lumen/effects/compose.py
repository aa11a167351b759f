"""Effects made of other effects."""

from dataclasses import dataclass, field
from functools import cache
from itertools import chain
from typing import TypeAlias

from lumen.effects.color import BLACK, ColorLike
from lumen.effects.effect import Effect, call_text, number, seconds, whole
from lumen.effects.shapes import solid
from lumen.effects.steps import Ramp, Steps
from lumen.effects.timeline import MAX_KEYFRAMES, Timeline
from lumen.errors import InputError, quoted

EffectLike: TypeAlias = Effect | ColorLike

MIN_LAP = 1e-5  # seconds; less than a period of the fastest PWM that any of the chips has


def sequence(*effects: EffectLike) -> Timeline:
    """One effect after another. Only the last may be endless."""
    if not effects:
        raise InputError("a sequence needs at least one effect")
    parts: list[Timeline] = []
    size = 0
    for effect in effects:
        part = _timed(effect, "sequence")
        if (size := size + part.size) > MAX_KEYFRAMES:
            raise InputError(f"an effect may have {MAX_KEYFRAMES} keyframes; use repeat() for what recurs")
        if parts and not parts[-1].finite:
            raise InputError(
                f"{quoted(parts[-1])} never ends, so nothing can follow it; give it times= or duration="
            )
        parts.append(part)
    intro, last = Steps(chain.from_iterable(part.intro for part in parts)), parts[-1]
    return Timeline(intro, last.loop, last.final, last.finite, call_text("sequence", *parts))


def repeat(effect: EffectLike, times: int | None = None) -> Timeline:
    """`effect` again and again, or `times` times. Of a looping effect, that many laps."""
    timeline = _timed(effect, "repeat")
    times = None if times is None else whole("times", times)
    label = call_text("repeat", timeline, times=times)
    if times is None:
        return Timeline(loop=timeline.intro, label=label) if timeline.finite else timeline.labelled(label)
    if timeline.finite:
        steps = timeline.intro.repeated(times)
        return _slow_enough(Timeline(steps, final=timeline.final, finite=True, label=label))
    if not timeline.loop:
        raise InputError(f"{quoted(timeline)} never ends and has no loop to count; give it a duration=")
    steps = Steps([*timeline.intro, *timeline.loop.repeated(times)])
    return Timeline(steps, final=timeline.loop.last.end, finite=True, label=label)


def delay(effect: EffectLike, duration: float) -> Timeline:
    """Dark for `duration` seconds, and then `effect`."""
    timeline, duration = _timed(effect, "delay"), seconds("duration", duration, zero=True)
    intro = Steps([Ramp(duration, BLACK, BLACK), *timeline.intro]) if duration else timeline.intro
    return Timeline(
        intro, timeline.loop, timeline.final, timeline.finite, call_text("delay", timeline, duration)
    )


def scale(effect: EffectLike, level: float = 1.0, time: float = 1.0) -> Timeline:
    """`effect` with its levels times `level` (0..1) and its times `time` times as long."""
    timeline = _timed(effect, "scale")
    level, time = number("level", level, 0, 1), number("time", time, 1e-3, 1e6)
    dimmed = cache(lambda color: color.scaled(level))  # so that ramps go on sharing their colours
    scaled = timeline.mapped(
        lambda ramp: [Ramp(ramp.duration * time, dimmed(ramp.start), dimmed(ramp.end))],
        dimmed(timeline.final),
    )
    return _slow_enough(scaled).labelled(call_text("scale", timeline, level=level, time=time))


@dataclass(frozen=True, repr=False)
class Chase(Effect):
    """One timeline, staggered over the lights of a group."""

    timeline: Timeline
    step: float | None
    _shares: dict[tuple[int, int], Timeline] = field(default_factory=dict, init=False, compare=False)

    @property
    def text(self) -> str:
        return call_text("chase", self.timeline, step=self.step)

    def member(self, index: int, members: int) -> Timeline:
        """The share of the light at `index` in a group of `members`. It is worked out only once."""
        if (index, members) not in self._shares:
            self._shares.setdefault((index, members), self._share(index, members))
        return self._shares[index, members]

    def _share(self, index: int, members: int) -> Timeline:
        timeline = self.timeline
        lag = index * ((timeline.period or timeline.span) / members if self.step is None else self.step)
        if timeline.period and not timeline.intro:
            # Turning the loop, rather than delaying it, leaves a form that every engine can hold.
            return timeline.after(-lag % timeline.period)
        return delay(timeline, lag)


def chase(effect: EffectLike, step: float | None = None) -> Chase:
    """`effect` on each light of a group, `step` seconds after the one before: evenly spread unless given."""
    return Chase(_timed(effect, "chase"), None if step is None else seconds("step", step, zero=True))


def share_of(effect: Effect, index: int, members: int) -> Effect:
    """What the light at `index` shows when a group of `members` shows `effect`."""
    return effect.member(index, members) if isinstance(effect, Chase) else effect


def size_of(effect: object) -> int:
    """The ramps of a timed effect, and 0 for anything else. Cutting, hashing or comparing it takes that long."""
    timeline = effect.timeline if isinstance(effect, Chase) else effect
    return timeline.size if isinstance(timeline, Timeline) else 0


def as_effect(effect: EffectLike) -> Effect:
    """An effect as it is, and a colour as `solid`."""
    return effect if isinstance(effect, Effect) else solid(effect)


def _slow_enough(timeline: Timeline) -> Timeline:
    if (lap := min(timeline.intro.shortest_lap, timeline.loop.shortest_lap)) < MIN_LAP * 0.999:
        raise InputError(
            f"this repeats every {lap:.3g} s, which no light can show; a lap must last at least {MIN_LAP:.5f} s"
        )
    return timeline


def _timed(effect: EffectLike, within: str) -> Timeline:
    timeline = as_effect(effect)
    if not isinstance(timeline, Timeline):
        raise InputError(f"{quoted(timeline)} cannot be part of {within}(), which takes timed effects only")
    return timeline
