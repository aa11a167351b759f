"""`paint`: a group's colours as a Python function of time and place."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeAlias, overload, runtime_checkable

from lumen.effects.color import WHITE, Color, ColorLike
from lumen.effects.effect import Effect, seconds
from lumen.effects.lazy import lazy
from lumen.effects.live import Drawn, Followable, follow
from lumen.effects.places import Place
from lumen.effects.sampling import sampled
from lumen.effects.spread import Formula, Spread
from lumen.effects.steps import Ramp, Steps
from lumen.effects.timeline import Timeline
from lumen.errors import InputError, quoted

Painter: TypeAlias = Callable[[float, Place], ColorLike]


@runtime_checkable
class Paintable(Followable, Protocol):
    """As much of a signal as `paint` needs."""

    def timed(self) -> "Paintable": ...
    def map(self, change: Callable[[Any], Any], /) -> "Paintable": ...


@overload
def paint(painter: Painter, period: float | None = None) -> Spread: ...
@overload
def paint(painter: Callable[[float, Place, Any], ColorLike], *, signal: Paintable) -> Spread: ...
def paint(
    painter: Callable[..., ColorLike], period: float | None = None, *, signal: Paintable | None = None
) -> Spread:
    """Show `painter(t, place)` on each light: a colour, or a level of white. `t` is the seconds since it began.

    The host calls it for every frame. With a `period` it is a loop, which is sampled once and then compiled.
    With a `signal`, it is `painter(t, place, value)`, and is called only when the signal has a new value.
    """
    if not callable(painter):
        raise InputError(
            f"paint takes a function, as in paint(lambda t, place: ...), and not {quoted(painter)}"
        )
    name = getattr(painter, "__name__", type(painter).__name__)
    if signal is not None:
        if period is not None:
            raise InputError("paint takes a period or a signal, and not both: a loop is sampled only once")
        if not isinstance(signal, Paintable):
            raise InputError(
                f"paint takes a signal, such as stage.audio.level, and {quoted(signal)} is not one"
            )
        label = f"paint({name}, signal={signal})"
        return Formula(_followed, (painter, signal.timed()), label, size=0)
    if period is None:
        return Formula(_drawn, (painter, label := f"paint({name})"), label, size=0)
    period = seconds("period", period)
    return PaintedLoop(painter, period, f"paint({name}, period={period:g})")


@dataclass(frozen=True, repr=False, eq=False)
class PaintedLoop(Spread):
    """A painter's first `period` seconds, as a loop. Its draft holds each light at its first colour."""

    painter: Painter
    period: float
    label: str

    size = 1  # as far as can be known before it is sampled
    finite = False

    @property
    def text(self) -> str:
        return self.label

    @lazy
    def draft(self) -> Spread:
        return Formula(_first_color, (self.painter, self.period), self.label)

    def prepare(self, place: Place) -> Iterator[None]:
        ramps = yield from sampled(partial(_color, self.painter, place), self.period)
        self._shares.setdefault(place, Timeline(loop=ramps, label=self.label))

    def _lower(self, place: Place) -> Effect:
        for _ in self.prepare(place):
            pass
        return self._shares[place]


def _drawn(place: Place, painter: Painter, label: str) -> Effect:
    return Drawn(partial(_color, painter, place), label)


def _followed(place: Place, painter: Callable[..., ColorLike], timed: Paintable) -> Effect:
    return follow(timed.map(lambda latest: _color(painter, place, *latest)))


def _first_color(place: Place, painter: Painter, period: float) -> Effect:
    color = _color(painter, place, 0.0)
    return Timeline(loop=Steps([Ramp(period, color, color)]))


def _color(painter: Callable[..., ColorLike], place: Place, t: float, *heard: object) -> Color:
    value = painter(t, place, *heard)
    if isinstance(value, int | float):
        return WHITE.scaled(value)
    try:
        return Color(value)
    except InputError as error:
        raise InputError(f"paint's function gave {quoted(value)} at {t:g} s: {error}") from None
