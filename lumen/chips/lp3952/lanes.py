"""The pairs of codes that one colour of the generator can give its output of RGB1 and its output of RGB2."""

import math
from bisect import bisect_right
from typing import NamedTuple, TypeAlias

from lumen.chips.caches import cached
from lumen.chips.lp3952.engines import CURVES

Pair: TypeAlias = tuple[int, int]
Costs: TypeAlias = dict[int, float]  # of each code that an output may have


class Mode(NamedTuple):
    """What the three lanes share."""

    pairing: int
    log: int


# The best on a tie first. RGB1 is better off the generator, whose restarts then leave it alone.
MODES = (Mode(0b01, 1), Mode(0b01, 0), Mode(0b00, 1), Mode(0b00, 0))


class Lane:
    """`first` and `second` are the currents that the two outputs can be set to, besides off."""

    def __init__(self, first: tuple[int, ...], second: tuple[int, ...]) -> None:
        self._by_mode = {
            mode: {
                ((100 if mode.pairing else duty) * one, duty * other)
                for duty in CURVES[mode.log]
                for one in (0, *first)
                for other in (0, *second)
            }
            for mode in MODES
        }
        self._rows: dict[int, list[int]] = {}  # the second codes that go with each first, both rising
        for one, other in sorted(set[Pair]().union(*self._by_mode.values())):
            self._rows.setdefault(one, []).append(other)

    def totals(self, first: Costs, second: Costs, outlook: dict[Pair, float] | None) -> dict[Pair, float]:
        """The cost of each pair whose codes both have one, and of what follows it."""
        return {
            (one, other): first[one] + second[other] + (outlook[one, other] if outlook else 0.0)
            for one, others in self._rows.items()
            if one in first
            for other in others
            if other in second
        }

    def cheapest(self, totals: dict[Pair, float], mode: Mode) -> tuple[float, Pair]:
        pair = min(filter(self._by_mode[mode].__contains__, totals), key=totals.__getitem__)
        return totals[pair], pair

    def least_below(self, totals: dict[Pair, float], top: Pair, weight: float) -> dict[Pair, float]:
        """For each pair up to `top`, the least total of those that are no higher on either output, times `weight`."""
        found = {}
        # Of the rows so far, the least total up to each second code, where that is less than up to the code before.
        codes, least = [0], [math.inf]
        for one, others in self._rows.items():
            if one > top[0]:
                break
            for other in others:
                if other > top[1]:
                    break
                at = bisect_right(codes, other)
                if (total := totals.get((one, other), math.inf)) < least[at - 1]:
                    end = at
                    while end < len(codes) and least[end] >= total:
                        end += 1
                    codes[at:end], least[at:end] = [other], [total]
                    at += 1
                found[one, other] = weight * least[at - 1]
        return found


@cached(8)
def lane_of(first: tuple[int, ...], second: tuple[int, ...]) -> Lane:
    return Lane(first, second)
