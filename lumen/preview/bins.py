"""Any number of samples, boiled down to a fixed number of columns of a picture."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lumen.engine.output.recorder import Array


class Bins:
    """The lowest, highest and mean of `width` series in each of `count` equal parts of `duration`.

    A bin that no sample fell into is NaN, and so is one that a NaN fell into.
    """

    def __init__(self, duration: float, count: int, width: int = 1) -> None:
        self.edges = np.linspace(0, duration, count + 1)
        self.total = np.zeros((count, width))
        self._counts = np.zeros((count, 1))
        self._low = np.full((count, width), np.inf)
        self._high = np.full((count, width), -np.inf)

    def add(self, times: Array, values: ArrayLike) -> None:
        """Take a value, or a row of them, for each of these rising times. Those out of range are dropped."""
        count = len(self.total)
        places = np.floor(times * (count / self.edges[-1]) + 1e-6).astype(np.intp)
        first, end = np.searchsorted(places, (0, count))
        if first == end:
            return
        rows, places = np.reshape(values, (len(times), -1))[first:end], places[first:end]
        starts = np.flatnonzero(np.diff(places, prepend=-1))
        at = places[starts]
        self.total[at] += np.add.reduceat(rows, starts)
        self._counts[at, 0] += np.diff(starts, append=len(places))
        self._low[at] = np.minimum(self._low[at], np.minimum.reduceat(rows, starts))
        self._high[at] = np.maximum(self._high[at], np.maximum.reduceat(rows, starts))

    @property
    def times(self) -> Array:
        """The middle of each bin."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def filled(self) -> NDArray[np.bool_]:
        return self._counts[:, 0] > 0

    @property
    def mean(self) -> Array:
        return self._or_nan(self.total / np.maximum(self._counts, 1))

    @property
    def low(self) -> Array:
        return self._or_nan(self._low)

    @property
    def high(self) -> Array:
        return self._or_nan(self._high)

    def _or_nan(self, values: Array) -> Array:
        return np.where(self._counts > 0, values, np.nan)
