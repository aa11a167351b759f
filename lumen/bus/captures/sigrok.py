"""Reads the text of sigrok-cli's I2C decoder."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from lumen.bus.captures.exchange import Exchange
from lumen.errors import InputError, quoted

MAX_TRANSFER = 65_536  # bytes
MAX_DECODERS = 64

_ANNOTATION = re.compile(
    r"(?:[0-9]{1,18}-(?P<sample>[0-9]{1,18})\s+)?(?P<decoder>[^\s:]{1,40}):\s+(?P<text>.*)"
)
_BYTE = re.compile(r"(address|data) (read|write):\s*(.*)")
SIGROK_COMMAND = "sigrok-cli -i FILE -P i2c:scl=D0:sda=D1"


def parse_sigrok(lines: Iterator[tuple[int, str]], name: str) -> Iterator[Exchange]:
    buses: dict[str, _I2c] = {}
    for number, line in lines:
        if not (match := _ANNOTATION.fullmatch(line)):
            if number > 1 and any(bus.heard for bus in buses.values()) and next(lines, None) is None:
                break  # the last line, cut short
            expected = f"a trace's JSON, the kernel's I2C events, or the output of `{SIGROK_COMMAND}`"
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
        raise InputError(f"{name}: holds no I2C address or data; check the channels in `{SIGROK_COMMAND}`")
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
