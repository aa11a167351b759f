"""Holds the timed engines to the rule of `chips.dimming`: what an effect holds or peaks at stays lit when dimmed."""

from collections.abc import Sequence

import numpy as np

from lumen.chips.lp3952.engines import CELL
from lumen.chips.lp3952.setup import Sink
from lumen.chips.measure import Array, Target, encode


def lifted(levels: Array, sinks: Sequence[Sink]) -> Array:
    """The levels, a column for each sink, with those that must be lit raised to the lowest step."""
    lowest = encode(np.array([sink.quarters[0] / sink.full_code for sink in sinks]))
    return np.where(levels >= [sink.faintest for sink in sinks], np.maximum(levels, lowest), levels)


def puts_out(goal: Target, sinks: Sequence[Sink], shown: Array) -> bool:
    """Whether a light, at the levels `shown` at the goal's times, is dark where it must not be for most of a cell."""
    if all(sink.faintest > 1 for sink in sinks):
        return False
    # `faintest` is half the height of what is to be kept, and a peak is at its full height for no time at all.
    due = (goal.low[:, : len(sinks)] >= [1.9 * sink.faintest for sink in sinks]).any(axis=1)
    edges = np.flatnonzero(np.diff(due & ~shown.any(axis=1), prepend=False, append=False))
    return bool((goal.times[edges[1::2] - 1] - goal.times[edges[::2]] > 0.75 * CELL).any())
