"""What a layout is made of. Lengths are pixels at full size, with x to the right and y down."""

import math
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from msgspec import Struct
from numpy.typing import ArrayLike

from lumen.engine.output.recorder import Array

Point: TypeAlias = tuple[float, float]


class Box(Struct, frozen=True, tag="box"):
    """A rectangle about its centre, with corners of this radius."""

    x: float
    y: float
    width: float
    height: float
    radius: float = 0.0

    @classmethod
    def disc(cls, x: float, y: float, radius: float) -> "Box":
        return cls(x, y, 2 * radius, 2 * radius, radius)

    @classmethod
    def around(cls, shapes: Iterable["Shape"]) -> "Box":
        return _spanning([corner for shape in shapes for corner in shape.bounds.corners])

    @property
    def bounds(self) -> "Box":
        return self

    @property
    def is_disc(self) -> bool:
        return self.width == self.height == 2 * self.radius

    @property
    def corners(self) -> list[Point]:
        """Top left, top right, bottom left, bottom right."""
        return [(self.x + x * self.width / 2, self.y + y * self.height / 2) for y in (-1, 1) for x in (-1, 1)]

    def grown(self, margin: float) -> "Box":
        radius = self.radius and max(self.radius + margin, 0)
        return Box(self.x, self.y, self.width + 2 * margin, self.height + 2 * margin, radius)

    def overlaps(self, other: "Box") -> bool:
        """Whether they would, if their corners were sharp."""
        return (
            2 * abs(self.x - other.x) < self.width + other.width
            and 2 * abs(self.y - other.y) < self.height + other.height
        )

    def distance(self, x: ArrayLike, y: ArrayLike) -> Array:
        """From each point to the outline; negative inside."""
        across = np.abs(np.subtract(x, self.x)) - self.width / 2 + self.radius
        down = np.abs(np.subtract(y, self.y)) - self.height / 2 + self.radius
        outside = np.hypot(np.maximum(across, 0), np.maximum(down, 0))
        return np.asarray(outside + np.minimum(np.maximum(across, down), 0) - self.radius)


class Arc(Struct, frozen=True, tag="arc"):
    """A curved line with round ends. It reaches `spread` radians to either side of `angle`, clockwise from +x."""

    x: float
    y: float
    radius: float
    angle: float
    spread: float
    thickness: float

    @property
    def bounds(self) -> Box:
        angles = [self.angle + self.spread * step / 4 for step in range(-4, 5)]
        points = [(self.x + self.radius * math.cos(at), self.y + self.radius * math.sin(at)) for at in angles]
        return _spanning(points).grown(self.thickness / 2)

    def distance(self, x: ArrayLike, y: ArrayLike) -> Array:
        """From each point to the outline; negative inside."""
        turned = (np.subtract(x, self.x) + 1j * np.subtract(y, self.y)) * np.exp(-1j * self.angle)
        nearest = self.radius * np.exp(1j * np.clip(np.angle(turned), -self.spread, self.spread))
        return np.asarray(np.abs(turned - nearest) - self.thickness / 2)


Shape: TypeAlias = Box | Arc


class Lamp(Struct, frozen=True):
    """A light, at its place. Its halo reaches `glow` beyond its shapes."""

    name: str
    x: float
    y: float
    shapes: tuple[Shape, ...]
    glow: float
    screen: bool = False

    def distance(self, x: ArrayLike, y: ArrayLike) -> Array:
        return np.asarray(np.minimum.reduce([shape.distance(x, y) for shape in self.shapes]))


class Part(Struct, frozen=True):
    """A piece of the device that gives no light. `tone` runs from 0, for black, to 1, for the grey of a label."""

    shape: Box
    tone: float


class Label(Struct, frozen=True):
    """Text that fills `box` at most. `on` names the screen that it is written on."""

    text: str
    box: Box
    on: str | None = None


class Layout(Struct, frozen=True):
    """Drawn in this order: the parts, the lamps, the labels. `frame` holds all of them."""

    frame: Box
    parts: list[Part]
    lamps: list[Lamp]
    labels: list[Label]


def _spanning(points: list[Point]) -> Box:
    xs, ys = zip(*points, strict=True)
    return Box((min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2, max(xs) - min(xs), max(ys) - min(ys))
