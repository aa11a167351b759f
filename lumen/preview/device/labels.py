"""Names, written beside their lights wherever there is room."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from lumen.errors import printable
from lumen.preview.device.shapes import Box, Label, Lamp, Part, Shape

_LETTER, _LINE = 6.4, 12.0  # the room for one
_LONGEST = 12  # letters
_GAP = 5.0
_MOST_LEFT_OUT = 12  # names that find no room; with more, those that do would only be clutter


def shortened(name: str, limit: int) -> str:
    """Without its middle, if it is too long: the names of a board's lights tend to differ at their ends."""
    name, head = printable(name), limit // 2
    return name if len(name) <= limit else f"{name[:head]}…{name[len(name) - (limit - head - 1) :]}"


def label_at(name: str, x: float, y: float, on: str | None = None) -> Label:
    text = shortened(name, _LONGEST)
    return Label(text, Box(x, y, _LETTER * len(text), _LINE), on)


def labels_for(
    lamps: Sequence[Lamp], parts: Sequence[Part], groups: Mapping[str, Sequence[str]]
) -> list[Label]:
    """A label for each of these groups, and for each lamp in none of them. The first part is the outline."""
    outline, *fittings = (part.shape for part in parts)
    wells = [shape for shape in fittings if shape.is_disc]
    shapes: list[Shape] = [*fittings, *(shape for lamp in lamps for shape in lamp.shapes)]
    taken = [(shape.bounds, shape) for shape in shapes]

    def beside(name: str, members: Sequence[Lamp]) -> Iterator[Label]:
        box = Box.around(shape for lamp in members for shape in lamp.shapes)
        box = Box.around([box, *(well for well in wells if abs(well.x - box.x) + abs(well.y - box.y) < 2)])
        for label in _around(name, box):
            sides = {bool(outline.distance(*corner) < 0) for corner in label.box.grown(1).corners}
            if len(sides) == 1 and _is_clear(label.box.grown(2), taken):
                taken.append((label.box, label.box))
                yield label
                return

    labels: list[Label] = []
    named: set[str] = set()
    for name, members in groups.items():
        labels += beside(name, [lamp for lamp in lamps if lamp.name in members])
        named |= set(members)
    alone = []
    for lamp in lamps:
        glass = lamp.shapes[0].bounds
        if lamp.screen:
            labels.append(label_at(lamp.name, lamp.x, lamp.y + glass.height / 2 - 11, lamp.name))
        elif lamp.name not in named:
            alone.append(list(beside(lamp.name, [lamp])))
    found = [label for each in alone for label in each]
    return labels + found if len(alone) - len(found) <= _MOST_LEFT_OUT else labels


def _around(name: str, box: Box) -> Iterator[Label]:
    """Below, then on the side towards the middle and on the other, then above."""
    across = (box.width + label_at(name, 0, 0).box.width) / 2 + _GAP
    down, inwards = (box.height + _LINE) / 2 + _GAP, 1 if box.x < 0 else -1
    yield label_at(name, box.x, box.y + down)
    yield label_at(name, box.x + inwards * across, box.y)
    yield label_at(name, box.x - inwards * across, box.y)
    yield label_at(name, box.x, box.y - down)


def _is_clear(box: Box, taken: Sequence[tuple[Box, Shape]]) -> bool:
    """Whether it touches none of these shapes, which come with their bounds."""
    (left, top), *_, (right, bottom) = box.corners
    xs, ys = np.linspace(left, right, 32), np.linspace(top, bottom, 7)[:, None]
    return not any(box.overlaps(bounds) and shape.distance(xs, ys).min() < 0 for bounds, shape in taken)
