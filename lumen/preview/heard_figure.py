"""What was heard of a recording, as a PNG or an SVG."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from lumen.audio.source import AudioSource, Block
from lumen.preview.figure import COLUMNS, save_rows
from lumen.preview.heard import Heard
from lumen.preview.rows import FAINT, INK, Row

_AMBER, _PINK = "#f0b44c", "#ff8fb3"
_STROKES = {"kicks": "#ff5f5f", "snares": "#45d983", "hats": "#5b9dff", "onsets": FAINT}


class Overheard(AudioSource):
    """Plays `source`, and keeps the peak of each block."""

    def __init__(self, source: AudioSource) -> None:
        self.name, self._source = source.name, source
        self.peaks: list[float] = []

    async def run(self, deliver: Callable[[Block], None], start: float = 0.0) -> None:
        def overhear(block: Block) -> None:
            deliver(block)
            self.peaks.append(min(float(np.abs(block.samples).max(initial=0)), 1.0))

        await self._source.run(overhear, start)


def save_heard(path: Path, format: str, sound: Overheard, heard: Heard) -> None:
    """Draw into `path`, as "png" or "svg"."""
    pulse = f"{heard.tempo:g} BPM, {heard.per_bar} to the bar" if heard.tempo else "none found"
    drops = f"{len(heard.drops) or 'no'} drop{'' if len(heard.drops) == 1 else 's'}"
    rows = [
        Row("sound", "peaks", 0.7, 0.1, partial(_waveform, sound, heard)),
        Row("energy", drops, 0.9, 0.1, partial(_energy, heard)),
        Row("beats", pulse, 0.4, 0.1, partial(_beats, heard)),
    ]
    for name, color in _STROKES.items():
        times = getattr(heard, name)
        rows.append(Row(name, str(len(times)), 0.3, 0.06, partial(_ticks, times, color, 0.8)))
    save_rows(path, format, sound.name, rows, heard.duration)


def _waveform(sound: Overheard, heard: Heard, axes: Axes) -> None:
    count = max(min(COLUMNS, len(sound.peaks)), 1)
    starts = np.linspace(0, len(sound.peaks), count, endpoint=False).astype(int)
    peaks = np.maximum.reduceat(np.nan_to_num(sound.peaks or [0.0]), starts)
    axes.fill_between(
        starts * heard.duration / max(len(sound.peaks), 1), -peaks, peaks, color=FAINT, linewidth=0
    )
    axes.set_yticks([0, peaks.max()], ["0", f"{peaks.max():.2g}"])


def _energy(heard: Heard, axes: Axes) -> None:
    times, values = zip(*heard.energy, strict=True)
    axes.fill_between(times, 0, values, color=_AMBER, alpha=0.25, linewidth=0)
    axes.plot(times, values, color=_AMBER, linewidth=1)
    axes.vlines(heard.drops, 0, 1.1, color=_PINK, linewidth=1.2)
    axes.plot(heard.drops, [1.1] * len(heard.drops), "v", color=_PINK, markersize=6)
    axes.set_ylim(0, 1.2)
    axes.set_yticks([0, 1])


def _beats(heard: Heard, axes: Axes) -> None:
    _ticks(heard.beats, FAINT, 0.4, axes)
    _ticks(heard.downbeats, INK, 0.85, axes)


def _ticks(times: list[float], color: str, height: float, axes: Axes) -> None:
    """Where they are too many to tell apart they are faint, so that the row shows how dense they are."""
    alpha = min(max(COLUMNS / 2 / max(len(times), 1), 0.02), 1)
    axes.vlines(times, 0.5 - height / 2, 0.5 + height / 2, color=color, linewidth=0.7, alpha=alpha)
    axes.set_ylim(0, 1)
    axes.set_yticks([])
