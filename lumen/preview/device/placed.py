"""The lights that have positions: on a handheld's body if one of them is a screen, and else on a bare plate."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from lumen.board.layout import ALL
from lumen.chips import Wiring
from lumen.preview.device import lamps as shaped
from lumen.preview.device.shapes import Box, Lamp, Part, Point

_BODY = Box(0, 0, 452, 208, 62)
_PLATE, _PLATE_MARGIN = (410.0, 250.0), 32.0  # the most that its lights may span, and the rim round them
_MOST_ZOOM = 600.0  # the length on a plate of the way from position 0 to position 1
_EDGE = 0.05  # how near to 0 or 1 an x must be for its light to be on the side of the body
_INSET = 12.0  # from the body's outline to the nearest centre of any other light
_SAME_SPOT = 3.0
_SMALLEST_SCREEN = 0.3  # of the largest


class Placed:
    """`parts` begins with the outline. `rings` has the groups that are drawn as one."""

    def __init__(self, positions: Mapping[Wiring, Point], groups: Mapping[str, Sequence[Wiring]]) -> None:
        self.lamps: list[Lamp] = []
        self.rings: dict[str, Sequence[Wiring]] = {}
        self._handheld = any(light.role == "screen" for light in positions)
        self._left = dict(positions)  # the lights that have no lamp yet
        self._grouped = {light for name, members in groups.items() if name != ALL for light in members}
        if self._handheld:
            self._add_sides()
        self._places = self._on_the_body() if self._handheld else self._on_a_plate()
        self.parts = [Part(_BODY if self._handheld else self._plate(), shaped.SHELL)]
        for name, members in groups.items():
            self._add_ring(name, members)
        for light in self._left:
            self._add(light)
        self.lamps.sort(key=lambda lamp: not lamp.screen)  # so that a light on a screen is not covered

    def _add_sides(self) -> None:
        """An accent light that has the middle of a side to itself lights all of that side."""
        for way in (-1, 1):
            near = [light for light, (x, _) in self._left.items() if way * (x - 0.5) >= 0.5 - _EDGE - 1e-9]
            if len(near) == 1 and near[0].role == "accent" and abs(self._left[near[0]][1] - 0.5) <= 0.2:
                self.lamps.append(shaped.side(near[0].name, _BODY, way))
                del self._left[near[0]]

    def _on_the_body(self) -> dict[str, Point]:
        places: dict[str, Point] = {}
        for screens, pitch in ((True, 100), (False, 16)):
            wanted = {
                light.name: ((x - 0.5) * _BODY.width, (y - 0.5) * _BODY.height)
                for light, (x, y) in self._left.items()
                if (light.role == "screen") == screens
            }
            inside = _BODY.grown(-50 if screens else -_INSET)
            places |= _fanned_out({name: _within(inside, at) for name, at in wanted.items()}, pitch, inside)
        return places

    def _on_a_plate(self) -> dict[str, Point]:
        """Both axes have one scale, so that a ring stays round."""
        span = Box.around(Box(x, y, 0, 0) for x, y in self._left.values())
        zoom = 1 / max(span.width / _PLATE[0], span.height / _PLATE[1], 1 / _MOST_ZOOM)
        places = {
            light.name: ((x - span.x) * zoom, (y - span.y) * zoom) for light, (x, y) in self._left.items()
        }
        return _fanned_out(places, 26)

    def _plate(self) -> Box:
        span = Box.around(Box(*at, 0, 0) for at in self._places.values()).grown(_PLATE_MARGIN)
        return Box(span.x, span.y, span.width, span.height, 24)

    def _add_ring(self, name: str, members: Sequence[Wiring]) -> None:
        if not all(light in self._left and light.role not in ("screen", "keys") for light in members):
            return
        if not (circle := shaped.circle_through([self._places[light.name] for light in members])):
            return
        others = self._others(members)
        if any(abs(circle.distance(*at)) < _INSET for at in others):
            return
        self.rings[name] = members
        self.lamps += shaped.ring(members, self._places, circle)
        if self._handheld and all(circle.distance(*at) > 0 for at in others):
            self.parts += shaped.stick(circle)
        for light in members:
            del self._left[light]

    def _add(self, light: Wiring) -> None:
        name, at = light.name, self._places[light.name]
        neighbours = self._others([light, *(other for other in self._left if other.role == "screen")])
        room = min((math.dist(at, other) for other in neighbours), default=math.inf)
        to_rim = -float(self.parts[0].shape.distance(*at))
        part = None
        if light.role == "screen":
            lamp, part = shaped.screen(name, at, max(min(self._screen_scales(light)), _SMALLEST_SCREEN))
        elif light.role == "keys" and (radius := min(shaped.WELL, room / 2, to_rim - 4)) >= 14:
            lamp, part = shaped.keys(name, at, radius)
        elif self._is_lone_accent(light) and room > 60 and _BODY.distance(abs(at[0]) + 22, at[1]) < -8:
            lamp = shaped.bar(name, at)
        else:
            lamp = shaped.dot(name, at, room, 5.5 if self._handheld else 14)
        self.lamps.append(lamp)
        self.parts += [part] if part else []

    def _is_lone_accent(self, light: Wiring) -> bool:
        """Whether it is a coloured accent in no group, and with no other in its row."""
        row = [
            other
            for other in self._left
            if (other.role, len(other.outputs)) == ("accent", 3) and other.position[1] == light.position[1]
        ]
        return self._handheld and row == [light] and light not in self._grouped

    def _screen_scales(self, light: Wiring) -> Iterator[float]:
        """The most that the body and each other light allow. One near the screen's middle is drawn on top of it."""
        (x, y), (width, height) = self._places[light.name], shaped.SCREEN
        yield min(1, (_BODY.width - 2 * abs(x) - 60) / width, (_BODY.height - 2 * abs(y) - 30) / height)
        for other in chain(self._left, *self.rings.values()):
            across, down = (abs(a - b) for a, b in zip(self._places[other.name], (x, y), strict=True))
            reach = 1 if other.role == "screen" else 2  # two screens share the way between them
            margin = 2 * shaped.WELL + 16 if other.role == "keys" else 30
            scale = max((reach * across - margin) / width, (reach * down - margin) / height)
            if other is not light and (
                reach == 1 or reach * max(across / width, down / height) > _SMALLEST_SCREEN
            ):
                yield scale

    def _others(self, lights: Sequence[Wiring]) -> list[Point]:
        names = {light.name for light in lights}
        return [at for name, at in self._places.items() if name not in names]


