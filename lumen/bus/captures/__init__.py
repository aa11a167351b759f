"""Reads recorded bus traffic, a line at a time: a trace, or the text of sigrok-cli's I2C decoder."""

import io
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, count
from os import PathLike
from pathlib import Path
from typing import Annotated, Literal, NamedTuple

import msgspec

from lumen.errors import InputError, printable, quoted
from lumen.textfile import _marked_encoding

MAX_LINE = 16_384  # characters
MAX_TRANSFER = 65_536  # bytes
MAX_DECODERS = 64

_Byte = Annotated[int, msgspec.Meta(ge=0, le=0xFF)]
_ANNOTATION = re.compile(
    r"(?:[0-9]{1,18}-(?P<sample>[0-9]{1,18})\s+)?(?P<decoder>[^\s:]{1,40}):\s+(?P<text>.*)"
)
_BYTE = re.compile(r"(address|data) (read|write):\s*(.*)")
_SIGROK = "sigrok-cli -i FILE -P i2c:scl=D0:sda=D1"


class Exchange(NamedTuple):
    """A transfer as it was recorded, or as much of one as was."""

    line: int
    device: str | int | None  # a trace names the chip, and a capture gives its 7-bit address
    op: Literal["write", "read"]
    register: int | None
    data: bytes
    t: float | None = None
    sample: int | None = None
    note: str = ""  # what went wrong, on the bus or with the capture


class _TraceLine(msgspec.Struct):
    t: Annotated[float, msgspec.Meta(ge=-1e12, le=1e12)]
    chip: Annotated[str, msgspec.Meta(min_length=1, max_length=100)]
    op: str
    register: _Byte
    data: list[_Byte]


def read_capture(path: str | PathLike[str]) -> Iterator[Exchange]:
    """Every transfer in a file of either kind, or on standard input if `path` is "-"."""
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
        yield from (_trace if first[1].startswith("{") else _sigrok)(chain([first], numbered), name)


def _lines(file: io.BufferedReader, name: str) -> Iterator[str]:
    text = io.TextIOWrapper(file, _marked_encoding(file.peek(4)[:4]) or "utf-8", errors="replace")
    for number in count(1):
        if not (line := text.readline(MAX_LINE + 1)):
            return
        if "\0" in line:
            raise InputError(f"{name}:{number}: not text; a sigrok session becomes text by `{_SIGROK}`")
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


def _sigrok(lines: Iterator[tuple[int, str]], name: str) -> Iterator[Exchange]:
    buses: dict[str, _I2c] = {}
    for number, line in lines:
        if not (match := _ANNOTATION.fullmatch(line)):
            if number > 1 and any(bus.heard for bus in buses.values()) and next(lines, None) is None:
                break  # the last line, cut short
            expected = f"a trace's JSON, or the output of `{_SIGROK}`"
            raise InputError(f"{name}:{number}: cannot read {quoted(line)}; give {expected}")
        if (bus := buses.get(match["decoder"])) is None:
            bus = buses[match["decoder"]] = _I2c()
        if len(buses) > MAX_DECODERS:
            raise InputError(f"{name}:{number}: more than {MAX_DECODERS} decoders; is it the right file?")
        try:
            yield from bus.take(
                number, match["text"].lower(), int(match["sample"]) if match["sample"] else None
            )
        except InputError as error:
            if next(lines, None) is not None or not bus.heard:
                raise InputError(f"{name}:{number}: {error}") from None
            bus.framed = True  # the last line, cut short
    if not any(bus.heard for bus in buses.values()):
        raise InputError(f"{name}: holds no I2C address or data; check the channels in `{_SIGROK}`")
    for bus in buses.values():
        yield from bus.finish("the capture ends here" if bus.framed else "")


@dataclass
class _Message:
    line: int
    address: int | None
    op: Literal["write", "read"]
    sample: int | None
    data: bytearray = field(default_factory=bytearray)
    note: str = ""


class _I2c:
    """Gathers one decoder's annotations into transfers. Only addresses and data need be among them."""

    def __init__(self) -> None:
        self.heard = False
        self.framed = False  # starts and stops are annotated, so that a missing stop means something
        self._message: _Message | None = None
        self._pointers: dict[int | None, int] = {}  # the register that a read from each address would give

    def take(self, line: int, text: str, sample: int | None) -> Iterator[Exchange]:
        if text in ("start", "start repeat", "stop"):
            self.framed = True
            yield from self.finish()
        elif text == "nack" and (message := self._message):
            if message.address is not None and not message.data:
                message.note = "no answer"
            elif message.op == "write":  # every read ends with one
                message.note = message.note or f"{message.data[-1]:#04x} was not acknowledged"
        elif match := _BYTE.fullmatch(text):
            yield from self._byte(line, match, sample)

    def finish(self, note: str = "") -> Iterator[Exchange]:
        message, self._message = self._message, None
        if message is None:
            return
        data, note = bytes(message.data), message.note or note
        register = self._pointers.pop(message.address, None)
        if message.address is None or note == "no answer":
            register = None
        elif message.op == "write":
            register, data = data[0] if data else None, data[1:]
            if register is not None and not data and not note:
                self._pointers[message.address] = register
                return
        yield Exchange(message.line, message.address, message.op, register, data, None, message.sample, note)

    def _byte(self, line: int, match: re.Match[str], sample: int | None) -> Iterator[Exchange]:
        if not re.fullmatch(r"[0-9a-f]{2}", match[3]):
            raise InputError(f"{quoted(match[3])} is not a byte; sigrok-cli writes two hexadecimal digits")
        op: Literal["write", "read"] = "read" if match[2] == "read" else "write"
        byte, self.heard = int(match[3], 16), True
        if match[1] == "address":
            yield from self.finish()
            # With address_format=unshifted, the direction bit is still on the address.
            self._message = _Message(line, byte >> 1 if byte > 0x7F else byte, op, sample)
            return
        if self._message is None:
            self._message = _Message(line, None, op, sample, note="the start of this transfer is missing")
        if len(self._message.data) >= MAX_TRANSFER:
            raise InputError(f"a transfer of more than {MAX_TRANSFER} bytes; annotate the addresses too")
        self._message.data.append(byte)
        self._message.sample = sample
