"""A layout in pixels. All the geometry is worked out once, so that a frame only has colours to add up."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from lumen.engine.output.recorder import Array
from lumen.preview.device.shapes import Box, Lamp, Layout

GREY = np.array([0x8D, 0x96, 0xA8]) / 255  # the tone 1
_BLUE_CAST = np.array([0, 0.007, 0.028])  # of the tone 0
PAPER, UNLIT = 0.13, 0.33  # tones
_HALO, _SCREEN_HALO = 0.5, 0.15  # at the lamp's edge
_CORE = 0.35  # a bright LED looks this much whiter at its heart, as it does to a camera
_SCREEN_TINT = 0.8


class Spot(NamedTuple):
    """What one lamp does to the pixels of `window`.

    The layers of `weights` are how much of each pixel it covers, how much light it puts there, and how much white.
    """

    window: tuple[slice, slice]
    weights: Array


class Raster:
    """The part `frame` of a layout, at `zoom` pixels to its one. Lights that are not in `lit` stay dark.

    A lamp is swollen until it is `thinnest` pixels thick.
    """

    def __init__(
        self, layout: Layout, lit: Collection[str], frame: Box, zoom: float, thinnest: float = 0
    ) -> None:
        self._zoom, self._thinnest = zoom, thinnest
        self._xs, self._ys = pixel_centres(frame, zoom)
        self.tones = np.full((len(self._ys), len(self._xs)), PAPER)
        self.spots: dict[str, Spot] = {}
        for part in layout.parts:
            self.tones += self._cover(part.shape.distance(self._xs, self._ys[:, None])) * (
                part.tone - self.tones
            )
        lenses = np.zeros(self.tones.shape)
        for lamp in layout.lamps:
            window, weights = spot = self._spot(lamp)
            self.tones[window] += weights[0] * ((PAPER if lamp.screen else UNLIT) - self.tones[window])
            if lamp.name in lit:
                self.spots[lamp.name] = spot
            if not lamp.screen:
                lenses[window] += weights[0]
        for window, (cover, light, _) in self.spots.values():
            light *= np.clip(1 - lenses[window] + cover, 0, 1)  # a light is not tinted by its neighbours

    def picture(self, colors: Array) -> Array:
        """The pixels' levels, given a row of levels for each of `spots`."""
        sums = np.zeros((3, *self.tones.shape, 3))
        for (window, weights), inks in zip(self.spots.values(), inks_of(colors).swapaxes(0, 1), strict=True):
            sums[:, *window] += weights[..., None] * inks[:, None, None]
        return shaded(self.tones, sums)

    def _cover(self, distance: Array) -> Array:
        return np.clip(0.5 - distance * self._zoom, 0, 1)

    def _spot(self, lamp: Lamp) -> Spot:
        reach = 1.6 * lamp.glow
        (left, top), *_, (right, bottom) = Box.around(lamp.shapes).grown(reach).corners
        window = (
            slice(*np.searchsorted(self._ys, (top, bottom))),
            slice(*np.searchsorted(self._xs, (left, right))),
        )
        distance = lamp.distance(self._xs[window[1]], self._ys[window[0], None])
        depth = max(-float(distance.min(initial=0)), 1.0)
        distance -= max(self._thinnest / self._zoom / 2 - depth, 0)
        cover, halo = self._cover(distance), np.clip(1 - distance / reach, 0, 1) ** 3
        if lamp.screen:
            return Spot(
                window, np.array([cover, _SCREEN_TINT * cover + _SCREEN_HALO * (1 - cover) * halo, 0 * cover])
            )
        core = _CORE * np.clip(-distance / depth, 0, 1) ** 2 * min(depth * self._zoom / 10, 1)
        return Spot(window, np.array([cover, cover + _HALO * (1 - cover) * halo, core]))


def pixel_centres(frame: Box, zoom: float) -> tuple[Array, Array]:
    """The x of each column and the y of each row."""
    columns, rows = (max(round(length * zoom), 1) for length in (frame.width, frame.height))
    return (
        frame.x + (np.arange(columns) - (columns - 1) / 2) / zoom,
        frame.y + (np.arange(rows) - (rows - 1) / 2) / zoom,
    )


def inks_of(colors: Array) -> Array:
    """What each layer of a spot's weights is multiplied by, for each row of levels."""
    peak = colors.max(axis=1, keepdims=True)
    return np.array([1 - (1 - peak) ** 2 + 0 * colors, colors, peak**2 * (1 - colors)])


def shaded(tones: Array, sums: Array) -> Array:
    """Levels, from the ground's tones and each layer's sum of weights times inks."""
    covered, light, white = sums.clip(0, 1)
    ground = (_BLUE_CAST + tones[..., None] * (GREY - _BLUE_CAST)) * (1 - covered)
    return np.asarray(ground + (1 - ground) * np.minimum(light + white, 1))
