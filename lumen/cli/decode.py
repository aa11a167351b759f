"""`lumen decode`: a trace or a logic analyser's capture, as named registers."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lumen.cli.options import FILE, Number, read_board
from lumen.errors import InputError, printable, quoted

if TYPE_CHECKING:
    from lumen.board.decode import Decoded

_NAME_WIDTH = 12


@click.command()
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True))
@click.option("--board", "board_path", type=FILE, metavar="FILE", help="The board that names the chips.")
@click.option(
    "--chip",
    "chips",
    multiple=True,
    metavar="WHICH=TYPE",
    help="The part at an address or with a name: 0x54=lp3952, indicator=lp5521.",
)
@click.option(
    "--samplerate", type=Number(1, 1e12), metavar="HZ", help="Turn a capture's sample numbers into seconds."
)
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each transfer.")
def decode(
    file: str, board_path: Path | None, chips: tuple[str, ...], samplerate: float | None, as_json: bool
) -> None:
    """Name the registers in a trace, or in sigrok-cli's I2C text. FILE may be - for standard input."""
    from lumen.board.decode import Decoder

    decoder = Decoder(read_board(board_path) if board_path else None, _assignments(chips), samplerate)
    foreign, empty = set(), True
    for decoded in decoder.decode(file):
        sys.stdout.write(_json(decoded) if as_json else _text(decoded))
        empty = False
        if decoded.chip is None and decoded.exchange.device is not None and decoded.exchange.data:
            foreign.add(decoded.label)
    if empty:
        click.echo(f"{printable(file)} holds no transfers.", err=True)
    if foreign:
        names = ", ".join(sorted(foreign)[:8])
        click.echo(
            f"Left as bytes: {names}. To decode one, give --board or --chip {min(foreign)}=TYPE.", err=True
        )


def _assignments(chips: Iterable[str]) -> dict[str, str]:
    given = {}
    for text in chips:
        device, _, part = text.partition("=")
        if not (device.strip() and part.strip()):
            raise InputError(f"--chip {quoted(text)}: write ADDRESS=TYPE or NAME=TYPE, as in 0x54=lp3952")
        given[device] = part
    return given


def _text(decoded: "Decoded") -> str:
    exchange = decoded.exchange
    if exchange.t is not None:
        when = f"{exchange.t:.6f}"
    else:
        when = f"line {exchange.line}" if exchange.sample is None else f"#{exchange.sample}"
    head = f"{when:>12}  {decoded.label:{_NAME_WIDTH}}  {exchange.op:5}  "
    return head + f"\n{'':{len(head)}}".join(decoded.text) + "\n"


def _json(decoded: "Decoded") -> str:
    exchange = decoded.exchange
    line = {
        "line": exchange.line,
        "t": exchange.t,
        "sample": exchange.sample,
        "chip": decoded.label,
        "type": decoded.chip.TYPE if decoded.chip else None,
        "op": exchange.op,
        "register": exchange.register,
        "data": list(exchange.data),
        "note": exchange.note or None,
        "text": decoded.text,
    }
    return json.dumps(line) + "\n"
