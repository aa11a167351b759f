"""A stretch of an effect, and what it costs to show it one way or another.

A cost is distance from the effect in level, summed over ticks. Two things that a mean distance hardly notices, but the
eye does, cost a little more: a hue that the effect never has, and a jump where the effect has none.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from lumen.chips.lp3952.engines import CELL_TICKS, TT_TICKS
from lumen.chips.measure import Array, encode

Ints: TypeAlias = NDArray[np.intp]

RAMP_SAMPLES = (0, 3, 6, 6, 9, 12, 16)  # by TT; code 7 outlasts every command
_AT_A_TURN = 4.0  # how much worse a jump is at a page turn, where the light also blinks

_GRID = 48  # about this many cells of a long, smooth stretch may start a command
_STRIDES = (1, 2, 3, 5, 10)  # between them; each just holds a transition
_JUMP = 0.1  # of full level within one cell
_HOLD_TICKS = 2048  # the weight of a colour that stays for ever
_HUE_WEIGHT = 0.25
_HUE_STEPS = 16  # hues closer than one part in this many count as one
_JUMP_WEIGHT = 0.015  # a jump of 10 points is as bad as 0.15 points of mean error
_SUDDENNESS = (1.0, 0.5)  # by TT; a longer transition is no jump


class Move(NamedTuple):
    """A command, with an intensity for each channel of the effect."""

    start: int  # cell
    cells: int
    tt: int
    intensities: tuple[int, ...]
    opens_page: bool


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
    jumpy: tuple[bool, ...] = ()  # for each cell, whether the effect itself jumps in it
    runs_on: bool = False  # a loop comes after it: another stretch, or itself

    @property
    def cells(self) -> int:
        return len(self.low) // CELL_TICKS

    @property
    def turn_weight(self) -> float:
        """What multiplies the cost of a jump into a page's first command."""
        return _AT_A_TURN if self.paged else 1.0

    def starts(self) -> list[int]:
        """The cells at which a command may start: an even grid, and both edges of each cell with a jump."""
        by_cell = (self.cells, CELL_TICKS, -1)
        swings = self.high.reshape(by_cell).max(axis=1) - self.low.reshape(by_cell).min(axis=1)
        jumps = np.flatnonzero(swings.max(axis=1) > _JUMP).tolist()
        grid = range(0, self.cells, min(_STRIDES, key=lambda stride: abs(stride - self.cells // _GRID)))
        return sorted({*grid, *jumps, *(cell + 1 for cell in jumps)} - {self.cells})

    def distance(self, ticks: Ints | slice, levels: Array) -> Array:
        """How far `levels`, whose axes are those of `ticks`, the channel and then any, are from the range."""
        (low, high), levels = self._range[:, ticks], levels.astype(np.float32)
        shape = low.shape + (1,) * (levels.ndim - low.ndim)
        distance = np.maximum(low.reshape(shape) - levels, levels - high.reshape(shape))
        return np.asarray(np.maximum(distance, 0, out=distance))

    def ramp_costs(self, cells: Ints, tt: int, shares: Array) -> Array:
        """By the cell it starts at, the axes of `shares` (channel first, intensity last) and the intensity reached."""
        costs = self._jump_costs(cells, tt, encode(shares)) if tt < len(_SUDDENNESS) else 0.0
        if tt:
            progress = (np.arange(RAMP_SAMPLES[tt]) + 0.5) / RAMP_SAMPLES[tt]
            first, last = shares[..., :, None], shares[..., None, :]
            levels = encode(first + (last - first) * progress.reshape(-1, *(1,) * first.ndim))
            ticks = cells[:, None] * CELL_TICKS + (progress * TT_TICKS[tt]).astype(int)
            distance = self.distance(np.minimum(ticks, len(self.low) - 1), levels[None])
            costs = costs + distance.sum(axis=1) * (TT_TICKS[tt] / RAMP_SAMPLES[tt])
        return np.asarray(costs)

    def end_costs(self, levels: Array) -> Array:
        """What it costs to end on each of `levels`, whose first axis is the channel and whose last the intensity."""
        if self.final is not None:
            return np.asarray(_HOLD_TICKS * abs(levels.T - self.final).T)
        return self._seam_costs(self.cells, levels) * self.runs_on * self.turn_weight

    def hue_costs(self, colors: Array) -> Array:
        """For a tick of each of `colors`, whose first axis is the channel."""
        brightest = colors.max(axis=0)
        if len(colors) == 1 or not len(self._hues):
            return np.zeros(brightest.shape)
        hues = (colors / np.maximum(brightest, 1e-9)).astype(np.float32)
        off = abs(np.subtract.outer(self._hues[:, 0], hues[0]))
        for wanted, shown in zip(self._hues.T[1:], hues[1:], strict=True):
            np.maximum(off, abs(np.subtract.outer(wanted, shown)), out=off)
        # By the root of the brightness, since a tint shows even in a faint light.
        return np.asarray(
            _HUE_WEIGHT * np.maximum(off.min(axis=0) - 0.5 / _HUE_STEPS, 0) * np.sqrt(brightest)
        )

    @cached_property
    def _range(self) -> NDArray[np.float32]:
        """`low` and `high` in single precision, in which most of the search's work takes half as long."""
        return np.array([self.low, self.high], np.float32)

    @cached_property
    def _hues(self) -> NDArray[np.float32]:
        """The effect's colours, each brought to full brightness."""
        colors = ((self.low + self.high) / 2)[:: max(len(self.low) // 512, 1)]
        colors = colors[colors.max(axis=1) > 0]
        hues = colors / colors.max(axis=1, keepdims=True)
        keys = np.round(hues * _HUE_STEPS) @ (_HUE_STEPS + 1) ** np.arange(hues.shape[1])
        return np.asarray(hues[np.unique(keys, return_index=True)[1]], np.float32)

    @cached_property
    def _own_jumps(self) -> Array:
        """For each edge of a cell, by channel, the effect's largest jump within half a cell of it."""
        half = CELL_TICKS // 2
        widths = np.pad(
            (self.high - self.low).T, ((0, 0), (half, half)), "wrap" if self.loops else "constant"
        )
        return np.asarray(widths.reshape(-1, self.cells + 1, CELL_TICKS).max(axis=2).T)

    def _jump_costs(self, cells: Ints, tt: int, levels: Array) -> Array:
        sizes = abs(levels[..., :, None] - levels[..., None, :])
        own = self._own_jumps[cells].reshape(len(cells), -1, *(1,) * levels.ndim)
        costs = np.maximum(sizes - own, 0) * (_SUDDENNESS[tt] * _JUMP_WEIGHT * len(self.low))
        if not cells[0] and not tt:  # the search sets out from dark, but the light does not
            costs[0] = self._seam_costs(0, levels)[..., None, :] * self.loops
        return np.asarray(costs)

    def _seam_costs(self, cell: int, levels: Array) -> Array:
        """Both sides of a seam are drawn to the intensity that is nearest to the effect there, and so to each other."""
        tick, shape = -1 if cell else 0, (-1, *(1,) * (levels.ndim - 1))
        wanted = ((self.low[tick] + self.high[tick]) / 2).reshape(shape)
        anchor = np.take_along_axis(levels, abs(levels - wanted).argmin(axis=-1, keepdims=True), axis=-1)
        sizes = abs(levels - anchor) - self._own_jumps[cell].reshape(shape)
        return np.asarray(np.maximum(sizes, 0) * _JUMP_WEIGHT * len(self.low))


def jumpy_cells(low: Array, high: Array) -> tuple[bool, ...]:
    return tuple(((high - low).reshape(-1, CELL_TICKS * low.shape[1]).max(axis=1) > _JUMP).tolist())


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
