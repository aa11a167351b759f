"""`lumen service`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from lumen.cli.options import FILE, replacing
from lumen.errors import InputError, LumenError, printable

if TYPE_CHECKING:
    from lumen.daemon.system.service import File

_NEXT_STEPS = """\
Describe your device in /etc/lumen/board.toml, install again if its buses or pins have changed, and then:
    sudo systemd-sysusers && sudo udevadm control --reload && sudo udevadm trigger
    sudo systemctl daemon-reload && sudo systemctl enable --now lumen
    sudo usermod -aG lumen $USER    # and log in again"""


@click.command()
@click.argument("which", required=False, type=click.Choice(["unit", "sysusers", "udev", "board", "config"]))
@click.option("--install", is_flag=True, help="Write the files, instead of printing them.")
@click.option(
    "--board", "board_path", type=FILE, metavar="FILE", help="Default: /etc/lumen/board.toml, if it exists."
)
@click.option("--no-audio", is_flag=True, help="Give the service no sound devices.")
@click.option(
    "--root",
    type=click.Path(file_okay=False, path_type=Path),
    default="/",
    metavar="DIR",
    help="In place of /.",
)
def service(which: str | None, install: bool, board_path: Path | None, no_audio: bool, root: Path) -> None:
    """Print or install the systemd service: all of its files, or one."""
    from lumen.board.file import HANDHELD
    from lumen.daemon.paths import SYSTEM_CONFIG
    from lumen.daemon.storage.bare_board import bare_board
    from lumen.daemon.storage.options import Options
    from lumen.daemon.system.service import hidden_from_the_service, service_files
    from lumen.textfile import read_text

    options = Options(config=_under(root, SYSTEM_CONFIG), board=board_path)
    files = service_files(bare_board(options), read_text(options.board_file or HANDHELD), audio=not no_audio)
    chosen = [files[which]] if which else list(files.values())
    if not install:
        shown = (file.text if which else f"# ==> {file.path} <==\n{file.text}\n" for file in chosen)
        return click.echo("".join(shown), nl=False)
    installed = _under(root, files["board"].path)
    if board_path and installed.exists() and read_text(installed) != files["board"].text:
        raise InputError(f"{printable(str(installed))} is another board; move it away, or leave out --board")
    for file in chosen:
        click.echo(printable(_install(file, _under(root, file.path))))
    if hidden := hidden_from_the_service():
        click.echo(f"The service will not see {printable(str(hidden))}; install lumen under /opt.", err=True)
    return click.echo(_NEXT_STEPS)


def _under(root: Path, path: Path) -> Path:
    return root / path.relative_to("/")


def _install(file: "File", path: Path) -> str:
    """The user's own files are left alone, and any other that differs is put aside first."""
    try:
        before = path.read_bytes() if path.exists() else None
        if before is not None and (file.users or before == file.text.encode()):
            return f"kept  {path}"
        for folder in reversed(path.parents):
            if not folder.exists():
                folder.mkdir()
                folder.chmod(0o755)  # whatever the umask, the service's user has to get in
        if before is not None:
            path.with_name(f"{path.name}.old").write_bytes(before)
        with replacing(path) as draft:
            draft.write_text(file.text, encoding="utf-8")
            draft.chmod(0o644)
    except OSError as error:
        raise LumenError(f"{printable(str(path))}: {error.strerror}; use sudo, or --root DIR") from None
    return f"wrote {path}" + f" (the old one is {path.name}.old)" * (before is not None)
