"""The one form that every timed effect lowers to, and so the one input of the compilers."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, count

from lumen.effects.color import BLACK, Color
from lumen.effects.effect import MAX_SECONDS, MIN_SECONDS, Effect, call_text
from lumen.effects.lazy import lazy
from lumen.effects.steps import Ramp, Repeat, Steps, brightest
from lumen.errors import InputError

MAX_KEYFRAMES = 20_000  # as written; what is derived from a timeline may have a few times more
MAX_NESTING = 16


@dataclass(frozen=True, repr=False)
class Timeline(Effect):
    """`intro` plays once. Then `loop` plays for ever or, if there is none, the light stays at `final`.

    A `finite` timeline has no loop, and has ended when its intro has.
    """

    intro: Steps = field(default_factory=Steps)
    loop: Steps = field(default_factory=Steps)
    final: Color = BLACK
    finite: bool = False
    label: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        if max(self.intro.depth, self.loop.depth) > MAX_NESTING:
            raise InputError(f"repeats may nest {MAX_NESTING} deep")
        if self.span > MAX_SECONDS + MIN_SECONDS:  # cutting ramps up may add a rounding error
            raise InputError(
                "an effect, or its loop, may last a year at most; leave out times= to go on for ever"
            )
        if (self.loop and self.loop.duration < MIN_SECONDS * 0.999) or (self.finite and self.span <= 0):
            raise InputError(f"an effect, or its loop, must last at least {MIN_SECONDS} seconds")

    def __hash__(self) -> int:
        return self._hash

    @lazy
    def _hash(self) -> int:
        return hash((self.intro, self.loop, self.final, self.finite))

    @lazy
    def text(self) -> str:
        if self.label:
            return self.label
        parts = _texts(self.intro)
        if self.loop:
            parts.append(f"repeat({_sequence(_texts(self.loop))})")
        elif not self.finite:
            parts.append(call_text("solid", self.final))
        else:
            parts = _texts(self.intro, self.final)
        return _sequence(parts)

    @property
    def duration(self) -> float | None:
        """When it ends, or None if it never does."""
        return self.intro.duration if self.finite else None

    @property
    def period(self) -> float | None:
        return self.loop.duration if self.loop else None

    @property
    def size(self) -> int:
        """How many ramps are written down, counting a repeated one once."""
        return self.intro.size + self.loop.size

    @property
    def span(self) -> float:
        """The time that holds all of it: the intro and one lap of the loop."""
        return self.intro.duration + self.loop.duration

    @lazy
    def steady(self) -> Color | None:
        """The one colour that it shows for as long as it lasts, if there is only one."""
        steps = self.loop or self.intro
        color = steps.last.end if steps else self.final
        if color != self.final and not self.loop and not self.finite:
            return None
        ramps = chain(self.intro.written(), self.loop.written())
        return color if all(ramp.start == color == ramp.end for ramp in ramps) else None

    @lazy
    def peak(self) -> Color:
        """The highest level of each channel."""
        highest = (steps.extremes[1] for steps in (self.intro, self.loop) if steps)
        return Color(*map(max, zip(self.final, *highest, strict=True)))

    def at(self, t: float) -> Color:
        """The colour at `t` seconds. At a jump it is the new colour."""
        lead_in = self.intro.duration
        if t < lead_in and self.intro:
            return self.intro.at(t)
        if period := self.period:
            return self.loop.at(t, lead_in + max(int((t - lead_in) // period), 0) * period)
        return self.final

    def played(self, since: float = 0.0) -> Iterator[tuple[float, Ramp]]:
        """Each ramp with its start, from the one under way at `since`. Endless if there is a loop."""
        lead_in = self.intro.duration
        if since < lead_in:
            yield from self.intro.played(since)
        if period := self.period:
            for lap in count(max(int((since - lead_in) // period), 0)):
                yield from self.loop.played(since, lead_in + lap * period)

    def after(self, t: float) -> "Timeline":
        """What is left after `t` seconds. A loop is turned so that it starts there."""
        lead_in = self.intro.duration
        if t <= 0:
            return self
        if t < lead_in - MIN_SECONDS:
            return replace(self, intro=self.intro.between(t, lead_in), label="")
        if not (period := self.period):
            return Timeline(final=self.final)
        phase = max(t - lead_in, 0) % period
        return Timeline(loop=Steps([*self.loop.between(phase, period), *self.loop.between(0, phase)]))

    def mapped(self, change: Callable[[Ramp], Iterable[Ramp]], final: Color) -> "Timeline":
        """The same structure, with each ramp replaced by what `change` makes of it."""
        return Timeline(self.intro.mapped(change), self.loop.mapped(change), final, self.finite)

    @lazy
    def grey(self) -> "Timeline":
        """What a one-output light shows: the brightest channel, in all three."""
        return self.mapped(brightest, Color(self.final.brightness))

    def labelled(self, label: str) -> "Timeline":
        """The same timeline, with `label` as its text form."""
        return replace(self, label=label)


def _texts(steps: Steps, final: Color | None = None) -> list[str]:
    """Effect texts that play `steps` in turn: `keyframes` for each run of ramps, `repeat` between them."""
    texts: list[str] = []
    frames: list[tuple[float, Color]] = []
    for step in steps:
        if isinstance(step, Repeat):
            texts += [call_text("keyframes", frames)] if frames else []
            texts.append(f"repeat({_sequence(_texts(step.body))}, times={step.times})")
            frames = []
            continue
        t = frames[-1][0] if frames else 0.0
        frames += [] if frames[-1:] == [(t, step.start)] else [(t, step.start)]
        frames.append((t + step.duration, step.end))
    if final is not None and not frames:
        return [f"sequence({', '.join(texts)}, {call_text('solid', final, duration=MIN_SECONDS)})"]
    if final is not None and final != frames[-1][1]:
        frames.append((frames[-1][0], final))
    return [*texts, call_text("keyframes", frames)] if frames else texts


def _sequence(texts: list[str]) -> str:
    return texts[0] if len(texts) == 1 else f"sequence({', '.join(texts)})"
