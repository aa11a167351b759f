"""The level that suits each room, which the user can correct."""

import math
from bisect import bisect_right
from itertools import accumulate

KNOTS = (0, 3, 10, 30, 100, 300, 1000, 3000, 10_000)  # lux
LEVELS = (0.15, 0.2, 0.28, 0.38, 0.5, 0.63, 0.78, 0.9, 1.0)
DIMMEST = 0.06  # the lowest level that a correction can teach


class Curve:
    """From lux to level, straight between knots on a logarithmic axis. It never falls."""

    def __init__(self, levels: list[float]) -> None:
        self.levels = levels

    def __call__(self, lux: float) -> float:
        left, share = _place(lux)
        return self.levels[left] * (1 - share) + self.levels[left + 1] * share

    def teach(self, lux: float, level: float) -> None:
        """Bend the curve through this point. Far from it, only what would make the curve fall is moved."""
        left, _ = _place(lux)
        for _ in range(20):  # a knot that has reached a bound leaves the rest to its neighbour
            shift = level - self(lux)
            for knot, weight in ((left - 1, 0.5), (left, 1), (left + 1, 1), (left + 2, 0.5)):
                if 0 <= knot < len(KNOTS):
                    self.levels[knot] = min(max(self.levels[knot] + weight * shift, DIMMEST), 1)
        below = list(accumulate(self.levels[left::-1], min))[::-1]
        self.levels = [*below, *accumulate(self.levels[left + 1 :], max)]


def _place(lux: float) -> tuple[int, float]:
    left = min(bisect_right(KNOTS, max(lux, 0)), len(KNOTS) - 1) - 1
    low, here, high = (math.log1p(value) for value in (KNOTS[left], max(lux, 0), KNOTS[left + 1]))
    return left, min((here - low) / (high - low), 1)
