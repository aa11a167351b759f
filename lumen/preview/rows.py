"""The rows of a figure: lights, bus traffic and sound."""

import textwrap
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import cycle
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from lumen.chips.measure import encode
from lumen.engine.output.recorder import Array
from lumen.errors import printable
from lumen.preview.bins import Bins
from lumen.preview.sound import Sound
from lumen.preview.summary import Strip, Summary, colors

PAPER, PANEL, GRID, FAINT, INK = "#12151c", "#1a1e27", "#272c38", "#8d96a8", "#e8ebf2"
_CHANNELS = ("#ff5f5f", "#45d983", "#5b9dff")
_SINGLE = ("#c3cbdc",)
_CHIPS = ("#f0b44c", "#4cc9d8", "#b892ff", "#ff8fb3", "#a6d65c", "#8d96a8")

# A mirror's stages that are worth a row: the name, and what it holds.
_STAGES = {
    "dc_remover": ("DC remover", "of full scale"),
    "highpass_mv": ("DC remover", "mV"),
    "gain_db": ("gain", "dB"),
    "bands": ("bands", "before the gain"),
    "threshold_mv": ("threshold", "mV that pass"),
    "peak": ("peaks", "after the gain"),
}


class Row(NamedTuple):
    """Sizes are inches. `gap` is above it, and `lift` raises its label."""

    name: str
    caption: str
    height: float
    gap: float
    draw: Callable[[Axes], None] | None
    lift: float = 0.0


def light_rows(strip: Strip) -> Iterator[Row]:
    """The only light: the colour that was asked for, over the colour shown, over each output's level."""
    timed = strip.expected.timed
    if timed:
        yield Row("", "", 0.16, 0.2, partial(bands, [strip.wanted], "asked"))
    shown = partial(bands, [strip.shown], "shown" if timed else "")
    yield Row(
        strip.light.name, textwrap.fill(strip.caption, 23), 0.4, 0.02 if timed else 0.2, shown, 0.06 * timed
    )
    yield level_row(strip, "level", 1.7 if timed else 0.7, 0.06, with_key=True)


def level_row(strip: Strip, name: str, height: float, gap: float, *, with_key: bool) -> Row:
    """Each output's level, beside the errors of the plan if there was just one."""
    plan = strip.expected.plan
    error = f"error {plan.error:.2f} points" if plan and strip.expected.timed else ""
    if plan and plan.period_error >= 0.05:
        error += f"\nperiod off by {plan.period_error:.1f} %"
    return Row(name, error, height, gap, partial(_curves, strip, with_key))


def traffic_row(summary: Summary) -> Row:
    return Row("bus", "bytes a second", 0.6, 0.34, partial(_traffic, summary))


def sound_rows(sound: Sound) -> Iterator[Row]:
    """The waveform with its beats, and then the mirror's stages."""
    beats = f"beats at {sound.tempo} BPM" if sound.tempo else "no beat found"
    yield Row("sound", beats, 0.7, 0.1, partial(_waveform, sound))
    part, effect = sound.mirrored
    heading = f"Inside an {part.upper()}, as lumen models it, for {effect.text}"
    if not sound.in_use:
        heading += "; no light shows this here"
    for stage, (name, caption) in _STAGES.items():
        if bins := sound.stages.get(stage):
            draw = partial(_stage, bins, stage, heading)
            yield Row(name, caption, 0.75 if stage == "bands" else 0.45, 0.32 if heading else 0.08, draw)
            heading = ""
    yield Row("", "", 0.0, 0.1, None)


def bands(lanes: Sequence[Bins], label: str, axes: Axes) -> None:
    """A lane of colour for each, from the top down. Lane `n` lies between the heights `n` and `n + 1`."""
    image = [np.column_stack([colors(mean), ~np.isnan(mean[:, 0])]) for bins in lanes for mean in [bins.mean]]
    extent = (0, lanes[0].edges[-1], len(lanes), 0)
    axes.imshow(np.array(image), aspect="auto", extent=extent, interpolation="none", zorder=2)
    axes.set_yticks([len(lanes) / 2], [label])


def _curves(strip: Strip, with_key: bool, axes: Axes) -> None:
    shown, times = strip.shown, strip.shown.times
    low, high, mean, wanted = (
        encode(each) for each in (shown.low, shown.high, shown.mean, strip.wanted.mean)
    )
    # With many swings to a column, a line would be a moiré. The range that they cover says more.
    dense = np.nanmean((high - low).max(axis=1) > 0.25) > 0.25
    for index, color in enumerate(_palette(shown)):
        if not ((high[:, index] > 0) | (wanted[:, index] > 0)).any():
            continue
        if strip.expected.timed and not dense:
            axes.plot(times, wanted[:, index], color=color, linewidth=4, alpha=0.25, solid_capstyle="butt")
        axes.fill_between(times, low[:, index], high[:, index], color=color, linewidth=0, alpha=0.4)
        if not dense:
            # The channels of a grey lie on one another, so each is drawn thinner than the one beneath.
            axes.plot(times, mean[:, index], color=color, linewidth=1.3 - 0.25 * index, zorder=3)
    axes.set_ylim(-0.06, 1.06)
    axes.set_yticks([0, 1], ["0", f"{strip.light.max_ma:.3g} mA"])
    if dense:
        note = "too quick for a line, so only its range is drawn"
        axes.annotate(
            note, (1, 0), (0, -3), "axes fraction", "offset points", ha="right", va="top", size=7, color=FAINT
        )
    elif with_key and strip.expected.timed:
        key = [Line2D([], [], color=INK, linewidth=4, alpha=0.25), Line2D([], [], color=INK, linewidth=1)]
        _key(axes, key, ["asked", "shown"], below=True)


