"""A render in the terminal: a strip of colour for each light or, where there is no colour, of bars."""

import math
from collections.abc import Sequence

import numpy as np
from rich.cells import set_cell_size
from rich.console import Console
from rich.text import Text

from lumen.effects import Color
from lumen.engine.output.recorder import Array
from lumen.preview.device.labels import shortened
from lumen.preview.sound import Sound
from lumen.preview.summary import Strip, Summary, colors

_NAME, _CAPTION = 11, 20  # cells to the left and to the right of a strip
_OTHER_LINES = 5  # the sound, the bus, the time, the total and the prompt
_UNLIT = 0x18 / 255  # so that a dark stretch still shows where the strip is


def strip_width(console: Console) -> int:
    return min(max(console.width - _NAME - _CAPTION - 1, 12), 160)


def print_strips(console: Console, summary: Summary, sound: Sound | None = None) -> None:
    bars = " .:-=+*#@" if console.options.ascii_only else " ▁▂▃▄▅▆▇█"
    in_color = console.color_system is not None and not console.no_color and not console.options.ascii_only
    strips = summary.strips
    width = len(strips[0].shown.times)

    def line(name: str, body: Text | str, caption: str = "") -> None:
        text = Text.assemble(
            set_cell_size(shortened(name, _NAME - 1), _NAME - 1), " ", body, " ", (caption, "dim")
        )
        text.rstrip()
        console.print(text, soft_wrap=True)

    def band(shares: Array) -> Text | str:
        levels = colors(shares)
        if not in_color:
            return _bars(levels.max(axis=1), bars)
        return Text.assemble(*(("█", Color(*row).hex) for row in levels.clip(_UNLIT, 1).tolist()))

    if sound and sound.heard:
        loudness = np.nan_to_num(sound.waveform.high[:, 0]).clip(0)
        line(
            "sound",
            _bars(loudness / (loudness.max() or 1), bars),
            f"{sound.tempo} BPM" if sound.tempo else "",
        )
    if strips[0].expected.timed and len(strips) == 1:
        line("asked", band(strips[0].wanted.mean))
    room = max(console.height - _OTHER_LINES, 1)
    if in_color and len(strips) > room:
        each = 2 * math.ceil(len(strips) / room / 2)
        for some in (strips[first : first + each] for first in range(0, len(strips), each)):
            line(some[0].light.name, _folded(some), f"to {shortened(some[-1].light.name, _CAPTION - 4)}")
    else:
        for strip in strips:
            line(strip.light.name, band(strip.shown.mean), strip.caption)
    traffic = np.sum([each.bytes for each in summary.traffic.values()], axis=0)
    line("bus", Text(_bars(traffic / max(traffic.max(), 1), bars), "yellow"))
    end = f"{summary.duration:g} s"
    line("", Text(f"0{end:>{max(width - 1, len(end) + 1)}}", "dim"))
    console.print(Text(f"Bus: {summary.traffic_caption}.", "dim"), soft_wrap=True)


def _folded(strips: Sequence[Strip]) -> Text:
    """Several lights in one line. Each half of a cell has the brightest of its lights, so that no flash is lost."""
    levels = np.array([colors(strip.shown.mean) for strip in strips]).clip(_UNLIT, 1)
    halves = np.array_split(levels, min(2, len(levels)))
    upper, lower = (half.max(axis=0).tolist() for half in (halves[0], halves[-1]))
    return Text.assemble(
        *(("▀", f"{Color(*a).hex} on {Color(*b).hex}") for a, b in zip(upper, lower, strict=True))
    )


def _bars(shares: Array, bars: str) -> str:
    """Anything above nothing gets at least the lowest bar."""
    return "".join(bars[height] for height in np.ceil(shares.clip(0, 1) * (len(bars) - 1)).astype(int))
