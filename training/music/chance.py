"""Seeded random choices, in the forms that composing needs."""

import math
import random
from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from .clip import Sound

T = TypeVar("T")


class Chance(random.Random):
    """The one source of randomness of a piece, so that a seed always gives the same piece."""

    def maybe(self, probability: float) -> bool:
        return self.random() < probability

    def weighted(self, weights: Mapping[T, float]) -> T:
        return self.choices(list(weights), list(weights.values()))[0]

    def spread(self, low: float, high: float) -> float:
        """A value that is uniform on a logarithmic scale, as suits frequencies and durations."""
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def gain(self, low_db: float, high_db: float) -> float:
        return float(10 ** (self.uniform(low_db, high_db) / 20))

    def noise(self, samples: int) -> Sound:
        return np.random.default_rng(self.getrandbits(64)).standard_normal(samples, dtype=np.float32)

    def steps(self, odds: str) -> list[int]:
        """The steps of a rhythm, drawn from one digit a step: 0 is never, 9 is always. Spaces are ignored."""
        digits = odds.replace(" ", "")
        return [step for step, digit in enumerate(digits) if self.maybe(int(digit) / 9)]
