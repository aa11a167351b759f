"""The levels that the host can set on one output. Each is called a rung."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise

from lumen.effects.color import encode


@dataclass(frozen=True)
class Ladder:
    """Rising levels, each with the code by which the chip's driver sets it. The lowest is dark."""

    levels: tuple[float, ...]
    codes: tuple[int, ...]
    faintest: float = math.inf  # a level from here up is lit, even if darkness is nearer
    edges: tuple[float, ...] = field(
        init=False, repr=False, compare=False
    )  # where one rung gives way to the next

    def __post_init__(self) -> None:
        middles = [(low + high) / 2 for low, high in pairwise(self.levels)]
        object.__setattr__(self, "edges", (min(middles[0], self.faintest), *middles[1:]) if middles else ())

    @classmethod
    def of(
        cls, settings: Iterable[tuple[int, float]], full_ma: float, most_ma: float | None = None
    ) -> "Ladder":
        """From `(code, average mA)` pairs, on a light whose full level is `full_ma`. Of equal ones the first is kept.

        None is above `most_ma`, which is `full_ma` unless given. So the top rung may be above level 1.
        """
        rungs: dict[float, int] = {}
        for code, ma in settings:
            if ma <= (full_ma if most_ma is None else most_ma) + 1e-9:
                rungs.setdefault(round(encode(ma / full_ma), 12), code)
        rising = sorted(rungs)
        levels = tuple(rising[: bisect_left(rising, 1) + 1])
        return cls(levels, tuple(rungs[level] for level in levels))

    def rung(self, level: float) -> int:
        """The index of the rung that shows a level: the nearest, but for `faintest`."""
        return bisect_right(self.edges, level)

    def code(self, level: float) -> int:
        return self.codes[bisect_right(self.edges, level)]
