"""Effects made of other effects. Made of an effect of a group, they apply to each light's share of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain
from typing import Any, TypeAlias, overload

from lumen.effects.color import BLACK, Color, ColorLike
from lumen.effects.effect import Effect, call_text, is_color, literal, number, seconds, whole
from lumen.effects.live import Drawn
from lumen.effects.palette import Palette
from lumen.effects.places import Place
from lumen.effects.shapes import solid
from lumen.effects.spread import Formula, Spread, ends, share_at, size_of
from lumen.effects.steps import Ramp, Steps
from lumen.effects.timeline import MAX_KEYFRAMES, Timeline
from lumen.errors import InputError, quoted

EffectLike: TypeAlias = Effect | ColorLike | Sequence[Effect | ColorLike]
Timed: TypeAlias = Timeline | ColorLike

MIN_LAP = 1e-5  # seconds; less than a period of the fastest PWM that any of the chips has
MAX_ITEMS = 512  # of a list, which is as many lights as a board may have


@overload
def sequence(*effects: Timed) -> Timeline: ...
@overload
def sequence(*effects: EffectLike) -> Effect: ...
def sequence(*effects: EffectLike) -> Effect:
    """One effect after another. Only the last may be endless."""
    if not effects:
        raise InputError("a sequence needs at least one effect")
    parts: list[Effect] = []
    size = 0
    for effect in effects:
        part = _part(effect, "sequence")
        if (size := size + size_of(part)) > MAX_KEYFRAMES:
            raise InputError(f"an effect may have {MAX_KEYFRAMES} keyframes; use repeat() for what recurs")
        if parts and not ends(parts[-1]):
            way_out = (
                "use repeat(..., times=)" if isinstance(parts[-1], Spread) else "give it times= or duration="
            )
            raise InputError(f"{quoted(parts[-1])} never ends, so nothing can follow it; {way_out}")
        parts.append(part)
    label, last = call_text("sequence", *parts), parts[-1]
    if any(isinstance(part, Spread) for part in parts):
        return _on_each(sequence, parts, label, ends(last))
    intro = Steps(chain.from_iterable(part.intro for part in parts if isinstance(part, Timeline)))
    return _joined(intro, last, label)


@overload
def repeat(effect: Timed, times: int | None = None) -> Timeline: ...
@overload
def repeat(effect: EffectLike, times: int | None = None) -> Effect: ...
def repeat(effect: EffectLike, times: int | None = None) -> Effect:
    """`effect` again and again, or `times` times. Of a looping effect, that many laps."""
    part = _part(effect, "repeat")
    times = None if times is None else whole("times", times)
    label = call_text("repeat", part, times=times)
    if isinstance(part, Spread):
        return _on_each(_repeat_share, [part, times], label, times is not None)
    timeline = _timed(part, "repeat")
    if times is None:
        return Timeline(loop=timeline.intro, label=label) if timeline.finite else timeline.labelled(label)
    if timeline.finite:
        steps = timeline.intro.repeated(times)
        return _slow_enough(Timeline(steps, final=timeline.final, finite=True, label=label))
    if not timeline.loop:
        raise InputError(f"{quoted(timeline)} never ends and has no loop to count; give it a duration=")
    steps = Steps([*timeline.intro, *timeline.loop.repeated(times)])
    return Timeline(steps, final=timeline.loop.last.end, finite=True, label=label)


def _repeat_share(share: Timeline, times: int | None) -> Timeline:
    """A group's loop ends dark, or a comet would stay frozen where its last lap ended."""
    laps = repeat(share, times)
    return replace(laps, final=BLACK, label="") if laps.finite and not share.finite else laps


@overload
def delay(effect: Timed, duration: float) -> Timeline: ...
@overload
def delay(effect: EffectLike, duration: float) -> Effect: ...
def delay(effect: EffectLike, duration: float) -> Effect:
    """Dark for `duration` seconds, and then `effect`."""
    part, duration = _part(effect, "delay"), seconds("duration", duration, zero=True)
    label = call_text("delay", part, duration)
    if isinstance(part, Spread):
        return _on_each(delay, [part, duration], label, part.finite)
    intro = part.intro if isinstance(part, Timeline) else Steps()
    return _joined(Steps([Ramp(duration, BLACK, BLACK), *intro]) if duration else intro, part, label)


