"""The shape of a light, which follows from its role and from the room that its neighbours leave it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lumen.chips import Wiring
from lumen.preview.device.shapes import Arc, Box, Lamp, Part, Point

SCREEN = (208.0, 124.0)  # at its largest
BEZEL = 5.0
WELL = 37.0  # the radius of the hollow that keys sit in, at its largest
SUNKEN, SHELL, RAISED = 0.1, 0.2, 0.25  # tones
_LINE = 6.0  # the thickness of a light along an edge, and the least of a ring
_SMALLEST_DOT = 2.0
_ROUND = 0.15  # by how much of its radius the lights of a ring may be off the circle


def dot(name: str, at: Point, room: float, largest: float) -> Lamp:
    """`room` is the distance to the nearest other light."""
    radius = max(min(0.36 * room, largest), _SMALLEST_DOT)
    return Lamp(name, *at, (Box.disc(*at, radius),), min(8 + 1.5 * radius, 6 + room / 2))


def bar(name: str, at: Point) -> Lamp:
    return Lamp(name, *at, (Box(*at, 44, 7, 3.5),), 14)


def screen(name: str, at: Point, scale: float) -> tuple[Lamp, Part]:
    glass = Box(*at, scale * SCREEN[0], scale * SCREEN[1], 2 + 5 * scale)
    return Lamp(name, *at, (glass,), 20, screen=True), Part(glass.grown(BEZEL), 0.05)


def keys(name: str, at: Point, radius: float) -> tuple[Lamp, Part]:
    """Four keys in a cross, in a hollow of this radius."""
    (x, y), out, long, short = at, 0.53 * radius, 0.51 * radius, 0.38 * radius
    pads = [Box(x + way * out, y, long, short, radius / 9) for way in (-1, 1)]
    pads += [Box(x, y + way * out, short, long, radius / 9) for way in (-1, 1)]
    return Lamp(name, x, y, tuple(pads), 9), Part(Box.disc(x, y, radius), SUNKEN)


def side(name: str, body: Box, way: int) -> Lamp:
    """A line along the body's left (-1) or right (1) edge, and round its corners."""
    edge, straight = body.x + way * body.width / 2, body.height - 2 * body.radius
    corners = [
        Arc(edge - way * body.radius, body.y + down * straight / 2, body.radius, angle, math.pi / 4, _LINE)
        for down in (-1, 1)
        for angle in [math.atan2(down, way)]
    ]
    return Lamp(name, edge, body.y, (*corners, Box(edge, body.y, _LINE, straight + _LINE, _LINE / 2)), 22)


def circle_through(points: Sequence[Point]) -> Box | None:
    """The disc round which four or more points are evenly spread, if they are."""
    if len(points) < 4:
        return None
    spots = np.array([complex(*point) for point in points])
    spokes = spots - (centre := spots.mean())
    radius, angles = float(np.abs(spokes).mean()), np.sort(np.angle(spokes))
    steps = np.diff(angles, append=angles[0] + math.tau) * len(points) / math.tau
    if np.abs(np.abs(spokes) - radius).max() >= _ROUND * radius or np.abs(steps - 1).max() > 0.25:
        return None
    return Box.disc(float(centre.real), float(centre.imag), radius)


def ring(lights: Sequence[Wiring], places: Mapping[str, Point], circle: Box) -> list[Lamp]:
    """A segment of the circle for each light."""
    radius = circle.radius
    pitch = math.tau * radius / len(lights)
    thickness = min(max(_LINE, radius / 9), 0.7 * pitch)
    spread = max(pitch - 1.8 * thickness, 0) / 2 / radius
    return [
        Lamp(light.name, x, y, (Arc(circle.x, circle.y, radius, angle, spread, thickness),), 7 + thickness)
        for light in lights
        for x, y in [places[light.name]]
        for angle in [math.atan2(y - circle.y, x - circle.x)]
    ]


def stick(circle: Box) -> list[Part]:
    """What an empty ring on a handheld goes round."""
    sizes = ((circle.radius + 4, SUNKEN), (0.64 * circle.radius, RAISED), (0.42 * circle.radius, 0.18))
    return [Part(Box.disc(circle.x, circle.y, radius), tone) for radius, tone in sizes]
