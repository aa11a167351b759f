"""The rows of a figure that has several lights: the device at a few moments, and the lights' strips edge to edge."""

import math
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from lumen.preview.device.labels import shortened
from lumen.preview.device.layout import lay_out
from lumen.preview.device.raster import Raster
from lumen.preview.device.shapes import Box
from lumen.preview.rows import FAINT, INK, PAPER, Row, bands, heading_over, level_row
from lumen.preview.summary import Strip, Summary, colors

_WITH_CURVES = 4  # lights; of more, only the first in colour has its levels drawn
_WITH_CAPTIONS = 12  # lights; more get thin lanes under one heading
_LANE, _THIN_LANES = 0.3, 2.7  # inches: one lane that has a caption, and all thin ones together
_NAME = 0.11  # inches of height that a name needs
_SNAPSHOT = 0.8  # inches, at its highest
# Primes, so that the moments do not all fall on one phase of a loop whose period divides the duration.
_COUNTS = (11, 7, 5)
_THINNEST = 5  # pixels, of a light in a snapshot


def group_rows(summary: Summary, width: float, dpi: int) -> Iterator[Row]:
    """`width` is in inches."""
    strips = summary.strips
    yield _snapshot_row(summary, width, dpi)
    thin = len(strips) > _WITH_CAPTIONS
    height, gap = (max(_THIN_LANES, len(strips) / dpi), 0.36) if thin else (_LANE * len(strips), 0.18)
    timed = any(strip.expected.timed for strip in strips)
    yield Row("", "", height, gap, partial(_shown, strips, height / len(strips), "shown" if timed else ""))
    if timed:
        asked = partial(bands, [strip.wanted for strip in strips], "asked")
        yield Row("", "", max(min(0.4 * height, 1), len(strips) / dpi), 0.08, asked)
    drawn = strips if len(strips) <= _WITH_CURVES else [max(strips, key=lambda s: len(s.light.outputs))]
    for strip in drawn:
        row = level_row(strip, strip.light.name, 0.55, 0.16, with_key=strip is drawn[-1])
        yield row._replace(caption=row.caption or "level")


def _shown(strips: Sequence[Strip], lane: float, label: str, axes: Axes) -> None:
    """The lanes, with as many of their names as there is room for."""
    bands([strip.shown for strip in strips], label, axes)
    if lane >= _NAME:
        axes.hlines(range(1, len(strips)), 0, strips[0].shown.edges[-1], PAPER, linewidth=0.8, zorder=3)
    captioned = len(strips) <= _WITH_CAPTIONS
    if not captioned:
        heading_over(axes, _census(strips))
    for index in range(0, len(strips), math.ceil(_NAME / lane)):
        strip = strips[index]
        _beside(axes, index, 4 * captioned, shortened(strip.light.name, 16), 9 if captioned else 7, INK)
        if captioned:
            _beside(axes, index, -6, textwrap.shorten(strip.caption, 23, placeholder=" …"), 7, FAINT)


def _beside(axes: Axes, lane: int, lift: float, text: str, size: float, color: str) -> None:
    """Write in the figure's left margin. `lift` and `size` are points."""
    place, units = (0.2 * 72, lane + 0.5), ("figure points", "data")
    axes.annotate(text, place, (0, lift), units, "offset points", size=size, color=color, va="center")


def _census(strips: Sequence[Strip]) -> str:
    """How many lights each part and engine drove."""
    counts = Counter(strip.caption for strip in strips).most_common()
    return "; ".join(f"{count} on {caption}" for caption, count in counts[:4]) + "; …" * (len(counts) > 4)


def _snapshot_row(summary: Summary, width: float, dpi: int) -> Row:
    """The part of the device that was used, side by side, each picture centred on the moment that it shows."""
    layout, strips = lay_out(summary.board), {strip.light.name: strip for strip in summary.strips}
    lamps = [lamp for lamp in layout.lamps if lamp.name in strips]
    frame = Box.around(shape for lamp in lamps for shape in lamp.shapes).grown(
        max(lamp.glow for lamp in lamps)
    )
    count = next(
        (n for n in _COUNTS if width / n * frame.height / frame.width > 0.6 * _SNAPSHOT), _COUNTS[-1]
    )
    zoom = dpi * min(0.94 * width / count / frame.width, _SNAPSHOT / frame.height)
    raster = Raster(layout, strips, frame, zoom, _THINNEST)
    rows, columns = raster.tones.shape
    shown = np.array([colors(strips[name].shown.mean) for name in raster.spots])

    def draw(axes: Axes) -> None:
        image = np.zeros((rows, round(width * dpi), 4))
        for middle in (np.arange(count) + 0.5) / count:
            left = round(middle * image.shape[1] - columns / 2)
            image[:, left : left + columns, :3] = raster.picture(shown[:, int(middle * shown.shape[1])])
            image[:, left : left + columns, 3] = 1
        axes.imshow(image, aspect="auto", extent=(0, summary.duration, 0, 1), interpolation="none", zorder=2)
        moments = (np.arange(count) + 0.5) / count * summary.duration
        axes.plot(
            moments, np.full(count, -0.05 * dpi / rows), "v", color=FAINT, markersize=2.5, clip_on=False
        )
        axes.set_ylim(0, 1)
        axes.set_axis_off()

    return Row("device", f"every {summary.duration / count:.3g} s", rows / dpi, 0.16, draw)
