"""Finds the commands that come nearest to a stretch of an effect.

Two searches take turns. With the currents fixed, dynamic programming over (commands used, cell, colour)
gives each command's CET and TT. With the times fixed, `tuning` gives the currents and intensities.
"""

from collections.abc import Sequence

import numpy as np

from lumen.chips.lp3952.engines import CELL_TICKS, MAX_CELLS, MAX_COMMANDS, TT_TICKS
from lumen.chips.lp3952.stretch import RAMP_SAMPLES, Ints, Move, Stretch
from lumen.chips.lp3952.tuning import Tuning, tuned
from lumen.chips.measure import Array, encode

FORBIDDEN = 1e20  # a share so far from any effect that it is never used

_NEVER = 1e9
_MAX_PALETTE = 32
_LEAST_WEIGHT = 0.2
_BEAM = 8  # the colours from which a command is tried, the most promising at its cell
_COMMAND_COST, _QUIET_TURN_COST, _LIT_TURN_COST = 0.01, 0.3, 1.0
# For each length in cells, the longest transition that is over within it. What a longer one does is not settled.
_LONGEST_TT = np.searchsorted(TT_TICKS, np.arange(1, MAX_CELLS + 1) * CELL_TICKS) - 1


def search(stretches: Sequence[Stretch], shares: Array) -> tuple[list[int], list[list[Move]]]:
    """The current for each channel, and the moves of each stretch.

    `shares` is the light given, as a share of full, by channel, current and intensity.
    """
    channels = np.arange(len(shares))
    costs = np.sum([_rounding_costs(stretch, shares) for stretch in stretches], axis=0)
    weights = _weights(np.sum([(stretch.low + stretch.high).std(axis=0) for stretch in stretches], axis=0))
    rounds = []
    for _ in range(1 if stretches[0].paged else 2):
        currents = costs.argmin(axis=1)
        tunings = [
            Tuning(stretch, _Timing(stretch, shares[channels, currents], weights).moves(), shares)
            for stretch in stretches
        ]
        costs = np.sum([tuning.channel_costs() for tuning in tunings], axis=0)
        weights = _weights(costs.min(axis=1))
        rounds.append((tunings, costs, weights))
        if (costs.argmin(axis=1) == currents).all():
            break
    return tuned(*min(rounds, key=lambda tried: tried[1].min(axis=1).max()))


def _weights(hardness: Array) -> Array:
    """Only the worst channel counts in a plan's error, so the harder a channel is to follow, the more it weighs."""
    return np.asarray(np.maximum((hardness / max(hardness.max(), 1e-9)) ** 2, _LEAST_WEIGHT))


