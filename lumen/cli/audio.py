"""`lumen analyze` and `lumen devices`."""

import statistics
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path

import anyio
import click

from lumen.audio import AudioFile
from lumen.audio.devices import list_inputs
from lumen.cli.options import FILE, echo_json, json_option
from lumen.engine.inputs.audio import Audio
from lumen.engine.loop.virtual import run_virtual
from lumen.errors import printable

_LONG = 60  # seconds of audio; less is analysed before a progress bar could be read
_LISTED = 8


@dataclass
class _Heard:
    tempo: float = 0.0
    beats: list[float] = field(default_factory=list)
    onsets: list[float] = field(default_factory=list)
    duration: float = 0.0


@click.command()
@click.argument("path", metavar="AUDIOFILE", type=FILE)
@json_option
def analyze(path: Path, as_json: bool) -> None:
    """Find the tempo, beats and onsets of an audio file.

    The file is heard as live audio is, so each time is the moment at which a scene would have been woken.
    """
    file = AudioFile(path)
    with _progress(file) as advance:
        heard = run_virtual(lambda: _listen(file, advance))
    if file.damage:
        click.echo(f"lumen: {file.name}: {file.damage}", err=True)
    if as_json:
        echo_json(vars(heard))
        return
    click.echo(f"{file.name}: {heard.duration:.1f} s, {file.rate} Hz, {_channels(file.channels)}")
    click.echo(f"tempo   {f'{heard.tempo:g} BPM' if heard.tempo else 'none found'}")
    click.echo(f"beats   {_summary(heard.beats)}")
    click.echo(f"onsets  {_summary(heard.onsets)}")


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


async def _listen(file: AudioFile, advance: Callable[[float], None]) -> _Heard:
    heard, tempos = _Heard(), list[float]()

    async def note_beats() -> None:
        async for beat in audio.beats():
            heard.beats.append(round(anyio.current_time(), 4))
            tempos.append(beat.tempo)

    async def note_onsets() -> None:
        async for _ in audio.onsets():
            heard.onsets.append(round(anyio.current_time(), 4))

    async with anyio.create_task_group() as tasks:
        audio = Audio(file, tasks)
        tasks.start_soon(note_beats)
        tasks.start_soon(note_onsets)
        while not audio.ended.value:
            with anyio.move_on_after(5):
                await audio.ended.wait_until()
            advance(anyio.current_time())
        tasks.cancel_scope.cancel()
    if audio.failure:
        raise audio.failure
    heard.tempo = round(statistics.median(tempos), 1) if tempos else 0.0
    heard.duration = round(anyio.current_time(), 4)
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


def _summary(times: list[float]) -> str:
    if not times:
        return "none"
    first = ", ".join(f"{time:.2f}" for time in times[:_LISTED])
    return f"{len(times)}, at {first}{' ... (--json lists all)' if len(times) > _LISTED else ' s'}"


def _channels(count: int) -> str:
    return f"{count} channel{'' if count == 1 else 's'}"
