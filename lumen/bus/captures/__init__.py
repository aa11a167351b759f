"""Reads recorded bus traffic, a line at a time: a trace, the kernel's I2C events, or sigrok-cli's text."""

import io
import sys
from collections.abc import Iterable, Iterator
from itertools import chain, count
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal

import msgspec

from lumen.bus.captures.exchange import Exchange
from lumen.bus.captures.ftrace import is_ftrace, parse_ftrace
from lumen.bus.captures.sigrok import SIGROK_COMMAND, parse_sigrok
from lumen.errors import InputError, printable, quoted
from lumen.textfile import _marked_encoding

__all__ = ["Exchange", "parse_capture", "read_capture"]

MAX_LINE = 16_384  # characters

_Byte = Annotated[int, msgspec.Meta(ge=0, le=0xFF)]


class _TraceLine(msgspec.Struct):
    t: Annotated[float, msgspec.Meta(ge=-1e12, le=1e12)]
    chip: Annotated[str, msgspec.Meta(min_length=1, max_length=100)]
    op: str
    register: _Byte
    data: list[_Byte]


def read_capture(path: str | PathLike[str]) -> Iterator[Exchange]:
    """Every transfer in a file of any of these kinds, or on standard input if `path` is "-"."""
    name = "standard input" if str(path) == "-" else printable(str(path))
    try:
        with Path(path).open("rb") if str(path) != "-" else sys.stdin.buffer as file:
            yield from parse_capture(_lines(io.BufferedReader(file), name), name)  # type: ignore[arg-type]
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from None


def parse_capture(lines: Iterable[str], name: str) -> Iterator[Exchange]:
    """As `read_capture`, from lines of text. Blank lines and `#` comments are passed over."""
    stripped = ((number, line.lstrip("\N{BYTE ORDER MARK}").strip()) for number, line in enumerate(lines, 1))
    numbered = ((number, line) for number, line in stripped if line and not line.startswith("#"))
    if first := next(numbered, None):
        parse = _trace if first[1].startswith("{") else parse_ftrace if is_ftrace(first[1]) else parse_sigrok
        yield from parse(chain([first], numbered), name)


def _lines(file: io.BufferedReader, name: str) -> Iterator[str]:
    text = io.TextIOWrapper(file, _marked_encoding(file.peek(4)[:4]) or "utf-8", errors="replace")
    for number in count(1):
        if not (line := text.readline(MAX_LINE + 1)):
            return
        if "\0" in line:
            raise InputError(
                f"{name}:{number}: not text; a sigrok session becomes text by `{SIGROK_COMMAND}`"
            )
        if len(line) > MAX_LINE:
            raise InputError(f"{name}:{number}: longer than {MAX_LINE} characters; is it the right file?")
        yield line.replace("\N{NO-BREAK SPACE}", " ")


def _trace(lines: Iterator[tuple[int, str]], name: str) -> Iterator[Exchange]:
    decoder = msgspec.json.Decoder(_TraceLine)
    for number, text in lines:
        try:
            line = decoder.decode(text)
        except (ValueError, RecursionError, msgspec.DecodeError) as error:
            if text.startswith("{") and "}" not in text and number > 1 and next(lines, None) is None:
                yield Exchange(number, None, "write", None, b"", note="the trace is cut off here")
                return
            problem = printable(str(error))
            raise InputError(
                f"{name}:{number}: not a line of a trace ({problem}); mend or delete it"
            ) from None
        if (op := line.op.lower()) not in ("write", "read"):
            raise InputError(f'{name}:{number}: op is {quoted(line.op)}; write "write" or "read"')
        kind: Literal["write", "read"] = "read" if op == "read" else "write"
        yield Exchange(number, line.chip.strip().lower(), kind, line.register, bytes(line.data), line.t)
