"""The codes of steady lights that share the generator.

The best setting for all of them changes its pairing and its intensities as they are dimmed, and would make an output
brighter now and then. So, as for one light, the gain is walked down from 1 and no output is let rise. What an output
gives up it cannot have back, and its neighbour may need it later, so a step also counts the errors to come.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from lumen.chips.caches import cached
from lumen.chips.lp3952.lanes import MODES, Costs, Lane, Mode, Pair, lane_of
from lumen.chips.lp3952.setup import FULL, Sink
from lumen.chips.lp3952.sinks import codes_on, most_code_at
from lumen.effects.color import decode, encode

_STEPS = 8  # of the walk, for each halving of the gain
_STRIDE = 6  # steps between those that are looked ahead to
_FADING = 0.5 ** (_STRIDE / _STEPS / 2)  # what each of those counts for, against the one before
_WIDEST = 4  # the ratio of the codes of two lit outputs at one intensity
# What is worse than any error, the worst last.
_UNLIT, _OUTRANKED, _PUT_OUT = 1e4, 1e7, 1e13


class Channel(NamedTuple):
    sink: Sink
    level: float


class Light(NamedTuple):
    """A steady light at the top of a walk."""

    channels: tuple[Channel, ...]
    outranks: int  # the number of priorities below its own
    tolerance: float  # as a level
    capped: bool  # a cap holds it below where the dimmer would, so it stays as it is while the others fall


class Setting(NamedTuple):
    mode: Mode
    codes: tuple[int, ...]  # by output


class Walk(NamedTuple):
    lights: tuple[Light, ...]
    start: Setting | None  # where an earlier walk has led; if there was none, the best setting


def joint(walk: Walk, gain: float) -> Setting:
    """The setting for the lights when they are dimmed by `gain`."""
    step = 0 if gain >= 1 else 1 + round(-_STEPS * math.log2(gain))
    return _setting(walk, min(step, _last_step(walk)))


def _last_step(walk: Walk) -> int:
    """The step at which full level is half of the lowest code."""
    fullest = max(sink.full_code for light in walk.lights for sink, _ in light.channels)
    return 1 + math.ceil(_STEPS * math.log2(max(2 * fullest, 1)))


@cached(256)
def _setting(walk: Walk, step: int) -> Setting:
    """Each step is a range of gains, but for step 0, at which nothing is given up for the sake of later ones."""
    if not step:
        return walk.start or _cheapest(_lanes(walk), _costs(walk, 0, [FULL] * 6), [None] * 3)
    before = _setting(walk, step - 1)
    costs = _costs(walk, step, before.codes)
    if all(own.get(code) == min(own.values()) for own, code in zip(costs, before.codes, strict=True)):
        return before
    return _cheapest(_lanes(walk), costs, [each.get(step // _STRIDE) for each in _outlooks(walk)])


def _cheapest(
    lanes: Sequence[Lane], costs: Sequence[Costs], outlooks: Sequence[dict[Pair, float] | None]
) -> Setting:
    totals = [lane.totals(costs[n], costs[n + 3], outlooks[n]) for n, lane in enumerate(lanes)]
    options = []
    for place, mode in enumerate(MODES):
        least, pairs = zip(*map(Lane.cheapest, lanes, totals, [mode] * 3), strict=True)
        firsts, seconds = zip(*pairs, strict=True)
        options.append((round(sum(least), 9), place, Setting(mode, firsts + seconds)))
    return min(options)[2]


@cached(4)
def _outlooks(walk: Walk) -> list[dict[int, dict[Pair, float]]]:
    """By lane and stride, the least that the later strides can cost after each pair of codes.

    This is an estimate, as the lane is taken to have the curve and the pairing to itself. It takes long, and is only
    made where it matters: for an output of RGB1 that cannot join the generator without falling far.
    """
    lanes, top = _lanes(walk), _setting(walk, 0).codes
    apart = [n for n in range(3) if top[n] > _WIDEST * top[n + 3] > 0]
    found: list[dict[int, dict[Pair, float]]] = [{}, {}, {}]
    for stride in range(_last_step(walk) // _STRIDE, 0, -1) if apart else ():
        costs = _costs(walk, stride * _STRIDE + _STRIDE // 2, top)
        for n in apart:
            totals = lanes[n].totals(costs[n], costs[n + 3], found[n].get(stride))
            found[n][stride - 1] = lanes[n].least_below(totals, (top[n], top[n + 3]), _FADING)
    return found


def _costs(walk: Walk, step: int, ceilings: Sequence[int]) -> list[Costs]:
    """For each output, what each code that it may have at this step costs."""
    kept = _kept(walk) if step else frozenset()
    costs: list[Costs] = [{0: 0.0} for _ in range(6)]
    for light in walk.lights:
        # The middle of the step's range, and a hair below its end.
        gain, least_gain = (
            (0.5 ** ((step - 1) / _STEPS), 0.5 ** ((step - 0.499) / _STEPS))
            if step and not light.capped
            else (1, 1)
        )
        fair = _error_alone(light, gain) + light.tolerance if light.outranks else math.inf
        for sink, level in light.channels:
            most = min(most_code_at(sink, least_gain) + 1e-9, ceilings[sink.output]) if level else 0
            full, weight = sink.full_code * gain, _OUTRANKED * 4**light.outranks
            errors = (
                (code, abs(encode(code / full) - level)) for code in codes_on(sink.quarters) if code <= most
            )
            # One large error is worse than two of half its size.
            own = {code: e * (1 + e) + (weight * (e - fair) if e > fair else 0) for code, e in errors}
            own[0] += _PUT_OUT if sink.output in kept else _must_light(light, sink, level) * (not step)
            costs[sink.output] = own
    return costs


def _must_light(light: Light, sink: Sink, level: float) -> float:
    """What darkness costs before the dimmer. It is accepted for the sake of a light of higher priority."""
    return (_OUTRANKED * 4**light.outranks if light.outranks else _UNLIT) * (level >= sink.needed)


def _error_alone(light: Light, gain: float) -> float:
    def error(sink: Sink, level: float, log: int) -> float:
        full, codes = sink.full_code * gain, codes_on(sink.quarters, log)
        above = bisect_right(codes, min(decode(level) * full, sink.most_code))
        near = (code for code in codes[above - 1 : above + 1] if sink.allows(code))
        return min(abs(encode(code / full) - level) for code in near)

    return min(max(error(*channel, log) for channel in light.channels) for log in (0, 1))


@cached(4)
def _kept(walk: Walk) -> frozenset[int]:
    """The outputs that dimming must leave lit: each light's main ones that are lit before it, or else any that are."""
    codes, kept = _setting(walk, 0).codes, set[int]()
    for light in walk.lights:
        lit = [channel for channel in light.channels if codes[channel.sink.output]]
        main = [channel for channel in lit if channel.level >= channel.sink.faintest]
        kept.update(channel.sink.output for channel in main or lit)
    return frozenset(kept)


@cached(4)
def _lanes(walk: Walk) -> list[Lane]:
    quarters = {
        sink.output: sink.quarters for light in walk.lights for sink, level in light.channels if level
    }
    return [lane_of(quarters.get(n, ()), quarters.get(n + 3, ())) for n in range(3)]
