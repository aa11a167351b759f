"""`lumen check`, `probe` and `regs`: a board file, and the chips that it names."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lumen.cli.options import board_option, echo_json, json_option, read_board, scenes_option
from lumen.errors import HardwareError, printable

if TYPE_CHECKING:
    from lumen.board import Board
    from lumen.bus.registers import RegisterMap

_UNREAD = "not read: volatile, so a read could disturb the chip or be forbidden just now"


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
