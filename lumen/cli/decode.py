"""`lumen decode`: a trace or a logic analyser's capture, as named registers."""

import json
import logging
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from lumen.cli.options import FILE, SECONDS, Number, read_board, refuse_overwriting, replacing
from lumen.errors import InputError, printable, quoted

if TYPE_CHECKING:
    from lumen.board.decode import Decoded, Decoder

_NAME_WIDTH = 12
_SHORTEST = 5.0  # seconds of a replay: a program is loaded in a moment, and then plays with no traffic
_RULES_LISTED = 10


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
@click.option("-o", "--output", type=FILE, help="Replay it on simulators, into a .png, .svg, .gif or .csv.")
@click.option(
    "--duration", type=SECONDS, metavar="S", help="How much to replay. Default: all, and 5 s at least."
)
def decode(
    file: str,
    board_path: Path | None,
    chips: tuple[str, ...],
    samplerate: float | None,
    as_json: bool,
    output: Path | None,
    duration: float | None,
) -> None:
    """Name the registers in a trace, Linux's I2C events or sigrok-cli's text. FILE may be - for stdin."""
    from lumen.board.decode import Decoder

    if (as_json and output) or (duration and not output):
        raise click.UsageError("--duration goes with -o, and --json without it")
    refuse_overwriting({"--output": output}, {"the capture": file, "--board": board_path})
    decoder = Decoder(read_board(board_path) if board_path else None, _assignments(chips), samplerate)
    if output:
        _draw(decoder, file, output, duration)
    else:
        _list(decoder, file, as_json)


def _draw(decoder: "Decoder", file: str, output: Path, duration: float | None) -> None:
    from lumen.board import Hardware
    from lumen.preview.outputs import format_of, open_output
    from lumen.preview.replay import Capture, replay

    format, title = format_of(output), f"{'standard input' if file == '-' else Path(file).name}, replayed"
    with replacing(output) as draft, tempfile.TemporaryFile() as spool:
        if not (capture := Capture(decoder.transfers(file), spool)):
            raise InputError(f"{printable(file)} holds no transfer of a known chip; give --board or --chip")
        duration = duration or max(capture.span, _SHORTEST)
        with (
            Hardware(capture.board, simulate=True, strict=False) as hardware,
            open_output(format, draft, hardware, title=title, duration=duration) as out,
            _log_held_back(),
        ):
            replay(hardware, capture, out.sinks, duration=duration, rate=out.rate)
    for rule in list(hardware.bench.broken_rules)[-_RULES_LISTED:]:
        click.echo(f"Against the datasheet: {printable(rule)}", err=True)


@contextmanager
def _log_held_back() -> Iterator[None]:
    """A capture may break one rule a million times, and a simulator logs each."""
    log = logging.getLogger("lumen")
    before, log.disabled = log.disabled, True
    try:
        yield
    finally:
        log.disabled = before


def _list(decoder: "Decoder", file: str, as_json: bool) -> None:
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
