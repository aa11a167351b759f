"""`lumen bringup`."""

import signal
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lumen.cli.options import (
    FILE,
    board_option,
    conditions_options,
    echo_json,
    read_board,
    refuse_overwriting,
    replacing,
    scenes_option,
)
from lumen.errors import LumenError, printable

if TYPE_CHECKING:
    from lumen.board import Board, Hardware
    from lumen.bringup.procedure import Procedure
    from lumen.bringup.report import Report
    from lumen.chips.conditions import Conditions
    from lumen.chips.experiments import Finding


@click.command()
@board_option
@scenes_option
@click.option("--json", "as_json", is_flag=True, help="Ask no questions, and print the report as JSON.")
@click.option("-o", "--output", type=FILE, help="The report. Default: bringup.txt, or none with --json.")
@click.option("--flash", "may_fire", is_flag=True, help="Try the flash too. Do not look into it.")
@click.option("--simulate", is_flag=True, help="Rehearse on simulators, which answer the questions.")
@click.option(
    "--wired-as", "actual_path", type=FILE, help="Simulate a board that is really wired like this one."
)
@conditions_options
def bringup(
    board_path: Path | None,
    folders: tuple[Path, ...],
    as_json: bool,
    output: Path | None,
    may_fire: bool,
    simulate: bool,
    actual_path: Path | None,
    conditions: "Conditions | None",
) -> None:
    """Try a new board at a low current, chip by chip, and report what to put in its board file.

    Exits 1 if anything is at fault. Ctrl-C leaves every light dark.
    """
    from lumen.board import Hardware, load_board
    from lumen.board.lock import lock_chips
    from lumen.daemon.paths import socket_path
    from lumen.engine.loading.catalog import Catalog

    refuse_overwriting({"--output": output}, {"--board": board_path, "--wired-as": actual_path})
    output = output or (None if as_json else _unused_name())
    types, simulate = Catalog(folders).chip_types, simulate or actual_path is not None
    board = read_board(board_path, types)
    actual = load_board(actual_path, types) if actual_path else None
    with ExitStack() as stack:
        draft = stack.enter_context(replacing(output)) if output else None
        # The flash's heat is shared with this user's daemon, and with the next bring-up.
        records = socket_path() if may_fire and not simulate else None
        if records:
            records.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        if not simulate:
            stack.enter_context(lock_chips(board))
        hardware = stack.enter_context(
            Hardware(board, simulate=simulate, strict=False, conditions=conditions, records=records)
        )
        report = _run(hardware, actual, quiet=as_json, may_fire=may_fire)
        if draft:
            draft.write_text("\n".join(report.lines()).rstrip() + "\n", encoding="utf-8")
    if as_json:
        echo_json(report.data())
    else:
        click.echo("\n".join(["", *report.conclusion(), "", f"The report is in {printable(str(output))}."]))
    if not report.finished:
        raise LumenError("the bring-up was stopped before its end")
    if faults := report.counts["fault"]:
        raise LumenError(f"the bring-up found {faults} fault{'s' * (faults > 1)}")


def _run(hardware: "Hardware", actual: "Board | None", *, quiet: bool, may_fire: bool) -> "Report":
    import anyio

    from lumen.bringup.observer import Observer
    from lumen.bringup.procedure import Procedure
    from lumen.bringup.report import finding_text
    from lumen.bringup.stand_in import StandIn
    from lumen.bringup.terminal import Terminal
    from lumen.engine.loop.virtual import run_virtual

    def show(table: str, finding: "Finding") -> None:
        with suppress(OSError):  # the terminal has gone, and the lights still have to be put out
            if len(procedure.report.findings[table]) == 1:
                click.echo(procedure.report.title(table))
            click.echo(finding_text(finding))

    observer = Observer() if quiet else Terminal(hardware.board.lights)
    if hardware.simulated:
        observer = StandIn(hardware, actual)
    procedure = Procedure(hardware, observer, may_fire=may_fire, progress=None if quiet else show)
    if hardware.simulated:
        run_virtual(procedure.run)
    else:
        anyio.run(_until_a_signal, procedure)
    return procedure.report


async def _until_a_signal(procedure: "Procedure") -> None:
    """Further signals are ignored, so that a second Ctrl-C cannot cut the darkening short."""
    import anyio

    with anyio.open_signal_receiver(signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT) as signals:
        async with anyio.create_task_group() as tasks:

            async def run() -> None:
                await procedure.run()
                tasks.cancel_scope.cancel()

            tasks.start_soon(run)
            await anext(signals)
            tasks.cancel_scope.cancel()


def _unused_name() -> Path:
    names = (Path(f"bringup{f'-{number}' * (number > 1)}.txt") for number in count(1))
    return next(path for path in names if not path.exists())
