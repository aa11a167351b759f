"""Colours that move through a palette, or over the lights of a group."""

import math
from collections.abc import Sequence
from itertools import pairwise

from lumen.effects.color import BLACK, WHITE, Color
from lumen.effects.compose import delay, lagging, repeat
from lumen.effects.effect import Effect, call_text, is_color, number, seconds, whole
from lumen.effects.palette import PALETTES, Palette, PaletteLike
from lumen.effects.places import Place
from lumen.effects.shapes import looped, solid
from lumen.effects.spread import Formula, Spread
from lumen.effects.steps import Ramp, Steps
from lumen.effects.timeline import Timeline

_USUAL_TAIL = 0.6  # of a lap
_LONGEST_HEAD = 1 / 6  # of a lap, so that a comet has a front and a back on few lights too

_SPARKS = 3  # in a light's loop, which is as many as the 16 words of an LP5521 hold
_LONGEST_SPARK = 0.6  # seconds


def cycle(palette: PaletteLike = "rainbow", period: float = 8.0, times: int | None = None) -> Timeline:
    """Through the palette's colours and back to the first, in each `period`."""
    palette, period = Palette(palette), seconds("period", period)
    return looped(_wheel(palette.colors, period), times, "cycle", _Text(palette), period=period)


def gradient(
    palette: PaletteLike = "rainbow", period: float | None = None, duration: float | None = None
) -> Spread:
    """The palette from a group's first light to its last. With a `period`, it flows along once in that time."""
    palette, period = Palette(palette), None if period is None else seconds("period", period)
    duration = None if duration is None else seconds("duration", duration)
    label = call_text("gradient", _Text(palette), period=period, duration=duration)
    size = len(palette) + 1 if period else 1
    return Formula(_gradient, (palette, period, duration), label, size, finite=duration is not None)


def _gradient(place: Place, palette: Palette, period: float | None, duration: float | None) -> Effect:
    if period is None:
        return solid(palette.at(place.along), duration)
    # What flows forwards passes each light back to front.
    passing = Timeline(loop=Steps(_wheel([palette[0], *palette.colors[:0:-1]], period)))
    flow = lagging(passing, place.turn * period)
    if duration is None:
        return flow
    steps = flow.loop.repeated(math.ceil(duration / period)).between(0, duration)
    return Timeline(steps, final=steps.last.end, finite=True)


def comet(
    color: PaletteLike = WHITE, period: float = 2.0, tail: float | None = None, times: int | None = None
) -> Spread:
    """A bright head that laps a group once in each `period`, with a tail that is `tail` lights long.

    The tail is a little over half of the group unless given. With `times`, it comes out of the dark and leaves again.
    """
    palette, period = _colors(color), seconds("period", period)
    tail = None if tail is None else number("tail", tail, 0, 1000, "lights")
    times = None if times is None else whole("times", times)
    label = call_text("comet", _brief(palette), period=period, tail=tail, times=times)
    return Formula(_comet, (palette, period, tail, times), label, size=4, finite=times is not None)


def _comet(place: Place, palette: Palette, period: float, tail: float | None, times: int | None) -> Effect:
    color, head = palette.at(place.along), min(1 / place.count, _LONGEST_HEAD)
    fading = min(_USUAL_TAIL if tail is None else tail / place.count, 1 - head)
    parts = (head, BLACK, color), (fading, color, BLACK), (1 - head - fading, BLACK, BLACK)
    passing = Timeline(loop=Steps(Ramp(share * period, *ends) for share, *ends in parts if share > 1e-9))
    if times is None:
        return lagging(passing, (place.turn - head) * period)  # the head starts on the first light
    return delay(repeat(passing, times), place.turn * period)


def sparkle(color: PaletteLike = WHITE, rate: float = 0.7, seed: int = 0) -> Spread:
    """Each light glints at moments of its own, `rate` times a second. Another `seed` gives other moments."""
    palette, rate = _colors(color), number("rate", rate, 0.001, 50, "glints a second")
    seed = whole("seed", seed, -(2**53), 2**53)
    label = call_text("sparkle", _brief(palette), rate=rate, seed=seed or None)
    return Formula(_sparkle, (palette, rate, seed), label, size=2 * _SPARKS + 1)


def _sparkle(place: Place, palette: Palette, rate: float, seed: int) -> Effect:
    from random import Random

    dice, period = Random(f"{seed} {place.index}"), _SPARKS / rate
    length = min(_LONGEST_SPARK, 0.45 / rate)
    gaps = [dice.uniform(0.1, 1) for _ in range(_SPARKS)]
    ramps = []
    for spark, gap in enumerate(gaps):
        color = dice.choice(palette.colors).scaled(dice.uniform(0.7, 1) if spark else 1)
        rest = gap / sum(gaps) * (period - _SPARKS * length)
        ramps += [Ramp(length, color, BLACK), Ramp(rest, BLACK, BLACK)]
    return lagging(Timeline(loop=Steps(ramps)), dice.random() * period)


def _wheel(colors: Sequence[Color], period: float) -> list[Ramp]:
    return [Ramp(period / len(colors), *ends) for ends in pairwise([*colors, colors[0]])]


def _colors(given: PaletteLike) -> Palette:
    """A colour as a palette of one. What could be either, or is neither, is read as a colour."""
    named = isinstance(given, Palette) or (isinstance(given, str) and given.strip().lower() in PALETTES)
    return Palette(Color(given) if is_color(given) and not named else given)  # type: ignore[arg-type]


def _brief(palette: Palette) -> object:
    if len(palette) == 1:
        return palette[0]
    return _Text(f"Palette({palette})" if len(palette) == 3 and not palette.name else palette)


class _Text(str):
    """Stands in a call's text as it is, without quotes."""

    __repr__ = str.__str__
