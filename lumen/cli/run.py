"""`lumen run`."""

import gc
from pathlib import Path
from typing import Any

import click

from lumen.cli import completion
from lumen.cli.options import (
    FILE,
    Number,
    board_option,
    conditions_options,
    max_flashes_option,
    scenes_option,
    tempo_options,
)
from lumen.daemon.system.lazy_ssl import defer_ssl

defer_ssl()  # now, because the options below import asyncio

_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command()
@board_option
@click.option("--simulate", is_flag=True, help="Put simulators in place of the board's chips.")
@click.option(
    "--scene",
    "scenes",
    multiple=True,
    metavar="NAME",
    help="Start this scene.",
    shell_complete=completion.scenes,
)
@click.option(
    "--plugin",
    "plugins",
    multiple=True,
    metavar="NAME",
    help="Start this plugin.",
    shell_complete=completion.plugins,
)
@scenes_option
@click.option(
    "--watch", is_flag=True, help="Reload whenever a scene, plugin, the board or the config is saved."
)
@click.option(
    "--audio", metavar="SOURCE", help='A file, "mic" or "mic:NAME". Default: mic, or the groove if simulated.'
)
@click.option("--audio-delay", type=Number(0), metavar="S", help="Hold the light back, for late speakers.")
@tempo_options
@max_flashes_option
@click.option("--config", type=_FOLDER, metavar="DIR", help="Default: ~/.config/lumen.")
@click.option("--state", type=_FOLDER, metavar="DIR", help="Default: ~/.local/state/lumen.")
@click.option("--trace", type=FILE, metavar="FILE", help="Write each bus transfer, as JSON Lines.")
@click.option(
    "--system", is_flag=True, help="Be the system's daemon: /etc/lumen, /var/lib/lumen, /run/lumen."
)
@conditions_options
def run(
    board_path: Path | None, config: Path | None, state: Path | None, system: bool, watch: bool, **given: Any
) -> None:
    """Run the daemon, in the foreground."""
    gc.disable()  # until the daemon is ready: starting makes many objects and little garbage
    click.get_current_context().call_on_close(gc.enable)
    from lumen.daemon.paths import state_folder
    from lumen.daemon.storage.options import Options, chosen_folder
    from lumen.daemon.system.process import main

    options = Options(
        board=board_path,
        config=chosen_folder(config, system=system),
        state=state or state_folder(system=system),
        system=system,
        **given,
    )
    main(options, watch=watch)
