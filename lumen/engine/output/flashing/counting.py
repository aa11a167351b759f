"""Counts the flashes of one light, after WCAG 2.3.1: a flash is a pair of opposing changes of 10 % or more.

WCAG measures a screen. An LED has no agreed luminance, so several measures are counted, and each must keep the cap.
A change in the opposite direction to the last one is called a turn, and so a flash is two turns.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

from lumen.effects.color import decode, encode

Shares: TypeAlias = tuple[float, float, float]  # of the light's `max_ma`, for red, green and blue
Measures: TypeAlias = tuple[float, ...]

DARK: Shares = (0.0, 0.0, 0.0)

HOST_SECOND = 1.06  # a second, and what a frame may be late by
CHIP_SECOND = 1.17  # a second on an oscillator that is 10 % fast, in a plan whose period is 5 % short

CHANGE = 0.08  # counted from here, to leave a margin under WCAG's 10 %
RIPPLE = 0.004  # a change that a chip with coarse steps may round up to a whole step
_PLAIN = 0.36  # a change that is 10 % by any reckoning: in current, from darkness, it takes this much
_KNEE = 0.53  # the level above which current changes faster than level does
_KNEE_SHARE = decode(_KNEE)
_RED = CHANGE / 0.05  # WCAG 2.0 counts a change in R - G - B from 20/320


def measures_of(shares: Shares) -> Measures:
    """Each channel, the relative luminance, the current of all three, and the saturated red. Darkness is 0 in all."""
    r, g, b = shares
    return (
        _stretched(r),
        _stretched(g),
        _stretched(b),
        _stretched(0.2126 * r + 0.7152 * g + 0.0722 * b),
        _stretched((r + g + b) / 3),
        max(r - g - b, 0.0) * _RED,
    )


def _stretched(share: float) -> float:
    """A scale on which no change is smaller than it is in level, or than it is in current."""
    return encode(share) if share < _KNEE_SHARE else _KNEE + share - _KNEE_SHARE


@dataclass(slots=True)
class Trend:
    """One measure, which has gone from `origin` as far as `extreme` since its last turn."""

    measure: int
    change: float  # the least that counts
    rising: bool
    origin: float
    extreme: float
    turns: tuple[float, ...]  # the last few, oldest first, each at the latest time that anyone might give it

    def turns_at(self, value: float) -> bool:
        return (self.extreme - value if self.rising else value - self.extreme) >= self.change

    def follow(self, value: float, t: float) -> float:
        """If this is a turn, returns the time of the one that it pushes out of `turns`, and else minus infinity."""
        onward = value - self.extreme if self.rising else self.extreme - value
        if onward > 1e-9:
            if abs(self.extreme - self.origin) < _PLAIN and self.turns[-1] > -math.inf:
                self.turns = (*self.turns[:-1], t)
            self.extreme = value
        elif -onward >= self.change:
            oldest, self.turns = self.turns[0], (*self.turns[1:], t)
            self.rising, self.origin, self.extreme = not self.rising, self.extreme, value
            return oldest
        return -math.inf


class Meter:
    """Remembers as many turns as `flashes` are made of. Where the past is not known, it has a trend for each case."""

    def __init__(self, flashes: int, trends: Iterable[Trend]) -> None:
        self.flashes = flashes
        self.trends = list(trends)

    @classmethod
    def resting(cls, flashes: int, shares: Shares = DARK, *, ripples: bool = False) -> "Meter":
        """A light that has long shown `shares`. With `ripples`, a channel's slightest turn counts."""
        never = (-math.inf,) * (2 * flashes)
        return cls(
            flashes,
            (
                Trend(index, RIPPLE if ripples and index < 3 else CHANGE, rising, value, value, never)
                for index, value in enumerate(measures_of(shares))
                for rising in ((False, True) if value else (False,))
            ),
        )

    @classmethod
    def spent(cls, flashes: int, t: float) -> "Meter":
        """The worst case: a light that has had all its flashes just now."""
        trends = cls.resting(flashes).trends
        return cls(flashes, (replace(trend, turns=(t,) * (2 * flashes)) for trend in trends))

    @property
    def last_turn(self) -> float:
        return max(trend.turns[-1] for trend in self.trends)

    def copy(self) -> "Meter":
        return Meter(self.flashes, map(replace, self.trends))

    def disturbed(self, t: float) -> "Meter":
        """The worst case after something that may have added a flash at `t`, and left the light anywhere."""
        latest = map(max, *(trend.turns for trend in self.trends))
        turns = tuple(sorted((*latest, t, t))[2:])
        return Meter(
            self.flashes, (replace(trend, turns=turns) for trend in Meter.resting(self.flashes).trends)
        )

    def follow(self, measures: Measures, t: float) -> float:
        """Take the light's next value. Returns since when it has had one turn too many: long ago, if all is well."""
        return max([trend.follow(measures[trend.measure], t) for trend in self.trends])

    def rises(self, measures: Measures) -> list[Trend]:
        """The trends in which this value would start a flash."""
        return [
            trend for trend in self.trends if not trend.rising and trend.turns_at(measures[trend.measure])
        ]

    def has_room(self, measures: Measures, since: float, cut_at: float = math.inf) -> bool:
        """Whether any flash that this value starts is within the cap, counting the turns after `since`.

        Darkness is never held back, so a flash needs room for its end as well, as if that came at once. That is
        waived among turns after `cut_at`, which are those of one effect that is known to keep the cap.
        """
        return not any(
            trend.turns[0] > since or since < trend.turns[1] <= cut_at for trend in self.rises(measures)
        )
