"""Options and output that several commands share."""

import json
import math
from pathlib import Path
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from lumen.board import Board


class Number(click.FloatRange):
    """A float within a range. Unlike click's own, it refuses NaN and explains a decimal comma."""

    name = "number"

    def convert(self, value: object, param: click.Parameter | None, ctx: click.Context | None) -> float:
        if isinstance(value, str) and value.replace(",", "", 1).isdigit() and "," in value:
            self.fail(f"{value} has a decimal comma; write {value.replace(',', '.')}", param, ctx)
        number: float = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail(f"{value} is not a number", param, ctx)
        return number


FILE = click.Path(dir_okay=False, path_type=Path)
SECONDS = Number(0, 366 * 86_400, min_open=True)

board_option = click.option(
    "--board", "board_path", type=FILE, metavar="FILE", help="The board file. Default: a simulated handheld."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")


def read_board(path: Path | None) -> "Board":
    """The board in `path`, or else the built-in handheld, with a word on stderr that it serves."""
    from lumen.board import load_board

    if path is None:
        click.echo("No --board given: using the built-in simulated handheld.", err=True)
    return load_board(path)


def echo_json(value: object) -> None:
    click.echo(json.dumps(value, indent=2))
