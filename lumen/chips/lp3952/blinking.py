"""Fits an effect to RGB1's blink engine: for each output one flash a cycle, at a phase of its own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumen.chips.caches import cached
from lumen.chips.lp3952 import flashes, holding
from lumen.chips.lp3952.engines import BLINK_CYCLES, BLINK_SHARES, STEADY, Blink
from lumen.chips.lp3952.faint import puts_out
from lumen.chips.lp3952.parts import SLOW_CLOCK
from lumen.chips.lp3952.setup import SingleBlink, Sink
from lumen.chips.measure import SLACK, Array, Target, levels_at, target
from lumen.effects import Timeline
from lumen.effects.color import encode

_SHARES = np.array(BLINK_SHARES)
_LASTS = np.minimum(_SHARES[:, None] + _SHARES, 1).round(6)  # where a flash ends, by OFF and ON
# The edges that a flash can have and, by OFF and ON, the two that it has.
_EDGES = np.array(sorted(set(_LASTS.ravel().tolist())))
_BEGINS, _ENDS = np.searchsorted(_EDGES, _SHARES[:, None]), np.searchsorted(_EDGES, _LASTS)

_STOP_BY = 0.7  # of a cycle, which leaves time for a fast oscillator and a late host
_LEAST_CYCLE = 1.0  # seconds; a shorter one would leave too little


class BlinkFit(NamedTuple):
    blinks: tuple[Blink, ...]
    quarters: tuple[int, ...]
    error: float
    period: float
    period_error: float
    drops_flashes: bool
    puts_out: bool
    single: SingleBlink | None = None


@cached(64)
def fits(timeline: Timeline, sinks: tuple[Sink, ...], pace: float) -> tuple[BlinkFit, ...]:
    """The loop as one cycle and, if it has several flashes, as a cycle for each."""
    counts = flashes.wanted(timeline.loop)
    return tuple(_fit(timeline, sinks, pace, laps) for laps in sorted({1, max(*counts, 1)}))


@cached(64)
def single(timeline: Timeline, sinks: tuple[Sink, ...], pace: float) -> BlinkFit | None:
    """An effect that flashes once and stays dark, as the start of a long cycle. Of equals, the longest is taken."""
    whole = holding.extended(timeline, 2 * timeline.span + 2 * SLACK)
    goal, found = target(whole), []
    exact = levels_at(whole, goal.times).T
    for cycle, seconds in reversed(list(enumerate(each * pace for each in BLINK_CYCLES))):
        errors, quarters, blinks = _channels(goal, exact, sinks, cycle, seconds)
        lit = [blink for blink, current in zip(blinks, quarters, strict=True) if current]
        end = seconds * max((_LASTS[blink.off, blink.on] for blink in lit), default=0)
        stop = SingleBlink(float(end * SLOW_CLOCK), _STOP_BY * seconds)
        if seconds >= _LEAST_CYCLE and end <= whole.span and stop.earliest <= stop.latest:
            drops = any(
                needed > bool(on) for needed, on in zip(flashes.wanted(whole.intro), quarters, strict=False)
            )
            dark = puts_out(goal, sinks, _currents(blinks, quarters, goal.times / seconds))
            error = max(errors) * whole.span / timeline.span
            found.append(BlinkFit(blinks, quarters, error, seconds, 0.0, drops, dark, stop))
    return min(found, key=lambda fit: (fit.drops_flashes, round(fit.error, 1)), default=None)


def _fit(timeline: Timeline, sinks: tuple[Sink, ...], pace: float, laps: int) -> BlinkFit:
    goal, wanted = target(timeline), timeline.loop.duration / laps
    cycle = min(range(len(BLINK_CYCLES)), key=lambda code: abs(BLINK_CYCLES[code] * pace - wanted))
    exact = levels_at(timeline, goal.times).T
    errors, quarters, blinks = _channels(goal, exact, sinks, cycle, wanted)
    shown = [
        (1 if blink == STEADY else laps) * bool(lit) for blink, lit in zip(blinks, quarters, strict=True)
    ]
    drops = any(count < needed for count, needed in zip(shown, flashes.wanted(timeline.loop), strict=False))
    period = BLINK_CYCLES[cycle] * pace * laps
    drops = drops or any(flashes.wanted(timeline.intro))
    dark = puts_out(goal, sinks, _currents(blinks, quarters, goal.times / wanted % 1))
    return BlinkFit(blinks, quarters, max(errors), period, goal.period_error(period), drops, dark)


def _currents(blinks: tuple[Blink, ...], quarters: tuple[int, ...], phases: Array) -> Array:
    """A column for each output."""
    return np.array(
        [_is_on(blink, phases) * current for blink, current in zip(blinks, quarters, strict=True)]
    ).T


def _is_on(blink: Blink, phases: Array) -> NDArray[np.bool_]:
    return np.asarray((phases >= _SHARES[blink.off]) & (phases < _LASTS[blink.off, blink.on]))


def _channels(
    goal: Target, exact: Array, sinks: tuple[Sink, ...], cycle: int, seconds: float
) -> tuple[tuple[float, ...], tuple[int, ...], tuple[Blink, ...]]:
    found = (
        _channel(goal, exact[channel], channel, sink, cycle, seconds) for channel, sink in enumerate(sinks)
    )
    errors, quarters, blinks = zip(*found, strict=True)
    return errors, quarters, blinks


def _channel(
    goal: Target, exact: Array, channel: int, sink: Sink, cycle: int, seconds: float
) -> tuple[float, int, Blink]:
    """The error of one output, with the current and the blink that suit it best."""
    low, high = goal.low[:, channel], goal.high[:, channel]
    phases = (goal.times / seconds + 1e-9) % 1
    # Were even the lowest current too bright, the least error would come of a flash too short to be seen.
    lowest = encode(100 * sink.quarters[0] / sink.full_code)
    floor, roof = (np.where(edge >= sink.needed, np.maximum(edge, lowest), edge) for edge in (low, high))
    may_be_dark = not flashes.wanted(goal.timeline.loop or goal.timeline.intro)[channel] and sink.faintest > 1
    options = [(float(100 * floor.mean()), 0, STEADY)] if may_be_dark else []
    for quarters in sink.quarters:
        if high.any() and sink.suits(100 * quarters):
            cost, off, on = _best_flash(phases, floor, roof, exact, encode(100 * quarters / sink.full_code))
            options.append((cost, quarters, STEADY if (off, on) == STEADY[1:] else Blink(cycle, off, on)))
    _, quarters, blink = min(options, default=(0, 0, STEADY))
    shown = _is_on(blink, phases) * encode(100 * quarters / sink.full_code)
    return float(100 * np.maximum(np.maximum(low - shown, shown - high), 0).mean()), quarters, blink


def _best_flash(phases: Array, low: Array, high: Array, exact: Array, level: float) -> tuple[float, int, int]:
    """The least error of a flash at this level, with its OFF and ON."""
    # Slot n runs from the nth edge that a flash can have to the next.
    slots = np.searchsorted(_EDGES, phases, side="right")

    def over_each_flash(costs: Array) -> Array:
        sums = np.bincount(slots, costs, len(_EDGES)).cumsum() / len(costs)
        return np.asarray(sums[_ENDS] - sums[_BEGINS])

    errors = 100 * (low.mean() + over_each_flash(np.maximum(np.maximum(low - level, level - high), 0) - low))
    errors[_ENDS == _BEGINS] = np.inf
    # Within the measure's slack several flashes tie: take the one that is most like the effect's `exact` levels.
    off, on = divmod(
        int((errors + 1e-3 * over_each_flash(abs(exact - level) - exact)).argmin()), len(_SHARES)
    )
    return max(float(errors[off, on]), 0.0), off, on
