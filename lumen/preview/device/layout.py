"""A board's layout: the lights that have positions where they are, and the others in rows below them."""

import math
from collections.abc import Collection, Sequence

from lumen.board import Board
from lumen.board.layout import ALL, groups_by_role
from lumen.chips import Wiring
from lumen.preview.device import lamps as shaped
from lumen.preview.device.labels import label_at, labels_for
from lumen.preview.device.placed import Placed
from lumen.preview.device.shapes import Box, Label, Lamp, Layout, Part

_MARGIN = 26.0  # for the halos
_ROW = 480.0  # the most that a row is long
_NAMED_IN_A_ROW, _MOST_NAMED = 6, 18
_MOST_IN_A_ROW = 24
_SMALLEST_UNNAMED_RING = 8  # lights; fewer may stand in a circle by chance
_SMALL_GROUP = 4  # lights; those of a larger one go by the group's name


def lay_out(board: Board) -> Layout:
    groups = distinct_groups(board)
    sheet = _Sheet()
    if positions := {light: light.position for light in board.lights.values() if light.placed}:
        sheet.place(Placed(positions, _own_groups(board, all_from=_SMALLEST_UNNAMED_RING)), groups)
    rest = [light for light in board.lights.values() if not light.placed]
    rows = {name: members for name, members in groups.items() if len(members) > 2 and set(members) <= {*rest}}
    rest = [light for light in rest if not any(light in members for members in rows.values())]
    if len(rest) > _MOST_NAMED:
        sheet.add_run(rest)
    else:
        sheet.add_named(rest)
    for name, members in rows.items():
        sheet.add_run(members, name)
    return Layout(sheet.bounds.grown(_MARGIN), sheet.parts, sheet.lamps, sheet.labels)


def distinct_groups(board: Board) -> dict[str, tuple[Wiring, ...]]:
    """Groups that share no light, to be drawn as one thing each. Small ones have first pick, and pairs last."""
    groups, kept = _own_groups(board, all_from=_MOST_NAMED + 1), set[str]()
    for name in sorted(groups, key=lambda name: (len(groups[name]) == 2, len(groups[name]))):
        if not any({*groups[name]} & {*groups[other]} for other in kept):
            kept.add(name)
    return {name: members for name, members in groups.items() if name in kept}


def _own_groups(board: Board, *, all_from: int) -> dict[str, tuple[Wiring, ...]]:
    """The groups that the board's author made, and `all` if it has so many lights."""
    by_role = groups_by_role(board.lights.values())
    return {
        name: board.members(name)
        for name, members in board.groups.items()
        if len(members) > 1 and (members != by_role.get(name) or (name == ALL and len(members) >= all_from))
    }


def in_spatial_order(board: Board, names: Collection[str]) -> list[str]:
    """In the order of the group that has just these lights, along which its effects run; else from left to right."""
    for members in board.groups.values():
        if set(members) == set(names):
            return list(members)
    return sorted(names, key=lambda name: (not board.lights[name].placed, board.lights[name].position))


class _Sheet:
    """A layout that grows downwards."""

    def __init__(self) -> None:
        self.parts: list[Part] = []
        self.lamps: list[Lamp] = []
        self.labels: list[Label] = []

    @property
    def bounds(self) -> Box:
        shapes = [shape for lamp in self.lamps for shape in lamp.shapes]
        shapes += [*(part.shape for part in self.parts), *(label.box for label in self.labels)]
        return Box.around(shapes or [Box(0, 0, 0, 0)])

    def place(self, placed: Placed, groups: dict[str, tuple[Wiring, ...]]) -> None:
        ringed = {light for members in placed.rings.values() for light in members}
        large = {
            name: members
            for name, members in groups.items()
            if len(members) > _SMALL_GROUP and all(light.placed and light not in ringed for light in members)
        }
        as_one = {name: [light.name for light in members] for name, members in (large | placed.rings).items()}
        self.parts += placed.parts
        self.lamps += placed.lamps
        self.labels += labels_for(placed.lamps, placed.parts, as_one)

    def add_named(self, lights: Sequence[Wiring]) -> None:
        """Rows of lights, each over its name."""
        pitch = _ROW / _NAMED_IN_A_ROW
        for row in _rows(lights, _NAMED_IN_A_ROW):
            y = self._bottom() + 38
            for index, light in enumerate(row):
                x = (index - (len(row) - 1) / 2) * pitch
                self._add(light, x, y, pitch)
                self.labels.append(label_at(light.name, x, y + 33))

    def add_run(self, lights: Sequence[Wiring], name: str | None = None) -> None:
        """Lights close together in their order, over one name."""
        rows, top = _rows(lights, _MOST_IN_A_ROW), self._bottom() + 34
        pitch = min(_ROW / len(rows[0]), 40)
        for line, row in enumerate(rows):
            for index, light in enumerate(row):
                self._add(light, (index - (len(rows[0]) - 1) / 2) * pitch, top + line * pitch, pitch)
        if name:
            self.labels.append(label_at(name, 0, self._bottom() + 15))

    def _add(self, light: Wiring, x: float, y: float, room: float) -> None:
        if light.role == "screen" and room > 60:
            lamp, part = shaped.screen(light.name, (x, y), 0.25)
        elif light.role == "keys" and room > 60:
            lamp, part = shaped.keys(light.name, (x, y), 21)
        else:
            lamp, part = shaped.dot(light.name, (x, y), room, 13), None
        self.lamps.append(lamp)
        self.parts += [part] if part else []

    def _bottom(self) -> float:
        bounds = self.bounds
        return bounds.y + bounds.height / 2


def _rows(lights: Sequence[Wiring], most: int) -> list[Sequence[Wiring]]:
    """As few rows as will do, of nearly equal length."""
    length = math.ceil(len(lights) / math.ceil(len(lights) / most)) if lights else 1
    return [lights[first : first + length] for first in range(0, len(lights), length)]
