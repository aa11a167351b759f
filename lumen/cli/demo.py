"""`lumen demo`."""

import signal
import sys
from contextlib import nullcontext
from typing import TYPE_CHECKING

import click

from lumen.cli.options import SECONDS, read_board

if TYPE_CHECKING:
    from lumen.engine.core import Engine


@click.command()
@click.option("--audio", metavar="SOURCE", help='A file, "mic" or "mic:NAME". Default: the built-in groove.')
@click.option(
    "--duration", type=SECONDS, metavar="S", help="Default: one tour, or until Ctrl-C with a microphone."
)
@click.option("--mute", is_flag=True, help="Do not play the music aloud.")
def demo(audio: str | None, duration: float | None, mute: bool) -> None:
    """Tour the simulated handheld, live in the terminal."""
    import anyio

    from lumen.audio import Microphone, audio_source
    from lumen.board import Hardware
    from lumen.engine.core import open_engine

    source = audio_source(audio, loop=True, aloud=not mute)
    endless = duration is not None or isinstance(source, Microphone)

    async def main() -> None:
        with (
            Hardware(read_board(None), strict=False) as hardware,
            anyio.open_signal_receiver(signal.SIGINT, signal.SIGTERM, signal.SIGHUP) as signals,
        ):
            async with open_engine(hardware, audio=source) as engine, anyio.create_task_group() as tasks:

                async def until_the_end() -> None:
                    with anyio.move_on_after(duration):
                        await _show(engine, own_music=audio is not None, endless=endless)
                    tasks.cancel_scope.cancel()

                tasks.start_soon(until_the_end)
                await anext(signals)
                tasks.cancel_scope.cancel()
        if engine.audio.failure:
            raise engine.audio.failure

    anyio.run(main)
    click.echo("All lights are off.")


async def _show(engine: "Engine", *, own_music: bool, endless: bool) -> None:
    import anyio

    from lumen.preview.terminal import LiveView
    from lumen.preview.tour import tour

    view = LiveView(engine)
    # The user's own music plays on through the acts that do not listen to it.
    with engine.audio.tap(lambda *_: None) if own_music else nullcontext():
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(view.draw if sys.stdout.isatty() else view.print_lines)
            await tour(
                engine,
                lambda caption: setattr(view, "caption", caption),
                music_first=own_music,
                endless=endless,
            )
            tasks.cancel_scope.cancel()
