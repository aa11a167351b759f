"""Fits a loop to RGB1's blink engine: for each output one flash a cycle, at a phase of its own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lumen.chips.caches import cached
from lumen.chips.lp3952 import flashes
from lumen.chips.lp3952.engines import BLINK_CYCLES, BLINK_SHARES, STEADY, Blink
from lumen.chips.lp3952.faint import puts_out
from lumen.chips.lp3952.setup import Sink
from lumen.chips.measure import Array, Target, target
from lumen.effects import Timeline
from lumen.effects.color import encode


class BlinkFit(NamedTuple):
    blinks: tuple[Blink, ...]
    quarters: tuple[int, ...]
    error: float
    period_error: float
    drops_flashes: bool
    puts_out: bool


@cached(64)
def fits(timeline: Timeline, sinks: tuple[Sink, ...], pace: float) -> tuple[BlinkFit, ...]:
    """The loop as one cycle and, if it has several flashes, as a cycle for each."""
    counts = flashes.wanted(timeline.loop)
    return tuple(_fit(timeline, sinks, pace, laps) for laps in sorted({1, max(*counts, 1)}))


def _fit(timeline: Timeline, sinks: tuple[Sink, ...], pace: float, laps: int) -> BlinkFit:
    goal, wanted = target(timeline), timeline.loop.duration / laps
    cycle = min(range(len(BLINK_CYCLES)), key=lambda code: abs(BLINK_CYCLES[code] * pace - wanted))
    errors, quarters, blinks = zip(
        *(_channel(goal, channel, sink, cycle, wanted) for channel, sink in enumerate(sinks)), strict=True
    )
    shown = [
        (1 if blink == STEADY else laps) * bool(lit) for blink, lit in zip(blinks, quarters, strict=True)
    ]
    drops = any(count < needed for count, needed in zip(shown, flashes.wanted(timeline.loop), strict=False))
    period_error = goal.period_error(BLINK_CYCLES[cycle] * pace * laps)
    drops = drops or any(flashes.wanted(timeline.intro))
    phases = goal.times / wanted % 1
    lit = np.array([_is_on(blink, phases) * current for blink, current in zip(blinks, quarters, strict=True)])
    return BlinkFit(blinks, quarters, max(errors), period_error, drops, puts_out(goal, sinks, lit.T))


def _is_on(blink: Blink, phases: Array) -> NDArray[np.bool_]:
    return (phases >= BLINK_SHARES[blink.off]) & (phases < BLINK_SHARES[blink.off] + BLINK_SHARES[blink.on])


def _channel(goal: Target, channel: int, sink: Sink, cycle: int, seconds: float) -> tuple[float, int, Blink]:
    """The least error of one output, with its current and its blink."""
    low, high = goal.low[:, channel], goal.high[:, channel]
    dark = float(100 * low.mean())
    # Slot n runs from the nth edge that a flash can have to the next.
    shares = np.array(BLINK_SHARES)
    begins, ends = np.broadcast_arrays(shares[:, None], np.minimum(shares[:, None] + shares, 1).round(6))
    edges = np.array(sorted(set(ends.ravel().tolist())))
    slots = np.searchsorted(edges, (goal.times / seconds + 1e-9) % 1, side="right")
    options = [] if flashes.wanted(goal.timeline.loop)[channel] or sink.faintest <= 1 else [(dark, 0, STEADY)]
    for quarters in sink.quarters:
        if high.any() and sink.suits(100 * quarters):
            level = encode(100 * quarters / sink.full_code)
            change = np.maximum(np.maximum(low - level, level - high), 0) - low
            sums = np.bincount(slots, change, len(edges)).cumsum() * 100 / len(low)
            errors = dark + sums[np.searchsorted(edges, ends)] - sums[np.searchsorted(edges, begins)]
            errors[ends == begins] = np.inf
            # Within the measure's slack several flashes tie: take the one that is most like the effect.
            middle = (low + high) / 2
            likeness = np.bincount(slots, abs(middle - level) - middle, len(edges)).cumsum() / len(low)
            ties = likeness[np.searchsorted(edges, ends)] - likeness[np.searchsorted(edges, begins)]
            off, on = divmod(int((errors + 1e-3 * ties).argmin()), len(shares))
            blink = STEADY if (off, on) == STEADY[1:] else Blink(cycle, off, on)
            options.append((max(float(errors[off, on]), 0.0), quarters, blink))
    return min(options, default=(dark, 0, STEADY))
