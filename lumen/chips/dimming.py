"""Keeps a dimmed light lit.

The step nearest to a much dimmed colour is darkness. So each colour that an effect holds or turns round at, and that
would be lit undimmed, gets the lowest step instead. Only its main channels do: a faint one would spoil the hue.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby, pairwise

from lumen.chips.caches import cached
from lumen.chips.ladder import Ladder
from lumen.chips.plan import Wish
from lumen.effects import Color, Timeline
from lumen.effects.color import BLACK, decode, encode
from lumen.effects.steps import Ramp, Steps

_MAIN = 0.6  # of the brightest channel's level


def kept_lit(wish: Wish, ladders: Sequence[Ladder]) -> tuple[Ladder, ...]:
    """The ladders of a light's outputs, each changed if need be so that dimming does not put it out."""
    if wish.gain >= 1:
        return tuple(ladders)
    return tuple(
        lit_from(ladder, faintest(wish.timeline, channel, decode(ladder.levels[1]) * wish.gain))
        if ladder.edges
        else ladder
        for channel, ladder in enumerate(ladders)
    )


def lit_from(ladder: Ladder, level: float) -> Ladder:
    """The ladder on which nothing from `level` up is dark, if it has any light to give."""
    return replace(ladder, faintest=level) if ladder.edges and level < ladder.edges[0] else ladder


def faintest(timeline: Timeline | None, channel: int, lowest_step: float) -> float:
    """The level from which a channel must be lit, or infinity. `lowest_step` is a share of undimmed full current."""
    visible = encode(lowest_step) / 2
    if timeline is None:
        return visible
    least = next((level for level in _landmarks(timeline)[channel] if level >= visible), math.inf)
    # From half its height, so that a peak lasts long enough to be seen.
    return max(least / 2, visible)


@cached(8)
def blacked_out(timeline: Timeline, ladders: tuple[Ladder, ...]) -> Timeline:
    """The timeline, but black wherever a stream on these ladders is dark. The more it is dimmed, the longer that is."""
    edges = [ladder.edges[0] if ladder.edges else math.inf for ladder in ladders]

    def is_lit(color: Color) -> bool:
        return any(level >= edge for level, edge in zip(color, edges, strict=False))

    def pieces(ramp: Ramp) -> Iterator[Ramp]:
        crossings = (
            ramp.duration * (edge - first) / (last - first)
            for edge, first, last in zip(edges, ramp.start, ramp.end, strict=False)
            if min(first, last) < edge < max(first, last)
        )
        for begin, end in pairwise(sorted({0.0, *crossings, ramp.duration})):
            lit = is_lit(ramp.at((begin + end) / 2))
            yield Ramp(end - begin, ramp.at(begin) if lit else BLACK, ramp.at(end) if lit else BLACK)

    return timeline.mapped(pieces, timeline.final if is_lit(timeline.final) else BLACK)


def hue_error(shown: Sequence[float], wanted: Sequence[float]) -> float:
    """How far two colours are apart, on the worst channel, once both are brought to full brightness."""
    ours, theirs = max(shown), max(wanted[: len(shown)])
    if not (ours and theirs):
        return 0.0
    return max(abs(a / ours - b / theirs) for a, b in zip(shown, wanted, strict=False))


@cached(32)
def _landmarks(timeline: Timeline) -> tuple[list[float], ...]:
    """For each channel, the levels at which it rests or turns round while it is a main channel, the lowest first."""
    colors = [BLACK, *_corners(timeline.intro)]
    if timeline.loop:
        lap = list(_corners(timeline.loop))
        colors = [*colors, *lap, *lap] if timeline.intro else [*lap, *lap]
    else:
        colors += [timeline.final, BLACK]
    held = [ramp.start for ramp in chain(timeline.intro.written(), timeline.loop.written()) if _holds(ramp)]
    held += [] if timeline.loop or timeline.finite else [timeline.final]
    return tuple(
        sorted(
            {
                color[channel]
                for color in chain(held, _turns(colors, channel))
                if color[channel] >= _MAIN * max(color)
            }
        )
        for channel in range(3)
    )


def _holds(ramp: Ramp) -> bool:
    return ramp.start == ramp.end


def _corners(steps: Steps) -> Iterator[Color]:
    """The ends of the ramps in their order. Of a repeat's later laps, only the way back to its start."""
    for step in steps:
        if isinstance(step, Ramp):
            yield from (step.start, step.end)
        else:
            lap = list(_corners(step.body))
            yield from (*lap, lap[0], lap[-1])


def _turns(colors: list[Color], channel: int) -> Iterator[Color]:
    runs = [(level, min(run, key=max)) for level, run in groupby(colors, key=lambda color: color[channel])]
    if len(runs) == 1:
        yield runs[0][1]
    for (before, _), (level, color), (after, _) in zip(runs, runs[1:], runs[2:], strict=False):
        if (before < level) == (after < level):
            yield color