def _rounding_costs(stretch: Stretch, shares: Array) -> Array:
    ticks = slice(None, None, max(len(stretch.low) // 256, 1))
    return np.asarray(stretch.distance(ticks, encode(shares)[None]).min(axis=3).mean(axis=0) * stretch.cells)


class _Timing:
    """The best CET and TT for each command, among the colours that the effect comes nearest to."""

    def __init__(self, stretch: Stretch, shares: Array, weights: Array) -> None:
        self._stretch, self._weights, levels = stretch, weights, encode(shares)
        distance = stretch.distance(slice(None), levels[None])
        nearest = abs(levels - (stretch.low + stretch.high)[:, :, None] / 2).argmin(axis=2)
        self._palette = _palette(nearest)  # black is first
        self._ends_black = stretch.loops and stretch.ramps_in and not nearest[-1].any()
        self._held = np.cumsum(np.pad(self._per_color(distance), ((1, TT_TICKS[-1]), (0, 0))), axis=0)
        self._final = self._per_color(stretch.end_costs(levels))
        starts = stretch.starts()
        ramps = [stretch.ramp_costs(np.array(starts), tt, shares) for tt in range(len(RAMP_SAMPLES))]
        # For each start, by channel, TT, from and to.
        self._ramps = dict(zip(starts, np.stack(ramps, axis=2) * weights[:, None, None, None], strict=True))
        # The least cost of having ended a page's nth command at a cell, in a colour.
        self._best = np.full((stretch.cells + MAX_CELLS, MAX_COMMANDS + 1, len(self._palette)), np.inf)
        self._best[0, 0, 0] = 0
        self._begun = {cell: self._advance(cell) for cell in starts}

    def moves(self) -> list[Move]:
        cell, moves = self._stretch.cells, list[Move]()
        ends = self._best[cell] + self._final
        used, color = _argmin(ends[:, :1] if self._ends_black else ends)
        while cell:
            if not used:
                used = int(self._best[cell, 1:, color].argmin()) + 1
            used -= 1
            lengths = [cells for cells in range(1, MAX_CELLS + 1) if cell - cells in self._begun]
            _, cells, tt = min(
                (self._begun[cell - cells][used, tt, color], cells, tt)
                for cells in lengths
                for tt in range(self._least_tt(cells, color), _LONGEST_TT[cells - 1] + 1)
            )
            cell -= cells
            moves.append(Move(cell, cells, tt, tuple(self._palette[color].tolist()), not used))
            origins, entries = self._entries(cell)
            color = int(origins[entries[used, tt, :, color].argmin()])
        return moves[::-1]

    def _per_color(self, costs: Array) -> Array:
        """From (..., channel, intensity) to (..., colour)."""
        columns = enumerate(zip(self._palette.T, self._weights, strict=True))
        return np.asarray(
            sum(costs[..., i, :].take(column, axis=-1) * weight for i, (column, weight) in columns)
        )

    def _least_tt(self, cells: int, color: int) -> int:
        return int(self._stretch.black_ends and cells == 1 and color == 0)

    def _entries(self, cell: int) -> tuple[Ints, Array]:
        """Colours to leave at `cell`, and the costs once a transition is over: by commands used, TT, from and to."""
        best = self._best[cell, :-1]
        behind = (best - best.min(axis=1, keepdims=True).clip(max=_NEVER)).min(axis=0)
        behind[0] = -1
        origins = np.argsort(behind, kind="stable")[:_BEAM]
        columns = zip(self._ramps[cell], self._palette.T, strict=True)
        ramps = sum(costs.take(column[origins], axis=1).take(column, axis=2) for costs, column in columns)
        entries = best[:, None, origins, None] + ramps
        entries[0, 0] += np.asarray(ramps)[0] * (self._stretch.turn_weight - 1)
        may_ramp_in = self._stretch.ramps_in and (bool(cell) or self._ends_black or not self._stretch.loops)
        entries[0, 1:, int(may_ramp_in) :] = np.inf
        return origins, entries

    def _advance(self, cell: int) -> Array:
        """Try every command that starts at `cell`. Returns their costs, less that of holding from tick 0."""
        best, tick = self._best, cell * CELL_TICKS
        if self._stretch.paged and cell:
            best[cell, 0] = best[cell, 1:].min(axis=0) + _LIT_TURN_COST
            best[cell, 0, 0] += _QUIET_TURN_COST - _LIT_TURN_COST
        begun = (
            self._entries(cell)[1].min(axis=2) - self._held[tick + np.array(TT_TICKS[:-1])] + _COMMAND_COST
        )
        by_length = np.minimum.accumulate(begun, axis=1)[:, _LONGEST_TT]
        if self._stretch.black_ends:
            by_length[:, 0, 0] = begun[:, 1 : _LONGEST_TT[0] + 1, 0].min(axis=1)
        by_length += self._held[tick + CELL_TICKS : tick + (MAX_CELLS + 1) * CELL_TICKS : CELL_TICKS]
        later = best[cell + 1 : cell + MAX_CELLS + 1, 1:]
        np.minimum(later, by_length.swapaxes(0, 1), out=later)
        return np.asarray(begun)


def _palette(nearest: Ints) -> Ints:
    weights = 8 ** np.arange(nearest.shape[1])
    counts = np.bincount(nearest @ weights)
    counts[0] = len(nearest) + 1
    commonest = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), _MAX_PALETTE)]
    return commonest[:, None] // weights % 8


def _argmin(costs: Array) -> tuple[int, int]:
    return divmod(int(costs.argmin()), len(costs[0]))
