"""Where each light stands in its group."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

Position = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Place:
    """One of a group's `count` lights. `x` and `y` are its position on the board, from 0 to 1.

    `along` is like `share`, but goes by distance if the group's lights stand in a row.
    `radius` runs from 0 for the light that is nearest the group's middle to 1 for the furthest.
    """

    index: int
    count: int
    x: float
    y: float
    along: float
    radius: float = 0.0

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
        along = index / max(count - 1, 1)
        return cls(index, count, (index + 0.5) / count, 0.5, along, _from_middle(index, count))


def places_at(positions: Sequence[Position], *, measured: bool = True) -> list[Place]:
    """The places of a group. Positions that are not `measured` say nothing about distances."""
    count = len(positions)
    distances = (measured and _along_row(positions)) or [index / max(count - 1, 1) for index in range(count)]
    radii = (measured and _radii(positions)) or [_from_middle(index, count) for index in range(count)]
    return [Place(index, count, *positions[index], distances[index], radii[index]) for index in range(count)]


def _radii(positions: Sequence[Position]) -> list[float] | None:
    """How far out each light is, or None if all are about as far from the middle, as on a ring."""
    middle = [sum(axis) / len(axis) for axis in zip(*positions, strict=True)]
    distances = [math.dist(position, middle) for position in positions]
    near, far = min(distances, default=0), max(distances, default=0)
    return [(distance - near) / (far - near) for distance in distances] if near < 0.8 * far else None


def _from_middle(index: int, count: int) -> float:
    """The radius of a light in an even row."""
    return (abs(2 * index - count + 1) // 2) / max((count - 1) // 2, 1)


def _along_row(positions: Sequence[Position]) -> list[float] | None:
    """How far along each light is, or None if the group turns back on itself, as a ring does."""
    axes = [list(axis) for axis in zip(*positions, strict=True)]
    for axis in sorted(axes, key=lambda axis: min(axis) - max(axis)):
        if axis[0] != axis[-1] and sorted(axis) in (axis, axis[::-1]):
            return [abs((at - axis[0]) / (axis[-1] - axis[0])) for at in axis]
    return None
