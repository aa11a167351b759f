"""`lumen render`."""

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lumen.cli import completion
from lumen.cli.options import (
    FILE,
    SECONDS,
    Number,
    board_option,
    conditions_options,
    engine_option,
    layer_options,
    max_flashes_option,
    parameters,
    read_board,
    refuse_overwriting,
    replacing,
    scenes_option,
    tempo_options,
    tolerance_option,
)

if TYPE_CHECKING:
    from lumen.chips.conditions import Conditions
    from lumen.engine.core import Engine
    from lumen.engine.jobs.job import Job


@click.command()
@click.argument(
    "arguments",
    nargs=-1,
    metavar="(LIGHT EFFECT | --scene NAME [KEY=VALUE]...)",
    shell_complete=completion.light_and_effect,
)
@click.option("--scene", metavar="NAME", help="Render a scene.", shell_complete=completion.scenes)
@click.option("--duration", type=SECONDS, required=True, metavar="S", help="How many seconds.")
@click.option(
    "-o", "--output", type=FILE, help="A .csv, .png, .svg or .gif. Default: strips in the terminal."
)
@board_option
@scenes_option
@layer_options
@engine_option
@tolerance_option
@max_flashes_option
@click.option("--audio", metavar="FILE", help="The music. Default: the built-in groove.")
@tempo_options
@click.option("--rate", type=Number(0.001, 100_000), metavar="HZ", help="Samples a second: 100 for a .csv.")
@click.option("--trace", type=FILE, help="Write every bus transfer here, as JSON Lines.")
@conditions_options
def render(
    arguments: tuple[str, ...],
    scene: str | None,
    duration: float,
    output: Path | None,
    board_path: Path | None,
    folders: tuple[Path, ...],
    engine: Any,
    tolerance: float,
    max_flashes: int | None,
    audio: str | None,
    tempo: float | None,
    per_bar: int | None,
    rate: float | None,
    trace: Path | None,
    conditions: "Conditions | None",
    **layering: Any,
) -> None:
    """Simulate an effect or a scene, and draw or tabulate what the lights do."""
    from lumen.audio import AudioFile, Groove
    from lumen.board import Hardware
    from lumen.bus.trace import TraceFile
    from lumen.engine.loading.catalog import Catalog
    from lumen.preview import render as rendering
    from lumen.preview.outputs import format_of, open_output
    from lumen.preview.sound import Sound

    if not scene and len(arguments) != 2:
        raise click.UsageError("give a LIGHT and an EFFECT (in quotes), or --scene NAME")
    if scene and engine:
        raise click.UsageError("--engine is for a LIGHT and an EFFECT; a scene chooses its own")
    layering = {name: value for name, value in layering.items() if value is not None}
    if scene and layering:
        raise click.UsageError(
            f"--{min(layering)} is for a LIGHT and an EFFECT; a scene takes transition=S and opacity=X"
        )
    if per_bar and not tempo:
        raise click.UsageError("--per-bar is for a fixed tempo; give --tempo too")
    format = format_of(output)
    refuse_overwriting({"--output": output, "--trace": trace}, {"--board": board_path, "--audio": audio})

    def start(running: "Engine") -> "Job":
        running.max_flashes = max_flashes
        running.audio.metronome.set(tempo, per_bar)
        if tempo and isinstance(out.audio, Sound):
            out.audio.mark_beats(tempo)
        if scene:
            return running.start(scene, **parameters(arguments))
        return running.play(*arguments, hold=True, engine=engine, tolerance=tolerance, **layering)

    catalog = Catalog(folders)
    board = read_board(board_path, catalog.chip_types)
    source = Groove() if audio in (None, "groove") else AudioFile(str(audio))
    title = " ".join(["scene", scene, *arguments]) if scene else f"{arguments[1]} on {arguments[0]}"
    with ExitStack() as stack:
        draft = stack.enter_context(replacing(output)) if output else None
        tracer = stack.enter_context(TraceFile(stack.enter_context(replacing(trace)))) if trace else None
        hardware = stack.enter_context(Hardware(board, simulate=True, trace=tracer, conditions=conditions))
        out = stack.enter_context(
            open_output(format, draft, hardware, title=title, duration=duration, rate=rate, audio=source)
        )
        rendering.render(
            hardware, start, out.sinks, duration=duration, rate=out.rate, catalog=catalog, audio=out.audio
        )
        if tracer and tracer.failure:
            raise OSError(tracer.failure)
    if isinstance(source, AudioFile) and source.damage:
        click.echo(f"lumen: {source.name}: {source.damage}", err=True)
