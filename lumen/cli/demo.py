"""`lumen demo`."""

import signal
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lumen.cli.options import SECONDS, board_option, max_flashes_option, read_board

if TYPE_CHECKING:
    from lumen.engine.core import Engine
    from lumen.preview.tour import Act


@click.command()
@click.option("--audio", metavar="SOURCE", help='A file, "mic" or "mic:NAME". Default: the built-in groove.')
@click.option(
    "--duration", type=SECONDS, metavar="S", help="Default: one tour, or until Ctrl-C with a microphone."
)
@click.option("--mute", is_flag=True, help="Do not play the music aloud.")
@board_option
@max_flashes_option
def demo(
    audio: str | None, duration: float | None, mute: bool, board_path: Path | None, max_flashes: int | None
) -> None:
    """Tour the simulated handheld, or a simulation of your board, live in the terminal."""
    import anyio

    from lumen.audio import Microphone, audio_source
    from lumen.board import Hardware
    from lumen.engine.core import open_engine
    from lumen.engine.loading.catalog import Catalog
    from lumen.preview.tour import acts_for

    catalog = Catalog(())
    board = read_board(board_path, catalog.chip_types)
    acts = acts_for(board, music_first=audio is not None)
    source = audio_source(audio, loop=True, aloud=not mute)
    endless = duration is not None or isinstance(source, Microphone)

    async def main() -> None:
        with (
            Hardware(board, simulate=True, strict=False) as hardware,
            anyio.open_signal_receiver(signal.SIGINT, signal.SIGTERM, signal.SIGHUP) as signals,
        ):
            async with (
                open_engine(hardware, catalog=catalog, audio=source) as engine,
                anyio.create_task_group() as tasks,
            ):
                engine.max_flashes = max_flashes

                async def until_the_end() -> None:
                    with anyio.move_on_after(duration):
                        await _show(engine, acts, own_music=audio is not None, endless=endless)
                    tasks.cancel_scope.cancel()

                tasks.start_soon(until_the_end)
                await anext(signals)
                tasks.cancel_scope.cancel()
        if engine.audio.failure:
            raise engine.audio.failure

    anyio.run(main)
    click.echo("All lights are off.")


async def _show(engine: "Engine", acts: list["Act"], *, own_music: bool, endless: bool) -> None:
    import anyio

    from lumen.preview.terminal import LiveView
    from lumen.preview.tour import tour

    view = LiveView(engine)
    # The user's own music plays on through the acts that do not listen to it.
    with engine.audio.tap(lambda *_: None) if own_music else nullcontext():
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(view.draw if sys.stdout.isatty() else view.print_lines)
            await tour(engine, acts, lambda caption: setattr(view, "caption", caption), endless=endless)
            tasks.cancel_scope.cancel()
