"""A layout in a terminal's cells, each of which holds two square pixels."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby

import numpy as np

from lumen.preview.device.raster import GREY, pixel_centres
from lumen.preview.device.shapes import Arc, Box, Lamp, Layout

Rgb = tuple[int, int, int]
Pixel = str | Rgb | None  # a light's name, a colour of the ground, or nothing

_MOST_ZOOM = 0.13
_BRIGHTER = 1.1  # than in a picture, since a terminal's own ground is unknown


class Cells:
    """The layout in at most so many columns and lines."""

    def __init__(self, layout: Layout, columns: int, lines: int) -> None:
        shapes = [shape for lamp in layout.lamps for shape in lamp.shapes]
        frame = Box.around([*shapes, *(part.shape for part in layout.parts)])
        zoom = min(columns / frame.width, 2 * lines / frame.height, _MOST_ZOOM)
        xs, ys = pixel_centres(frame, zoom)
        pixels: list[list[Pixel]] = [[None] * len(xs) for _ in range(2 * math.ceil(len(ys) / 2))]

        def paint(inside: np.ndarray, pixel: Pixel) -> None:
            for row, column in np.argwhere(inside).tolist():
                pixels[row][column] = pixel

        for part in layout.parts:
            red, green, blue = np.rint(255 * _BRIGHTER * part.tone * GREY).astype(int).tolist()
            paint(part.shape.distance(xs, ys[:, None]) < 0, (red, green, blue))
        distances = {lamp.name: lamp.distance(xs, ys[:, None]) for lamp in layout.lamps}
        for lamp in layout.lamps:
            if len(lamp.shapes) == 1 and isinstance(dot := lamp.shapes[0], Box) and dot.is_disc:
                half = _side_of(lamp, layout, zoom) / 2
                across, down = (xs - dot.x) * zoom, (ys[:, None] - dot.y) * zoom
                paint((-half <= across) & (across < half) & (-half <= down) & (down < half), lamp.name)
            else:
                curves = [shape.thickness for shape in lamp.shapes if isinstance(shape, Arc)]
                swelling = max(0.5 / zoom - min(curves, default=math.inf) / 2, 0)
                paint(distances[lamp.name] < swelling, lamp.name)
        # However small a light is, it gets the nearest pixel that no other depends on.
        spoken_for = np.zeros((len(ys), len(xs)))
        for name, distance in distances.items():
            row, column = np.unravel_index(np.argmin(distance + spoken_for), distance.shape)
            pixels[row][column], spoken_for[row, column] = name, math.inf
        self.width, self.height = len(xs), len(pixels) // 2
        self._lines = [_runs(*pixels[row : row + 2]) for row in range(0, len(pixels), 2)]

    def lines(self, colors: Mapping[str, Rgb]) -> Iterator[list[tuple[str, Rgb | None, Rgb | None]]]:
        """Each line's pieces of text, each with its colour and its background."""
        for runs in self._lines:
            pieces: list[tuple[str, Rgb | None, Rgb | None]] = []
            for count, *pair in runs:
                upper, lower = (colors[pixel] if isinstance(pixel, str) else pixel for pixel in pair)
                if upper == lower:
                    pieces.append((" " * count, None, upper))
                else:
                    pieces.append(("▀" * count, upper, lower) if upper else ("▄" * count, lower, None))
            yield pieces


def _side_of(dot: Lamp, layout: Layout, zoom: float) -> int:
    """The pixels across a dot, which is drawn square. Crowded dots touch, since gaps between them would be uneven."""
    others = (math.hypot(lamp.x - dot.x, lamp.y - dot.y) for lamp in layout.lamps if lamp is not dot)
    pitch, size = zoom * min(others, default=math.inf), zoom * dot.shapes[0].bounds.width
    return math.ceil(pitch) if pitch < size + 1.5 else max(round(size), 1)


def _runs(upper: list[Pixel], lower: list[Pixel]) -> list[tuple[int, Pixel, Pixel]]:
    return [(len(list(run)), *pair) for pair, run in groupby(zip(upper, lower, strict=True))]
