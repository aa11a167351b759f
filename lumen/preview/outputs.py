"""The kinds of output, by a file's ending: what each needs, how finely it is sampled, and how it is finished."""

import math
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from lumen.audio import AudioSource
from lumen.board import Hardware
from lumen.errors import InputError, LumenError, printable
from lumen.preview.progress import Progress
from lumen.preview.render import Sink, check_size

if TYPE_CHECKING:
    from lumen.preview.sound import Sound
    from lumen.preview.summary import Summary

RATE = 100.0  # samples a second, unless a picture of a short time needs more
MAX_GIF_SECONDS = 3600
_LIBRARIES = {"csv": None, "png": "matplotlib", "svg": "matplotlib", "gif": "PIL"}
_BARS = 200
_MOST_SAMPLES = 10_000_000  # for a picture whose rate is not given


@dataclass
class Output:
    """What to render with: the sinks, the rate and, if a picture shows it, the audio's stand-in."""

    sinks: list[Sink]
    rate: float
    audio: AudioSource | None


def format_of(path: Path | None) -> str:
    """What is to be written to `path`. Raises if that is unknown, or needs what is not installed."""
    if path is None:
        return "terminal"
    is_stream = path.parts[:2] == ("/", "dev") or path.is_fifo()
    format = path.suffix[1:].lower() or ("csv" if is_stream else "")
    if format not in _LIBRARIES:
        raise InputError(
            f"{printable(str(path))}: its ending must say what to write: .csv, .png, .svg or .gif"
        )
    try:
        if library := _LIBRARIES[format]:
            import_module(library)
    except ImportError:
        raise LumenError(f"a .{format} needs the plot extra: pip install 'lumen-lighting[plot]'") from None
    return format


@contextmanager
def open_output(
    format: str,
    path: Path | None,
    hardware: Hardware,
    *,
    title: str,
    duration: float,
    rate: float | None = None,
    audio: AudioSource | None = None,
) -> Iterator[Output]:
    """Render within the block. If it succeeds, the output is finished."""
    if not hardware.board.lights:
        raise InputError("the board has no lights, so there is nothing to show; add a [lights.NAME] table")
    check_size(duration, rate or (RATE if format == "csv" else 0))
    with ExitStack() as stack:
        if path is None:
            opened = _terminal(hardware, duration, rate, audio)
        elif format == "csv":
            opened = _table(path, hardware, rate, audio)
        elif format == "gif":
            opened = _gif(path, hardware, duration, rate, audio)
        else:
            opened = _figure(path, format, title, hardware, duration, rate, audio)
        output = stack.enter_context(opened)
        output.sinks.append(Progress(duration, stack))
        yield output


@contextmanager
def _table(path: Path, hardware: Hardware, rate: float | None, audio: AudioSource | None) -> Iterator[Output]:
    from lumen.preview.csvfile import Table

    with path.open("w", encoding="utf-8", newline="") as file:
        yield Output([Table(file, hardware.board)], rate or RATE, audio)


@contextmanager
def _gif(
    path: Path, hardware: Hardware, duration: float, rate: float | None, audio: AudioSource | None
) -> Iterator[Output]:
    from lumen.preview.glow import Glow

    if duration > MAX_GIF_SECONDS:
        raise InputError(f"a GIF may last {MAX_GIF_SECONDS} s; lower --duration, or draw a .png")
    with tempfile.TemporaryFile() as spool:
        glow = Glow(hardware.board, spool)
        yield Output([glow], rate or 2 * RATE, audio)
        with path.open("wb") as file:
            glow.save(file)


@contextmanager
def _figure(
    path: Path,
    format: str,
    title: str,
    hardware: Hardware,
    duration: float,
    rate: float | None,
    audio: AudioSource | None,
) -> Iterator[Output]:
    from lumen.preview.figure import COLUMNS, save_figure

    rate = rate or _fine_enough(duration, COLUMNS)
    summary, sound = _summaries(hardware, duration, rate, audio, COLUMNS, _BARS)
    yield Output([summary], rate, sound)
    save_figure(path, format, title, summary, sound)


@contextmanager
def _terminal(
    hardware: Hardware, duration: float, rate: float | None, audio: AudioSource | None
) -> Iterator[Output]:
    from rich.console import Console

    from lumen.preview.strips import print_strips, strip_width

    width = strip_width(console := Console())
    rate = rate or _fine_enough(duration, width)
    summary, sound = _summaries(hardware, duration, rate, audio, width, None)
    yield Output([summary], rate, sound)
    print_strips(console, summary, sound)


def _fine_enough(duration: float, columns: int) -> float:
    """A rate that gives each column the same whole number of samples, or it would show stripes."""
    each = math.ceil(min(RATE * duration, _MOST_SAMPLES) / columns)
    return max(each, 4) * columns / duration


def _summaries(
    hardware: Hardware,
    duration: float,
    rate: float,
    audio: AudioSource | None,
    columns: int,
    bars: int | None,
) -> tuple["Summary", "Sound | None"]:
    from lumen.preview.sound import Sound
    from lumen.preview.summary import Summary

    columns = min(columns, max(int(duration * rate), 1))
    # A bar holds several frames of a stream, or the traffic would seem to come and go.
    summary = Summary(
        hardware, duration, columns, min(bars, max(int(duration * 10), 20)) if bars else columns
    )
    return summary, Sound(audio, summary, columns) if audio else None
