"""Where each light stands in its group."""

from collections.abc import Sequence
from dataclasses import dataclass

Position = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Place:
    """One of a group's `count` lights. `x` and `y` are its position on the board, from 0 to 1.

    `along` is like `share`, but goes by distance if the group's lights stand in a row.
    """

    index: int
    count: int
    x: float
    y: float
    along: float

    @property
    def share(self) -> float:
        """0 for the first light, 1 for the last, and evenly spaced between."""
        return self.index / max(self.count - 1, 1)

    @property
    def turn(self) -> float:
        """`along`, as a share of a lap that goes on from the last light to the first."""
        return self.along * (self.count - 1) / self.count

    @classmethod
    def in_row(cls, index: int, count: int) -> "Place":
        """A light of which only the order is known."""
        return cls(index, count, (index + 0.5) / count, 0.5, index / max(count - 1, 1))


def places_at(positions: Sequence[Position], *, measured: bool = True) -> list[Place]:
    """The places of a group. Positions that are not `measured` say nothing about distances."""
    count = len(positions)
    distances = (measured and _along_row(positions)) or [index / max(count - 1, 1) for index in range(count)]
    return [Place(index, count, *positions[index], distances[index]) for index in range(count)]


def _along_row(positions: Sequence[Position]) -> list[float] | None:
    """How far along each light is, or None if the group turns back on itself, as a ring does."""
    axes = [list(axis) for axis in zip(*positions, strict=True)]
    for axis in sorted(axes, key=lambda axis: min(axis) - max(axis)):
        if axis[0] != axis[-1] and sorted(axis) in (axis, axis[::-1]):
            return [abs((at - axis[0]) / (axis[-1] - axis[0])) for at in axis]
    return None
