"""Options and output that several commands share."""

import json
import math
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from lumen.cli import completion
from lumen.dsp.events import MAX_BPM, MIN_BPM
from lumen.errors import InputError, printable, quoted

if TYPE_CHECKING:
    from lumen.board import Board
    from lumen.chips import Chip


class Number(click.FloatRange):
    """A float within a range. Unlike click's own, it refuses NaN and explains a decimal comma."""

    name = "number"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if isinstance(value, str) and value.replace(",", "", 1).isdigit() and "," in value:
            self.fail(f"{value} has a decimal comma; write {value.replace(',', '.')}", param, ctx)
        number: float = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value} is not a number", param, ctx)
        return number


_ANSWERS = dict.fromkeys(("yes", "true", "on", "1"), True) | dict.fromkeys(("no", "false", "off", "0"), False)

FILE = click.Path(dir_okay=False, path_type=Path)
SECONDS = Number(0, 366 * 86_400, min_open=True)
TRANSITION = Number(0, SECONDS.max)

board_option = click.option(
    "--board", "board_path", type=FILE, metavar="FILE", help="The board file. Default: a simulated handheld."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
engine_option = click.option("--engine", metavar="NAME", help="Force an engine, such as program or stream.")
tolerance_option = click.option(
    "--tolerance",
    type=Number(0, 100),
    default=2.0,
    metavar="POINTS",
    help="The error that a cheaper engine may add: 2.",
)
max_flashes_option = click.option(
    "--max-flashes",
    type=click.IntRange(1, 30),
    metavar="N",
    help="Soften whatever flashes more often than this in a second.",
)
scenes_option = click.option(
    "--scenes",
    "--plugins",
    "folders",
    type=click.Path(path_type=Path),
    multiple=True,
    metavar="DIR",
    help="A folder of scenes or plugins.",
)


def layer_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add `--transition`, `--opacity` and `--blend`, each of which is None unless it is given."""
    transition = click.option(
        "--transition", type=TRANSITION, metavar="S", help="Cross-fade in over so many seconds."
    )
    opacity = click.option(
        "--opacity", type=Number(0, 1), metavar="X", help="Below 1, what lies beneath shows through."
    )
    blend = click.option(
        "--blend",
        metavar="NAME",
        shell_complete=completion.blends,
        help="How it mixes with that: over (default), add, max or multiply.",
    )
    return transition(opacity(blend(command)))


def tempo_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add `--tempo` and `--per-bar`, each of which is None unless it is given."""
    tempo = click.option(
        "--tempo", type=Number(MIN_BPM, MAX_BPM), metavar="BPM", help="Beat at this tempo, whatever is heard."
    )
    per_bar = click.option(
        "--per-bar", type=click.IntRange(3, 4), metavar="N", help="Beats to the bar of that tempo: 4, or 3."
    )
    return tempo(per_bar(command))


def conditions_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add `--unkind` and `--reading`, which the command gets as `conditions`: None if neither is given."""

    @click.option("--unkind", type=int, metavar="SEED", help="Simulate a board as rough as a prototype.")
    @click.option(
        "--reading",
        "readings",
        multiple=True,
        metavar="NAME=yes|no",
        help="How simulated chips behave where their datasheets do not say.",
    )
    @wraps(command)
    def with_conditions(unkind: int | None, readings: tuple[str, ...], **others: Any) -> None:
        from lumen.chips.conditions import Conditions

        given = unkind is not None or readings
        command(conditions=Conditions(unkind, dict(map(_reading, readings))) if given else None, **others)

    return with_conditions


def _reading(assignment: str) -> tuple[str, bool]:
    name, _, answer = (part.strip() for part in assignment.lower().partition("="))
    if answer not in _ANSWERS:
        raise InputError(f"--reading {quoted(assignment)}: write NAME=yes or NAME=no, as in run_to_load=no")
    return name.replace("-", "_"), _ANSWERS[answer]


def read_board(path: Path | None, chip_types: Iterable[type["Chip"]] = ()) -> "Board":
    """The board in `path`, or else the built-in handheld, with a word on stderr that it serves."""
    from lumen.board import load_board

    if path is None:
        click.echo("No --board given: using the built-in simulated handheld.", err=True)
    board = load_board(path, chip_types)
    for warning in board.warnings:
        click.echo(f"lumen: warning: {warning}", err=True)
    return board


def echo_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2))


def parameters(assignments: Iterable[str]) -> dict[str, str]:
    """A scene's parameters, from `KEY=VALUE` arguments."""
    values = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not (key and equals):
            raise InputError(f"{quoted(assignment)} is not a parameter; write KEY=VALUE, as in color=blue")
        values[key] = value
    return values


def refuse_overwriting(outputs: Mapping[str, Path | None], inputs: Mapping[str, Path | str | None]) -> None:
    """Raise if an output is also an input, or another output. Each is given by its option's name."""
    taken = {Path(path).resolve(): option for option, path in inputs.items() if path}
    for option, path in outputs.items():
        if path and (other := taken.setdefault(path.resolve(), option)) != option:
            raise InputError(f"{printable(str(path))} is both {other} and {option}; write to another file")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A file to write beside `path`, which takes its place only if the block succeeds."""
    if path.exists() and not path.is_file():  # such as /dev/stdout
        yield path
        return
    target = path.resolve()
    draft = target.with_name(f".{os.getpid()}-{target.name}")
    try:
        draft.touch()
    except OSError as error:
        raise InputError(f"{printable(str(path))}: cannot be written: {error.strerror}") from None
    try:
        yield draft
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
