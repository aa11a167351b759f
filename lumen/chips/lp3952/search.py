"""Finds the commands that come nearest to a stretch of an effect.

Two searches take turns. With the currents fixed, dynamic programming over (commands used, cell, colour)
gives each command's CET and TT. With the times fixed, the channels no longer depend on one another, and a Viterbi
pass gives each its best current and intensities. A cost is distance from the effect, summed over ticks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lumen.chips.lp3952.engines import CELL_TICKS, MAX_CELLS, MAX_COMMANDS, TT_TICKS
from lumen.chips.measure import Array, encode

_Ints: TypeAlias = NDArray[np.intp]

_NEVER = 1e9
_MAX_PALETTE = 32
_GRID = 48  # about this many cells of a long, smooth stretch may start a command
_JUMP = 0.1  # of full level within one cell
_BEAM = 8  # the colours from which a command is tried, the most promising at its cell
_RAMP_SAMPLES = (0, 3, 6, 6, 9, 12, 16)  # by TT; code 7 outlasts every command
_COMMAND_COST, _QUIET_TURN_COST, _LIT_TURN_COST = 0.01, 0.3, 1.0
_HOLD_TICKS = 2048  # the weight of a colour that stays for ever
# For each length in cells, the longest transition that is over within it. What a longer one does is not settled.
_LONGEST_TT = np.searchsorted(TT_TICKS, np.arange(1, MAX_CELLS + 1) * CELL_TICKS) - 1


@dataclass(frozen=True)
class Stretch:
    """The levels allowed at each tick, a column for each channel."""

    low: Array
    high: Array
    loops: bool
    paged: bool
    ramps_in: bool  # a page may open with a transition, which starts from dark
    black_ends: bool  # black, with CET and TT both 0, would be the word that ends the program
    final: Array | None = None  # levels that stay after it

    @property
    def cells(self) -> int:
        return len(self.low) // CELL_TICKS

    def starts(self) -> list[int]:
        """The cells at which a command may start: an even grid, and both edges of each cell with a jump."""
        by_cell = (self.cells, CELL_TICKS, -1)
        swings = self.high.reshape(by_cell).max(axis=1) - self.low.reshape(by_cell).min(axis=1)
        jumps = np.flatnonzero(swings.max(axis=1) > _JUMP).tolist()
        grid = range(0, self.cells, self.cells // _GRID or 1)
        return sorted({*grid, *jumps, *(cell + 1 for cell in jumps)} - {self.cells})

    def distance(self, ticks: _Ints | slice, levels: Array) -> Array:
        """How far `levels`, whose axes are those of `ticks`, the channel and then any, are from the range."""
        low, high = self.low[ticks], self.high[ticks]
        shape = low.shape + (1,) * (levels.ndim - low.ndim)
        distance = np.maximum(low.reshape(shape) - levels, levels - high.reshape(shape))
        return np.asarray(np.maximum(distance, 0, out=distance))

    def ramp_costs(self, starts: _Ints, tt: int, shares: Array) -> Array:
        """By start, then the axes of `shares` (channel first, intensity last), then the intensity reached."""
        progress = (np.arange(_RAMP_SAMPLES[tt]) + 0.5) / _RAMP_SAMPLES[tt]
        first, last = shares[..., :, None], shares[..., None, :]
        levels = encode(first + (last - first) * progress.reshape(-1, *(1,) * first.ndim))
        ticks = np.minimum(starts[:, None] + (progress * TT_TICKS[tt]).astype(int), len(self.low) - 1)
        return np.asarray(self.distance(ticks, levels[None]).mean(axis=1) * TT_TICKS[tt])

    def final_cost(self, levels: Array) -> Array:
        if self.final is None:
            return np.zeros_like(levels)
        return np.asarray(_HOLD_TICKS * abs(levels.T - self.final).T)


class Move(NamedTuple):
    """A command, with an intensity for each channel of the effect."""

    start: int  # cell
    cells: int
    tt: int
    intensities: tuple[int, ...]
    opens_page: bool


def search(stretches: Sequence[Stretch], shares: Array) -> tuple[list[int], list[list[Move]]]:
    """The current for each channel, and the moves of each stretch.

    `shares` is the light given, as a share of full, by channel, current and intensity. None above 1 is used.
    """
    channels = np.arange(len(shares))
    currents = sum(_rounding_costs(stretch, shares) for stretch in stretches).argmin(axis=1)  # type: ignore[union-attr]
    for _ in range(1 if stretches[0].paged else 2):
        timed = [_Timing(stretch, shares[channels, currents]).moves() for stretch in stretches]
        tuned = [_tune(stretch, moves, shares) for stretch, moves in zip(stretches, timed, strict=True)]
        before, currents = currents, np.sum([costs for costs, _ in tuned], axis=0).argmin(axis=1)
        if (before == currents).all():
            break
    return currents.tolist(), [
        [
            move._replace(intensities=tuple(row[channels, currents].tolist()))
            for move, row in zip(moves, rows, strict=True)
        ]
        for moves, (_, rows) in zip(timed, tuned, strict=True)
    ]


def widened(stretch: Stretch) -> Stretch:
    """The stretch with each flash that is shorter than a command filling one, so that the search keeps it."""
    brightness = stretch.high.max(axis=1)
    windows = np.lib.stride_tricks.sliding_window_view
    floor = windows(np.pad(brightness, CELL_TICKS - 1), CELL_TICKS).min(axis=1)
    brief = brightness > 2 * windows(floor, CELL_TICKS).max(axis=1)
    low, high = stretch.low.copy(), stretch.high.copy()
    for begin, end in np.flatnonzero(np.diff(brief, prepend=False, append=False)).reshape(-1, 2):
        if stretch.loops and end == len(brief) and not stretch.low[begin:end].any():
            continue  # only the slack before a flash that opens the next lap
        first = (begin + end - 1) // 2 // CELL_TICKS * CELL_TICKS
        low[first : first + CELL_TICKS] = high[first : first + CELL_TICKS] = stretch.high[begin:end].max(
            axis=0
        )
    return replace(stretch, low=low, high=high)


def _levels(shares: Array) -> Array:
    return np.where(shares > 1 + 1e-9, _NEVER, encode(shares))


def _rounding_costs(stretch: Stretch, shares: Array) -> Array:
    ticks = slice(None, None, max(len(stretch.low) // 256, 1))
    return np.asarray(stretch.distance(ticks, _levels(shares)[None]).min(axis=3).mean(axis=0) * stretch.cells)


class _Timing:
    """The best CET and TT for each command, among the colours that the effect comes nearest to."""

    def __init__(self, stretch: Stretch, shares: Array) -> None:
        self._stretch, levels = stretch, _levels(shares)
        distance = stretch.distance(slice(None), levels[None])
        nearest = abs(levels - (stretch.low + stretch.high)[:, :, None] / 2).argmin(axis=2)
        self._palette = _palette(nearest)  # black is first
        self._ends_black = stretch.loops and stretch.ramps_in and not nearest[-1].any()
        self._held = np.cumsum(np.pad(self._per_color(distance), ((1, TT_TICKS[-1]), (0, 0))), axis=0)
        self._final = self._per_color(stretch.final_cost(levels))
        starts = stretch.starts()
        ticks = np.array(starts) * CELL_TICKS
        ramps = [stretch.ramp_costs(ticks, tt, shares) for tt in range(1, len(_RAMP_SAMPLES))]
        # For each start, by channel, TT, from and to.
        self._ramps = dict(zip(starts, np.stack([np.zeros_like(ramps[0]), *ramps], axis=2), strict=True))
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
        return np.asarray(costs[..., np.arange(costs.shape[-2]), self._palette].sum(axis=-1))

    def _least_tt(self, cells: int, color: int) -> int:
        return int(self._stretch.black_ends and cells == 1 and color == 0)

    def _entries(self, cell: int) -> tuple[_Ints, Array]:
        """Colours to leave at `cell`, and the costs once a transition is over: by commands used, TT, from and to."""
        best = self._best[cell, :-1]
        behind = (best - best.min(axis=1, keepdims=True).clip(max=_NEVER)).min(axis=0)
        behind[0] = -1
        origins = np.argsort(behind, kind="stable")[:_BEAM]
        columns = zip(self._ramps[cell], self._palette.T, strict=True)
        ramps = sum(costs.take(column[origins], axis=1).take(column, axis=2) for costs, column in columns)
        entries = best[:, None, origins, None] + ramps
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


def _palette(nearest: _Ints) -> _Ints:
    weights = 8 ** np.arange(nearest.shape[1])
    counts = np.bincount(nearest @ weights)
    counts[0] = len(nearest) + 1
    commonest = np.argsort(-counts, kind="stable")[: min(np.count_nonzero(counts), _MAX_PALETTE)]
    return commonest[:, None] // weights % 8


def _argmin(costs: Array) -> tuple[int, int]:
    return divmod(int(costs.argmin()), len(costs[0]))


def _tune(stretch: Stretch, moves: Sequence[Move], shares: Array) -> tuple[Array, list[_Ints]]:
    """The least cost by channel and current, and for each move the intensities that give it."""
    levels = _levels(shares)
    costs, back = np.where(np.arange(8) == 0, np.zeros_like(shares), np.inf), list[_Ints]()
    for move in moves:
        tick, total = move.start * CELL_TICKS, costs[..., None] + np.zeros(8)
        if move.tt:
            total += stretch.ramp_costs(np.array([tick]), move.tt, shares)[0]
        hold = slice(tick + TT_TICKS[move.tt], tick + move.cells * CELL_TICKS)
        back.append(total.argmin(axis=2))
        costs = total.min(axis=2) + stretch.distance(hold, levels[None]).sum(axis=0)
        if not any(move.intensities):
            costs[..., 1:] = np.inf  # the next page may count on starting from dark
    costs += stretch.final_cost(levels)
    rows = [costs.argmin(axis=2)]
    for choices in back[:0:-1]:
        rows.append(np.take_along_axis(choices, rows[-1][..., None], axis=2)[..., 0])
    return costs.min(axis=2), rows[::-1]
