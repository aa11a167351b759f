"""`lumen service`."""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lumen.cli.configfiles import write_config
from lumen.cli.options import FILE
from lumen.errors import InputError, LumenError, printable

if TYPE_CHECKING:
    from lumen.daemon.system.service import File

_NEXT_STEPS = """\
Check /etc/lumen/board.toml and lumen.toml. If you change the board's devices, install again. Then:
    sudo systemd-sysusers && sudo udevadm control --reload && sudo udevadm trigger
    sudo systemctl daemon-reload && sudo systemctl enable --now lumen
    sudo systemctl --global enable lumen-bridge    # for notifications and the screen's state
    sudo usermod -aG lumen $USER    # and log in again"""
_NEXT_STEPS_OF_A_USER = """\
Start it now, and with each of your sessions:
    systemctl --user daemon-reload && systemctl --user enable --now lumen-bridge"""
_FILES = ("unit", "sysusers", "udev", "bridge", "board", "config")


@click.command()
@click.argument("which", required=False, type=click.Choice(_FILES))
@click.option("--install", is_flag=True, help="Write the files, instead of printing them.")
@click.option(
    "--board", "board_path", type=FILE, metavar="FILE", help="Default: /etc/lumen/board.toml, if it exists."
)
@click.option("--no-audio", is_flag=True, help="Give the service no sound devices.")
@click.option("--user", is_flag=True, help="Only the bridge's unit, in your own home folder.")
@click.option(
    "--root",
    type=click.Path(file_okay=False, path_type=Path),
    default="/",
    metavar="DIR",
    help="In place of /.",
)
def service(
    which: str | None, install: bool, board_path: Path | None, no_audio: bool, user: bool, root: Path
) -> None:
    """Print or install the systemd service and the bridge's user unit: all of their files, or one."""
    from lumen.daemon.system.service import hidden_from_the_service
    from lumen.textfile import read_text

    if user and (which not in (None, "bridge") or board_path or no_audio):
        raise InputError("--user is only for the bridge's unit; the other files are the system's")
    files = _users_files() if user else _systems_files(root, board_path, audio=not no_audio)
    chosen = [files[which]] if which else list(files.values())
    if not install:
        shown = (file.text if which else f"# ==> {file.path} <==\n{file.text}\n" for file in chosen)
        return click.echo("".join(shown), nl=False)
    installed = board_path and _under(root, files["board"].path)
    if installed and installed.exists() and read_text(installed) != files["board"].text:
        raise InputError(f"{printable(str(installed))} is another board; move it away, or leave out --board")
    for file in chosen:
        click.echo(printable(_install(file, _under(root, file.path))))
    if not user and (hidden := hidden_from_the_service()):
        click.echo(f"The service will not see {printable(str(hidden))}; install lumen under /opt.", err=True)
    if which in (None, "bridge") and not find_spec("jeepney"):
        click.echo("The bridge needs the dbus extra: pip install 'lumen-lighting[dbus]'", err=True)
    return click.echo(_NEXT_STEPS_OF_A_USER if user or which == "bridge" else _NEXT_STEPS)


def _systems_files(root: Path, board_path: Path | None, *, audio: bool) -> dict[str, "File"]:
    from lumen.board.file import HANDHELD
    from lumen.bus import evdev
    from lumen.daemon.paths import SYSTEM_CONFIG
    from lumen.daemon.storage.bare_board import bare_board
    from lumen.daemon.storage.options import Options
    from lumen.daemon.system.service import service_files
    from lumen.textfile import read_text

    options = Options(config=_under(root, SYSTEM_CONFIG), board=board_path)
    names = [device.name for device in evdev.input_devices(_under(root, evdev.CLASS))]
    return service_files(
        bare_board(options), read_text(options.board_file or HANDHELD), audio=audio, input_names=names
    )


def _users_files() -> dict[str, "File"]:
    from lumen.daemon.paths import config_folder
    from lumen.daemon.system.service import bridge_file

    return {"bridge": bridge_file(config_folder().with_name("systemd") / "user")}


def _under(root: Path, path: Path) -> Path:
    return root / path.relative_to("/")


def _install(file: "File", path: Path) -> str:
    """The user's own files are left alone."""
    try:
        return f"kept  {path}" if file.users and path.exists() else write_config(path, file.text)
    except OSError as error:
        raise LumenError(f"{printable(str(path))}: {error.strerror}; use sudo, or --root DIR") from None