def _within(box: Box, point: Point) -> Point:
    """The nearest point that is inside a box about the origin."""
    reach = (box.width / 2 - box.radius, box.height / 2 - box.radius)
    x, y = (min(max(value, -most), most) for value, most in zip(point, reach, strict=True))
    share = min(box.radius / (math.dist(point, (x, y)) or 1), 1)
    return x + share * (point[0] - x), y + share * (point[1] - y)


def _fanned_out(places: Mapping[str, Point], pitch: float, inside: Box | None = None) -> dict[str, Point]:
    """The places, with the lights that share a spot set side by side about it."""
    spots: dict[Point, list[str]] = {}
    for name, at in places.items():
        spots.setdefault(next((spot for spot in spots if math.dist(spot, at) < _SAME_SPOT), at), []).append(
            name
        )
    result = {}
    for spot, names in spots.items():
        columns = len(names) if len(names) <= 3 else math.ceil(math.sqrt(len(names)))
        half_x, half_y = pitch * (columns - 1) / 2, pitch * (math.ceil(len(names) / columns) - 1) / 2
        x, y = spot
        if inside:
            width, height = max(inside.width - 2 * half_x, 0), max(inside.height - 2 * half_y, 0)
            x, y = _within(Box(0, 0, width, height, min(inside.radius, width / 2, height / 2)), spot)
        for index, name in enumerate(names):
            result[name] = (x - half_x + index % columns * pitch, y - half_y + index // columns * pitch)
    return result
