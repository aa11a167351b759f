"""How kind the simulated world is, and how its chips behave where their datasheets leave that open."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from random import Random

UNKIND_KHZ = 100.0  # a Raspberry Pi's I2C clock


@dataclass(frozen=True)
class Conditions:
    """With no `seed` the bench is kind: clean memory, exact oscillators, a fast bus and the convenient readings.

    A seed makes it unkind, the same way each time. `readings` answers some of the chips' `READINGS`, whatever the seed
    and the board file say.
    """

    seed: int | None = None
    readings: Mapping[str, bool] = field(default_factory=dict)

    @property
    def unkind(self) -> bool:
        return self.seed is not None

    def chance(self, *topic: str) -> "Random":
        """Random numbers that depend on the seed and the topic alone, and so not on the rest of the board."""
        from random import Random

        return Random(repr((self.seed, *topic)))

    def reading(self, chip: str, name: str, *, tested: bool) -> bool:
        """Whether this chip behaves in the convenient way. It does if its board file says that it was `tested`."""
        if name in self.readings:
            return self.readings[name]
        return tested or not self.unkind or self.chance(chip, name).random() < 0.5

    def oscillator(self, chip: str, tolerance: float) -> float:
        """The rate of this chip's clock, 1 being nominal. Half of all seeds put it at an end of the tolerance."""
        if not self.unkind:
            return 1.0
        return 1 + tolerance * min(max(self.chance(chip, "oscillator").uniform(-2, 2), -1), 1)
