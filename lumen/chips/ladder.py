"""The levels that the host can set on one output. Each is called a rung."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from lumen.effects.color import encode


@dataclass(frozen=True)
class Ladder:
    """Rising levels, each with the code by which the chip's driver sets it. The lowest is dark."""

    levels: tuple[float, ...]
    codes: tuple[int, ...]

    @classmethod
    def of(cls, settings: Iterable[tuple[int, float]], full_ma: float) -> "Ladder":
        """From `(code, average mA)` pairs. None above `full_ma` is kept, and of equal ones the first."""
        rungs: dict[float, int] = {}
        for code, ma in settings:
            if ma <= full_ma + 1e-9:
                rungs.setdefault(round(encode(ma / full_ma), 12), code)
        levels = tuple(sorted(rungs))
        return cls(levels, tuple(rungs[level] for level in levels))

    @cached_property
    def edges(self) -> tuple[float, ...]:
        """The levels at which one rung gives way to the next."""
        return tuple((low + high) / 2 for low, high in pairwise(self.levels))

    def rung(self, level: float) -> int:
        """The index of the nearest level."""
        return bisect_right(self.edges, level)

    def code(self, level: float) -> int:
        return self.codes[bisect_right(self.edges, level)]
