"""`lumen analyze` and `lumen devices`."""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path

import click

from lumen.audio import AudioFile
from lumen.audio.devices import list_inputs
from lumen.cli.options import FILE, echo_json, json_option, refuse_overwriting, replacing
from lumen.errors import InputError, printable
from lumen.preview.heard import Heard, hear
from lumen.preview.heard_text import picture, summary

_LONG = 60  # seconds of audio; less is analysed before a progress bar could be read


@click.command()
@click.argument("path", metavar="AUDIOFILE", type=FILE)
@click.option("-o", "--output", type=FILE, help="Draw it all, in a .png or .svg.")
@json_option
def analyze(path: Path, output: Path | None, as_json: bool) -> None:
    """Find the tempo, beats, bars, energy, drops and drums of an audio file.

    The file is heard as live audio is, so each time is the moment at which a scene would have been woken.
    """
    refuse_overwriting({"--output": output}, {"AUDIOFILE": path})
    file = AudioFile(path)
    with _progress(file) as advance:
        heard = _drawn(file, output, advance) if output else hear(file, advance)
    if file.damage:
        click.echo(f"lumen: {file.name}: {file.damage}", err=True)
    if as_json:
        echo_json(vars(heard))
        return
    click.echo(f"{file.name}: {heard.duration:.1f} s, {file.rate} Hz, {_channels(file.channels)}")
    click.echo("\n".join(summary(heard)))
    if any(value for _, value in heard.energy) and not output:
        unicode = "utf" in (sys.stdout.encoding or "").lower()
        click.echo("\n".join(["", *picture(heard, shutil.get_terminal_size().columns, unicode=unicode)]))


@click.command()
@json_option
def devices(as_json: bool) -> None:
    """List the audio inputs. Choose one with --audio mic:NAME; a part of the name will do."""
    inputs = list_inputs()
    if as_json:
        echo_json([{key: value for key, value in asdict(each).items() if key != "index"} for each in inputs])
        return
    if not inputs:
        click.echo("No audio input: plug one in, or start the sound server.", err=True)
    width = max((len(printable(device.name)) for device in inputs), default=0)
    for device in inputs:
        offer = f"{_channels(device.channels)}, {device.rate} Hz{' (default)' if device.default else ''}"
        click.echo(f"{printable(device.name):<{width}}  {offer}")


def _drawn(file: AudioFile, output: Path, advance: Callable[[float], None]) -> Heard:
    from lumen.preview.outputs import format_of

    if output.suffix.lower() not in (".png", ".svg"):
        raise InputError(f"{printable(str(output))}: its ending must say what to draw: .png or .svg")
    format = format_of(output)
    from lumen.preview.heard_figure import Overheard, save_heard

    with replacing(output) as draft:
        heard = hear(sound := Overheard(file), advance)
        save_heard(draft, format, sound, heard)
    return heard


@contextmanager
def _progress(file: AudioFile) -> Iterator[Callable[[float], None]]:
    if not sys.stderr.isatty() or (file.duration or _LONG) < _LONG:
        yield lambda seconds: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as progress:
        bar = progress.add_task("Listening", total=file.duration)
        yield lambda seconds: progress.update(bar, completed=seconds)


def _channels(count: int) -> str:
    return f"{count} channel{'' if count == 1 else 's'}"
