"""`lumen web`."""

import signal
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lumen.cli.options import FILE, max_flashes_option, scenes_option
from lumen.errors import LumenError, printable

if TYPE_CHECKING:
    from lumen.preview.web.link import Link


@click.command()
@click.option(
    "--host", default="127.0.0.1", metavar="ADDRESS", help="Where to listen. Default: this machine only."
)
@click.option(
    "--port", type=click.IntRange(0, 65_535), metavar="N", help="Default: 5521, or else any free one."
)
@click.option("--allow-host", "names", multiple=True, metavar="NAME", help="Another name for this machine.")
@click.option("--simulate", is_flag=True, help="Show a simulation, even if a daemon runs.")
@click.option(
    "--board", "board_path", type=FILE, metavar="FILE", help="With --simulate: the board to simulate."
)
@scenes_option
@max_flashes_option
def web(
    host: str,
    port: int | None,
    names: tuple[str, ...],
    simulate: bool,
    board_path: Path | None,
    folders: tuple[Path, ...],
    max_flashes: int | None,
) -> None:
    """Watch and steer the lights in a browser: the daemon's, or else those of a simulated handheld."""
    if board_path and not simulate:
        raise click.UsageError(
            "the page shows the daemon's board; add --simulate to simulate this one instead"
        )
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise LumenError("the page needs starlette and uvicorn: pip install 'lumen-lighting[web]'")
    import asyncio

    import anyio

    from lumen.preview.web.serving import is_exposed, listen, report_loop_error, serving

    async def main() -> None:
        asyncio.get_running_loop().set_exception_handler(report_loop_error)
        with anyio.open_signal_receiver(signal.SIGINT, signal.SIGTERM, signal.SIGHUP) as signals:
            async with (
                _link(board_path, folders, max_flashes, simulate=simulate) as link,
                serving(link, listener, names) as address,
            ):
                if is_exposed(listener):
                    _say("Other machines can reach this port, and the traffic is not encrypted.")
                _say("Open this address, and keep it to yourself. Ctrl-C ends.")
                click.echo(address)
                await anext(signals)

    with listen(host, port) as listener:
        anyio.run(main)


@asynccontextmanager
async def _link(
    board_path: Path | None, folders: tuple[Path, ...], max_flashes: int | None, *, simulate: bool
) -> AsyncIterator["Link"]:
    from lumen.preview.web.link import Link, own_daemon

    link = Link(None, folders)
    if not simulate and await link.answers():
        if max_flashes:
            raise click.UsageError(
                "a daemon is running, and its cap is max_flashes in its lumen.toml; or add --simulate"
            )
        link.parse(await link.board_text())  # a chip type that only the daemon knows is better reported here
        _say("Attached to the running daemon.")
        yield link
        return
    async with own_daemon(board_path, folders, max_flashes) as link:
        what = printable(str(board_path)) if board_path else "the built-in handheld"
        _say(f"Simulating {what}." if simulate else f"No daemon is running, so this simulates {what}.")
        _say(f"Other lumen commands reach it with LUMEN_SOCKET={link.socket}")
        yield link


def _say(text: str) -> None:
    click.echo(text, err=True)