def _traffic(summary: Summary, axes: Axes) -> None:
    traffic = summary.traffic
    count = max((len(each.bytes) for each in traffic.values()), default=1)
    edges, floor = np.linspace(0, summary.duration, count + 1), np.zeros(count)
    key = []
    for each, color in zip(traffic.values(), cycle(_CHIPS)):
        top = floor + each.bytes / edges[1]
        axes.stairs(top, edges, baseline=floor, fill=True, color=color, linewidth=0)
        key.append(Line2D([], [], color=color, marker="s", markersize=5, linewidth=0))
        floor = top
    peak = max(float(floor.max()), 1e-9)
    axes.set_ylim(0, peak * 1.1)
    axes.set_yticks([peak], [f"{peak:,.0f}" if peak >= 10 else f"{peak:.2g}"])
    heading_over(axes, summary.traffic_caption)
    if 1 < len(key) <= len(_CHIPS):
        _key(axes, key, [printable(name)[:14] for name in traffic])


def _waveform(sound: Sound, axes: Axes) -> None:
    reach = _envelope(axes, sound.waveform)
    beats = sound.beats.times[sound.beats.filled]
    if len(beats) < len(sound.beats.times) / 8:  # any closer, they would hide the sound
        axes.vlines(beats, -1.3 * reach, 1.3 * reach, color=_CHIPS[0], linewidth=0.6, alpha=0.55, zorder=0.8)
    axes.plot(beats, np.full(len(beats), 1.17 * reach), "v", color=_CHIPS[0], markersize=3.5)
    axes.set_ylim(-1.1 * reach, 1.3 * reach)
    axes.set_yticks([0, reach], ["0", f"{reach:.2g}"])


def _stage(bins: Bins, stage: str, heading: str, axes: Axes) -> None:
    heading_over(axes, heading)
    if stage == "bands":
        reach = _reach(bins)
        for index, place in enumerate((0, 2, 1)):  # the high band drives green, and the middle one blue
            low, high = (side[:, index] / reach / 2 + place for side in (bins.low, bins.high))
            axes.fill_between(bins.times, low, high, color=_CHANNELS[index], linewidth=0.3)
        axes.set_ylim(-0.55, 2.55)
        axes.set_yticks([0, 1, 2], ["low", "middle", "high"])
    elif stage in ("dc_remover", "highpass_mv"):
        reach = _envelope(axes, bins)
        axes.set_ylim(-1.25 * reach, 1.25 * reach)
        axes.set_yticks([0, reach], ["0", _figure(reach)])
    else:
        _lines(axes, bins.times[bins.filled], bins.high[bins.filled])


def _lines(axes: Axes, times: Array, values: Array) -> None:
    if (values == values[:, :1]).all():
        values = values[:, :1]
    for column, color in zip(values.T, _CHANNELS if values.shape[1] == 3 else _SINGLE, strict=True):
        axes.plot(times, column, color=color, linewidth=0.8)
    low, high = float(values.min(initial=0)), float(values.max(initial=0))
    margin = (high - low or 1) * 0.15
    axes.set_ylim(low - margin, high + margin)
    axes.set_yticks([low, high], [_figure(low), _figure(high)])


def _envelope(axes: Axes, bins: Bins) -> float:
    axes.fill_between(bins.times, bins.low[:, 0], bins.high[:, 0], color=_SINGLE[0], linewidth=0.3)
    return _reach(bins)


def _reach(bins: Bins) -> float:
    return float(np.nan_to_num(np.maximum(bins.high, -bins.low)).max()) or 1.0


def _palette(bins: Bins) -> Sequence[str]:
    return _CHANNELS if bins.total.shape[1] == 3 else _SINGLE


def _figure(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 10 else f"{value:.2g}"


def heading_over(axes: Axes, text: str) -> None:
    axes.set_title(text, loc="left", size=7.5, color=FAINT, pad=4)


def _key(axes: Axes, handles: list[Line2D], labels: list[str], *, below: bool = False) -> None:
    axes.legend(
        handles,
        labels,
        loc="upper right" if below else "lower right",
        bbox_to_anchor=(1, 0 if below else 1),
        ncols=len(labels),
        fontsize=7,
        labelcolor=FAINT,
        borderaxespad=0,
        handletextpad=0.5,
    )
