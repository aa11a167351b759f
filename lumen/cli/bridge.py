"""`lumen bridge`."""

import json
import math
import signal
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lumen.cli.options import SECONDS, Number
from lumen.errors import LumenError

if TYPE_CHECKING:
    from lumen.bridge.outbox import Request


@click.command()
@click.option("-v", "--verbose", is_flag=True, help="Print each event and signal that is sent.")
@click.option(
    "--sysfs",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    default="/sys",
    metavar="DIR",
    help="Where class/backlight and class/drm are: /sys.",
)
@click.option(
    "--poll",
    type=Number(0.1, SECONDS.max),
    metavar="S",
    help="Also read them every so many seconds, for a panel that changes silently.",
)
@click.option(
    "--dim-below",
    type=Number(0, 1),
    default=0.0,
    metavar="X",
    help="Count a backlight as dimmed below this share of its range. Default: never.",
)
def bridge(verbose: bool, sysfs: Path, poll: float | None, dim_below: float) -> None:
    """Tell the daemon of this session's notifications, of feedbackd's events, and of the screen."""
    if not find_spec("jeepney"):
        raise LumenError("the bridge needs jeepney: pip install 'lumen-lighting[dbus]'")
    from lumen.daemon.system.lazy_ssl import defer_ssl

    defer_ssl()

    import anyio

    from lumen.bridge.panel import Panel
    from lumen.bridge.running import run_bridge
    from lumen.bridge.waiting import first_of
    from lumen.daemon.system.logs import log_to_stderr

    async def main() -> None:
        panel = Panel(sysfs.absolute(), poll or math.inf, dim_below)
        with anyio.open_signal_receiver(signal.SIGINT, signal.SIGTERM, signal.SIGHUP) as signals:
            await first_of(
                lambda: run_bridge(panel, _print if verbose else lambda _: None), signals.__anext__
            )

    log_to_stderr()
    anyio.run(main)


def _print(request: "Request") -> None:
    """A notice's data is written as a rule in lumen.toml would have it."""
    name, data = request.params["name"], request.params.get("data", {})
    words = [f"{key}={json.dumps(value, ensure_ascii=False)}" for key, value in data.items()]
    if request.method == "signal":
        words = [request.params["value"] or "unknown"]
    try:
        click.echo(" ".join((name, *words)))
    except BrokenPipeError:  # nobody reads any more, which must not look like the loss of the daemon
        signal.raise_signal(signal.SIGTERM)
