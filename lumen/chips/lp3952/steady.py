"""The codes of a steady colour that has the generator to itself.

The three outputs share the LOG bit. Taking the better curve afresh at each gain would make an output brighter now and
then as the light is dimmed. So the gain is walked down from 1, and no output is ever let rise on the way.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from lumen.chips.caches import cached
from lumen.chips.dimming import hue_error
from lumen.chips.lp3952.setup import Sink
from lumen.chips.lp3952.sinks import codes_on
from lumen.effects import Color
from lumen.effects.color import decode, encode

_GAMMA = 2.4  # of the sRGB curve
_HUE_WEIGHT = 0.1


class Steady(NamedTuple):
    log: int
    codes: tuple[int, ...]


def steady(color: Color, undimmed: tuple[Sink, ...], sinks: tuple[Sink, ...], gain: float) -> Steady:
    """The setting for `sinks`, which are what `gain` and any ceiling have made of `undimmed`."""
    found = _best(color, undimmed, 1.0, [sink.most_code for sink in undimmed])
    for each in _gains(color, undimmed, gain):
        found = _best(color, undimmed, each, found.codes)
    ceilings = [min(sink.most_code + 1e-9, code) for sink, code in zip(sinks, found.codes, strict=True)]
    return found if tuple(ceilings) == found.codes else _best(color, sinks, 1.0, ceilings)


def _gains(color: Color, sinks: Sequence[Sink], gain: float) -> Iterator[float]:
    """A gain from each range below 1 in which no output's nearest step changes, down to the one that `gain` is in."""
    edges = {
        middle / wanted
        for level, sink in zip(color, sinks, strict=False)
        for middle in _middles(sink.quarters)
        if middle < (wanted := decode(level) * sink.full_code)
    }
    for upper, lower in pairwise([*sorted(edges, reverse=True), min(edges, default=1) / 100]):
        if gain >= upper:
            return
        yield (upper * lower) ** 0.5


def _best(color: Color, sinks: Sequence[Sink], gain: float, ceilings: Sequence[float]) -> Steady:
    options, fulls = [], [sink.full_code * gain for sink in sinks]
    for log in (1, 0):
        codes, levels = zip(*map(_nearest, (log,) * 3, color, sinks, fulls, ceilings), strict=True)
        dark = sum(
            not code and level >= sink.faintest
            for code, level, sink in zip(codes, color, sinks, strict=False)
        )
        error = max(abs(shown - level) for shown, level in zip(levels, color, strict=False))
        options.append((dark, round(error + _HUE_WEIGHT * hue_error(levels, color), 9), -log, codes))
    *_, minus_log, codes = min(options)
    return Steady(-minus_log, codes)


def _nearest(log: int, level: float, sink: Sink, full: float, ceiling: float) -> tuple[int, float]:
    """A code, and the level that it gives."""
    codes = codes_on(sink.quarters, log)
    highest = bisect_right(codes, ceiling + 1e-9) - 1
    below = min(max(bisect_right(codes, decode(level) * full) - 1, level >= sink.faintest), highest)
    near = [(code, encode(code / full)) for code in codes[below : min(below + 1, highest) + 1]]
    return min(near, key=lambda step: abs(step[1] - level))


@cached(2)
def _middles(quarters: tuple[int, ...]) -> list[float]:
    """The codes that are halfway, in level, between two steps of either curve."""
    roots = [code ** (1 / _GAMMA) for code in codes_on(quarters)]
    return [((low + high) / 2) ** _GAMMA for low, high in pairwise(roots)]
