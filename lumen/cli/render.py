"""`lumen render`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lumen.cli.options import (
    FILE,
    SECONDS,
    Number,
    board_option,
    parameters,
    read_board,
    replacing,
    scenes_option,
)

if TYPE_CHECKING:
    from lumen.engine.core import Engine
    from lumen.engine.jobs import Job


@click.command()
@click.argument("arguments", nargs=-1, metavar="(LIGHT EFFECT | --scene NAME [KEY=VALUE]...)")
@click.option("--scene", metavar="NAME", help="Render a scene.")
@click.option("--duration", type=SECONDS, required=True, metavar="S", help="How many seconds.")
@click.option("-o", "--output", type=FILE, required=True, help="A .csv file.")
@board_option
@scenes_option
@click.option("--audio", metavar="FILE", help="The music. Default: the built-in groove.")
@click.option("--rate", type=Number(0.001, 100_000), default=100, metavar="HZ", help="Samples a second: 100.")
@click.option("--trace", type=FILE, help="Write every bus transfer here, as JSON Lines.")
def render(
    arguments: tuple[str, ...],
    scene: str | None,
    duration: float,
    output: Path,
    board_path: Path | None,
    folders: tuple[Path, ...],
    audio: str | None,
    rate: float,
    trace: Path | None,
) -> None:
    """Simulate an effect or a scene, and write what the lights do."""
    from lumen.audio import AudioFile, Groove
    from lumen.board import Hardware
    from lumen.bus.trace import TraceFile
    from lumen.engine.catalog import Catalog
    from lumen.preview import render as rendering
    from lumen.preview.table import Table

    if not scene and len(arguments) != 2:
        raise click.UsageError("give a LIGHT and an EFFECT (in quotes), or --scene NAME")

    def start(engine: "Engine") -> "Job":
        if scene:
            return engine.start(scene, **parameters(arguments))
        return engine.play(*arguments, hold=True)

    catalog = Catalog(folders)
    board = read_board(board_path, catalog.chip_types)
    source = Groove() if audio in (None, "groove") else AudioFile(str(audio))
    with ExitStack() as stack:
        tracer = stack.enter_context(TraceFile(stack.enter_context(replacing(trace)))) if trace else None
        table = Table(stack.enter_context(stack.enter_context(replacing(output)).open("w", newline="")))
        hardware = stack.enter_context(Hardware(board, simulate=True, trace=tracer))
        rendering.render(
            hardware, start, [table], duration=duration, rate=rate, catalog=catalog, audio=source
        )