@overload
def scale(effect: Timed, level: float = 1.0, time: float = 1.0) -> Timeline: ...
@overload
def scale(effect: EffectLike, level: float = 1.0, time: float = 1.0) -> Effect: ...
def scale(effect: EffectLike, level: float = 1.0, time: float = 1.0) -> Effect:
    """`effect` with its levels times `level` (0..1) and its times `time` times as long."""
    part = _part(effect, "scale")
    level, time = number("level", level, 0, 1), number("time", time, 1e-3, 1e6)
    label = call_text("scale", part, level=level, time=time)
    if isinstance(part, Spread):
        return _on_each(scale, [part, level, time], label, part.finite)
    if isinstance(part, Drawn):
        return Drawn(lambda t: part.color_at(t / time).scaled(level), label)
    dimmed = cache(lambda color: color.scaled(level))  # so that ramps go on sharing their colours
    scaled = part.mapped(
        lambda ramp: [Ramp(ramp.duration * time, dimmed(ramp.start), dimmed(ramp.end))], dimmed(part.final)
    )
    return _slow_enough(scaled).labelled(label)


@dataclass(frozen=True, repr=False)
class Chase(Spread):
    """One timeline, staggered over the lights of a group."""

    timeline: Timeline
    step: float | None

    @property
    def text(self) -> str:
        return call_text("chase", self.timeline, step=self.step)

    @property
    def size(self) -> int:
        return self.timeline.size

    @property
    def finite(self) -> bool:
        return self.timeline.finite

    def member(self, index: int, members: int) -> Timeline:
        """The share of the light at `index` in a group of `members`."""
        return _timed(self.on(Place.in_row(index, members)), "chase")

    def _lower(self, place: Place) -> Timeline:
        lap = self.timeline.period or self.timeline.span
        return lagging(self.timeline, place.index * (lap / place.count if self.step is None else self.step))


def chase(effect: EffectLike, step: float | None = None) -> Chase:
    """`effect` on each light of a group, `step` seconds after the one before: evenly spread unless given."""
    return Chase(_timed(effect, "chase"), None if step is None else seconds("step", step, zero=True))


def lagging(timeline: Timeline, lag: float) -> Timeline:
    """The timeline, `lag` seconds behind."""
    if timeline.period and not timeline.intro:
        # Turning the loop, rather than delaying it, leaves a form that every engine can hold.
        return timeline.after(-lag % timeline.period)
    return delay(timeline, lag)


def as_effect(effect: EffectLike) -> Effect:
    """An effect as it is, a colour as `solid`, and a list as one item for each light of a group."""
    if isinstance(effect, Effect):
        return effect
    if isinstance(effect, Palette):
        raise InputError(f"a palette is not an effect; show cycle({effect}) or gradient({effect})")
    if is_color(effect):
        return solid(effect)  # type: ignore[arg-type]
    if not 0 < len(effect) <= MAX_ITEMS:  # type: ignore[arg-type]
        raise InputError(f"a list has 1 to {MAX_ITEMS} colours or effects, one for each light of a group")
    items = [as_effect(item) for item in effect]  # type: ignore[union-attr]
    return Formula(_item, tuple(items), literal(items), max(map(size_of, items)), all(map(ends, items)))


def _item(place: Place, *items: Effect) -> Effect:
    return share_at(items[place.index % len(items)], place)


def _on_each(combine: Callable[..., Effect], args: Sequence[object], label: str, finite: bool) -> Spread:
    """`combine(*args)` on each light, with that light's share in place of each effect of a group."""
    made_on_the_way = sum(arg.size for arg in args if isinstance(arg, Spread))
    size = made_on_the_way + sum(arg.size for arg in args if isinstance(arg, Timeline))
    return Formula(_combined, (combine, *args), label, size, finite)


def _combined(place: Place, combine: Callable[..., Effect], *args: Any) -> Effect:
    return combine(*(share_at(arg, place) for arg in args))


def _joined(intro: Steps, last: Effect, label: str) -> Effect:
    """`intro`, which includes any intro of `last`, and then the rest of `last`."""
    if isinstance(last, Timeline):
        return Timeline(intro, last.loop, last.final, last.finite, label)
    assert isinstance(last, Drawn)

    def color_at(t: float) -> Color:
        return intro.at(t) if t < intro.duration else last.color_at(t - intro.duration)

    return Drawn(color_at, label)


def _slow_enough(timeline: Timeline) -> Timeline:
    if (lap := min(timeline.intro.shortest_lap, timeline.loop.shortest_lap)) < MIN_LAP * 0.999:
        raise InputError(
            f"this repeats every {lap:.3g} s, which no light can show; a lap must last at least {MIN_LAP:.5f} s"
        )
    return timeline


def _part(effect: EffectLike, within: str) -> Timeline | Spread | Drawn:
    part = as_effect(effect)
    return part if isinstance(part, Spread | Drawn) else _timed(part, within)


def _timed(effect: EffectLike, within: str) -> Timeline:
    timeline = as_effect(effect)
    if not isinstance(timeline, Timeline):
        kind = "the effect of one light" if isinstance(timeline, Spread) else "timed effects only"
        kind += "; put on_beat() or on_bar() on the outside" * timeline.text.startswith(
            ("on_beat(", "on_bar(")
        )
        raise InputError(f"{quoted(timeline)} cannot be part of {within}(), which takes {kind}")
    return timeline
