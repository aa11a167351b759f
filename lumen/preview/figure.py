"""A render as a PNG or an SVG: a stack of rows on one time axis."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from lumen.errors import printable
from lumen.preview import rows as drawing
from lumen.preview.device.labels import shortened
from lumen.preview.group_rows import group_rows
from lumen.preview.rows import FAINT, GRID, INK, PANEL, PAPER, Row
from lumen.preview.sound import Sound
from lumen.preview.summary import Summary

# Inches. The rows are as many pixels wide as a summary has columns.
_LEFT, _WIDTH, _RIGHT, _TOP, _BOTTOM = 1.55, 8.0, 0.85, 0.45, 0.4
_DPI = 150
COLUMNS = round(_WIDTH * _DPI)

_STYLE: dict[str, Any] = {
    "figure.facecolor": PAPER,
    "axes.facecolor": PANEL,
    "text.color": INK,
    "text.parse_math": False,
    "font.size": 8,
    "grid.color": GRID,
    "svg.fonttype": "none",
    "svg.hashsalt": "lumen",
    "legend.frameon": False,
    **{f"axes.spines.{side}": False for side in ("left", "right", "top", "bottom")},
    **{f"{axis}tick.color": FAINT for axis in "xy"},
    **{f"{axis}tick.major.size": 0 for axis in "xy"},
    "ytick.labelsize": 7,
}


def save_figure(path: Path, format: str, title: str, summary: Summary, sound: Sound | None = None) -> None:
    """Draw the summary into `path`, as "png" or "svg"."""
    save_rows(path, format, title, list(_rows(summary, sound)), summary.duration)


def save_rows(path: Path, format: str, title: str, rows: Sequence[Row], duration: float) -> None:
    """Draw any rows over `duration` seconds."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = _figure(rows, title, duration)
        figure.savefig(path, format=format, dpi=_DPI, metadata={"Date": None} if format == "svg" else None)


def _rows(summary: Summary, sound: Sound | None) -> Iterator[Row]:
    if sound and sound.heard:
        yield from drawing.sound_rows(sound)
    if len(strips := summary.strips) == 1:
        yield from drawing.light_rows(strips[0])
    else:
        yield from group_rows(summary, _WIDTH, _DPI)
    yield drawing.traffic_row(summary)


def _figure(rows: Sequence[Row], title: str, duration: float) -> Figure:
    width, height = _LEFT + _WIDTH + _RIGHT, _TOP + sum(row.gap + row.height for row in rows) + _BOTTOM
    figure = Figure((width, height))
    inches = figure.dpi_scale_trans
    figure.text(0.2, height - 0.36, _fitted(title, 100), transform=inches, size=11, weight="bold")
    top = height - _TOP
    for row in rows:
        top -= row.gap + row.height
        if row.draw is None:
            continue
        axes = figure.add_axes((_LEFT / width, top / height, _WIDTH / width, row.height / height))
        axes.yaxis.tick_right()
        axes.set_axisbelow(True)
        row.draw(axes)
        _time_axis(axes, duration, labelled=row is rows[-1])
        middle = top + min(row.height / 2, row.height - 0.1) + row.lift
        if row.name:
            y = middle + 0.07 * bool(row.caption)
            figure.text(0.2, y, shortened(row.name, 16), transform=inches, size=9, va="center")
        for index, line in enumerate(row.caption.splitlines()):
            y = middle - 0.08 - 0.14 * index
            figure.text(0.2, y, _fitted(line, 26), transform=inches, size=7, va="center", color=FAINT)
    return figure


def _time_axis(axes: Axes, duration: float, *, labelled: bool) -> None:
    unit, seconds = ("h", 3600) if duration > 10_800 else ("min", 60) if duration > 300 else ("s", 1)
    ticks = MaxNLocator(10, steps=[1, 2, 5, 10]).tick_values(0, duration / seconds)
    axes.set_xticks([tick * seconds for tick in ticks], [f"{tick:g} {unit}" for tick in ticks])
    axes.set_xlim(0, duration)
    axes.tick_params(labelbottom=labelled)
    axes.grid(axis="x", linewidth=0.6)


def _fitted(text: str, limit: int) -> str:
    text = printable(text)
    return text if len(text) <= limit else f"{text[: limit - 1]}…"
