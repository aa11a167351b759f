"""With the commands' times fixed, finds each channel's current and intensities by Viterbi passes.

But for hue, the channels do not depend on one another. So a pass for each channel rates every current, and one over
whole colours decides among the few best sets of currents.
"""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from lumen.chips.lp3952.engines import CELL_TICKS, TT_TICKS
from lumen.chips.lp3952.stretch import Ints, Move, Stretch
from lumen.chips.measure import Array, encode

_SHORTLIST = 4  # sets of currents


class Tuning:
    """The moves of one stretch. `shares` is the light given, as a share of full, by channel, current and intensity."""

    def __init__(self, stretch: Stretch, moves: Sequence[Move], shares: Array) -> None:
        self._stretch, self._moves = stretch, moves
        self._levels = encode(shares)
        ramps: dict[int, Array] = {}
        for tt in {move.tt for move in moves}:
            starts = [move.start for move in moves if move.tt == tt]
            ramps.update(zip(starts, stretch.ramp_costs(np.array(starts), tt, shares), strict=True))
        self._steps = [self._step(move, ramps[move.start]) for move in moves]
        self._steps[-1] += stretch.end_costs(self._levels)[..., None, :]

    def channel_costs(self) -> Array:
        """The least cost by channel and current."""
        costs = self._steps[0][:, :, 0]
        for step in self._steps[1:]:
            costs = (costs[..., None] + step).min(axis=2)
        return np.asarray(costs.min(axis=2))

    def colored(self, currents: Ints, weights: Array) -> tuple[float, list[Move]]:
        """The least cost at these currents with hue counted, and the moves that give it."""
        channels = np.arange(len(currents))
        steps = [step[channels, currents] * weights[:, None, None] for step in self._steps]
        colors = np.array(np.meshgrid(*self._levels[channels, currents], indexing="ij"))
        hue = self._stretch.hue_costs(colors) * CELL_TICKS
        # After each move, with an axis for each channel's intensity.
        costs = [_summed(steps[0][:, 0]) + hue * self._moves[0].cells]
        for move, step in zip(self._moves[1:], steps[1:], strict=True):
            total = costs[-1]
            for table in step:  # each pass deals with the first axis, and moves it to the end
                total = (total.reshape(8, -1, 1) + table[:, None]).min(axis=0)
            costs.append(total.reshape(hue.shape) + hue * move.cells)
        path = [_cheapest(costs[-1])]
        for before, step in zip(costs[-2::-1], steps[:0:-1], strict=True):
            path.append(_cheapest(before + _summed(step[channels, :, path[-1]])))
        moves = zip(self._moves, reversed(path), strict=True)
        return float(costs[-1].min()), [move._replace(intensities=color) for move, color in moves]

    def _step(self, move: Move, ramp: Array) -> Array:
        """A move's costs by channel, current, the intensity before it and its own."""
        tick = move.start * CELL_TICKS
        hold = slice(tick + TT_TICKS[move.tt], tick + move.cells * CELL_TICKS)
        costs = ramp * (self._stretch.turn_weight if move.opens_page and not move.tt else 1)
        costs += self._stretch.distance(hold, self._levels[None]).sum(axis=0)[..., None, :]
        if not any(move.intensities):
            costs[..., 1:] = np.inf  # the next page may count on starting from dark
        return np.asarray(costs)


def tuned(tunings: Sequence[Tuning], costs: Array, weights: Array) -> tuple[list[int], list[list[Move]]]:
    """The current for each channel, and the moves of each stretch. `costs` are the sum of their `channel_costs`."""
    totals = _summed(costs * weights[:, None])
    # Of sets that cost the same, as when a channel is dark, one is enough.
    distinct = np.unique(totals.round(6), return_index=True)[1][:_SHORTLIST]
    shortlist = np.stack(np.unravel_index(distinct, totals.shape), axis=1)
    least, best = np.inf, (list[int](), list[list[Move]]())
    for currents in shortlist:
        if totals[*currents] >= least:  # hue can only add to it
            break
        colored = [tuning.colored(currents, weights) for tuning in tunings]
        if (cost := sum(cost for cost, _ in colored)) < least:
            least, best = cost, (currents.tolist(), [moves for _, moves in colored])
    return best


def _summed(costs: Array) -> Array:
    """From a row for each channel to the sum of every choice, with an axis for each channel."""
    return np.asarray(reduce(np.add.outer, costs))


def _cheapest(costs: Array) -> tuple[int, ...]:
    return tuple(map(int, np.unravel_index(costs.argmin(), costs.shape)))
