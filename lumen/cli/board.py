"""`lumen board`, `check`, `probe` and `regs`: a board file, and the chips that it names."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lumen.cli.configfiles import write_config
from lumen.cli.options import FILE, board_option, echo_json, json_option, read_board, scenes_option
from lumen.errors import HardwareError, InputError, printable

if TYPE_CHECKING:
    from lumen.board import Board
    from lumen.bus.registers import RegisterMap

_UNREAD = "not read: volatile, so a read could disturb the chip or be forbidden just now"


@click.command("board")
@click.option("--detect", is_flag=True, help="Write a board file for this machine.")
@click.option("-o", "--output", type=FILE, metavar="FILE", help="Default: standard output.")
@click.option("--force", is_flag=True, help="Replace a FILE that differs, and keep that as FILE.old.")
@click.option(
    "--root", type=click.Path(path_type=Path), metavar="DIR", help="Read DIR/sys, in place of /sys."
)
def board_command(detect: bool, output: Path | None, force: bool, root: Path | None) -> None:
    """Say which board file the daemon would use, or write one with --detect.

    Detecting reads sysfs and the device tree. It opens no device, and touches no bus.
    """
    if not detect:
        if output or force or root:
            raise click.UsageError("-o, --force and --root go with --detect")
        return click.echo("\n".join(_boards_in_use()))
    from lumen.board.detect import detect_board

    text = detect_board(root or Path("/"))
    if output is None:
        return click.echo(text.encode(), nl=False)  # TOML is UTF-8 in any locale
    return click.echo(printable(_save(text, output, force)), err=True)


@click.command()
@board_option
@scenes_option
@json_option
def check(board_path: Path | None, folders: tuple[Path, ...], as_json: bool) -> None:
    """Check a board file, and print it as understood.

    All of its faults are listed at once. No device is opened.
    """
    from lumen.board.report import board_data, board_lines

    board = _board(board_path, folders)
    if as_json:
        echo_json(board_data(board))
    else:
        click.echo("\n".join(board_lines(board)).rstrip())
        click.echo(f"\n{printable(board.source or 'The built-in handheld')} is valid.")


@click.command()
@board_option
@scenes_option
@json_option
def probe(board_path: Path | None, folders: tuple[Path, ...], as_json: bool) -> None:
    """Say which of a board's chips answer.

    It only reads, and only at the board's own addresses. Exits 1 if any chip is silent.
    """
    import anyio

    from lumen.board import Hardware
    from lumen.board.readout import probe_chips

    board = _board(board_path, folders)
    with Hardware(board) as hardware:
        faults = anyio.run(probe_chips, hardware)
    if as_json:
        echo_json({name: {"answers": fault is None, "fault": fault} for name, fault in faults.items()})
    else:
        for name, fault in faults.items():
            click.echo(f"{board.chips[name]}: {'answers' if fault is None else 'FAILS'}")
    if errors := [HardwareError(f"{board.chips[name]}: {fault}") for name, fault in faults.items() if fault]:
        raise ExceptionGroup("some chips do not answer", errors)


@click.command()
@click.argument("name", metavar="CHIP")
@board_option
@scenes_option
@json_option
def regs(name: str, board_path: Path | None, folders: tuple[Path, ...], as_json: bool) -> None:
    """Print a chip's registers by field name.

    It disturbs nothing, so it can be used while the daemon runs.
    """
    import anyio

    from lumen.board import Hardware
    from lumen.board.readout import read_registers

    board = _board(board_path, folders)
    chip = board.chip(name)
    with Hardware(board) as hardware:
        try:
            values = anyio.run(read_registers, hardware.drivers[chip.name])
        except HardwareError as error:
            raise HardwareError(f"{chip}: {error}") from error
    if as_json:
        echo_json(_register_data(chip.REGISTERS, values))
        return
    click.echo(f"{chip}{': a new simulator, as after power-on' if chip.bus == 'sim' else ''}")
    for at, byte in values.items():
        words = f"{chip.REGISTERS.name(at)}  {_UNREAD}" if byte is None else chip.REGISTERS.describe(at, byte)
        click.echo(f"  {at:#04x}  {words}")


def _boards_in_use() -> Iterator[str]:
    from lumen.daemon.paths import config_folder
    from lumen.daemon.storage.bare_board import bare_board
    from lumen.daemon.storage.options import Options

    for who, system in (("lumen run", False), ("The system service", True)):
        options = Options(config=(folder := config_folder(system=system)), system=system)
        path = printable(str(folder / "board.toml"))
        try:
            board = bare_board(options) if options.board_file else None
        except InputError:
            yield f"{who} cannot use {path}; `lumen check --board {path}` says why."
            continue
        if board is None:
            yield f"{who} has no {path}, and would simulate a handheld."
        else:
            yield f"{who} uses {path}, with the lights {', '.join(board.lights) or '(none)'}."
    yield "`lumen board --detect` writes a board file for this machine, and `lumen check --board FILE` explains one."


def _save(text: str, path: Path, force: bool) -> str:
    try:
        if not force and path.is_file() and path.read_bytes() != text.encode():
            raise InputError(
                f"{printable(str(path))} exists and differs; choose another file, or add --force"
            )
        return write_config(path, text)
    except OSError as error:
        raise InputError(f"{printable(str(path))}: cannot be written: {error.strerror}") from None


def _board(path: Path | None, folders: tuple[Path, ...]) -> "Board":
    from lumen.engine.loading.catalog import Catalog

    return read_board(path, Catalog(folders).chip_types)


def _register_data(registers: "RegisterMap", values: Mapping[int, int | None]) -> dict[str, Any]:
    return {
        registers.name(at): {
            "address": at,
            "value": byte,
            "fields": {} if byte is None else {key: f.of(byte) for key, f in registers.fields_of(at).items()},
        }
        for at, byte in values.items()
    }
