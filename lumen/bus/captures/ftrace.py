"""Reads Linux's `i2c` and `smbus` trace events, as tracefs, trace-cmd and perf print them.

The formats are those of the kernel's include/trace/events/i2c.h and smbus.h. Each transaction ends with a result event.
"""

import errno
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from lumen.bus.captures.exchange import Exchange
from lumen.bus.worker import NOT_ACKNOWLEDGED
from lumen.errors import InputError, quoted

MAX_BUSES = 1024
MAX_MESSAGES = 256  # of one transaction; i2c-dev allows 42

_EVENT = re.compile(
    r"(?:(?<![0-9.])(?P<t>[0-9]{1,12}\.[0-9]{1,9}):\s+(?:\w{1,5}:)?)?"
    r"(?P<family>i2c|smbus)_(?P<kind>write|read|reply|result):\s+i2c-(?P<bus>[0-9]{1,5})\s(?P<rest>.*)"
)
_OTHER_EVENT = re.compile(r"\[[0-9]{3,4}\]\s.{0,30}[0-9]:\s|^cpus=[0-9]|^version = [0-9]|^CPU[: ][0-9]")
_DATA = r"l=(?P<length>[0-9]{1,5})(?:\s+\[(?P<data>(?:[0-9a-f]{2}[- ]?)*)\])?"
_ADDRESS = r"a=(?P<address>[0-9a-f]{1,3})\s+f=[0-9a-f]+"
_COMMAND = rf"{_ADDRESS}\s+c=(?P<command>[0-9a-f]{{1,2}})\s+(?P<protocol>\w+)"
_FORMS = {
    "i2c": re.compile(rf"#(?P<number>[0-9]{{1,3}})\s+{_ADDRESS}\s+{_DATA}"),
    "i2c result": re.compile(r"n=[0-9]+\s+ret=(?P<result>-?[0-9]{1,5})"),
    "smbus": re.compile(rf"{_COMMAND}(?:\s+{_DATA})?"),
    "smbus result": re.compile(rf"{_COMMAND}\s+(?:wr|rd)\s+res=(?P<result>-?[0-9]{{1,5}})"),
}


def is_ftrace(line: str) -> bool:
    return bool(_EVENT.search(line) or _OTHER_EVENT.search(line))


def parse_ftrace(lines: Iterator[tuple[int, str]], name: str) -> Iterator[Exchange]:
    """Events of other subsystems are passed over."""
    adapters: dict[int, _Adapter] = {}
    for number, line in lines:
        if not (event := _EVENT.search(line)):
            continue
        form = _FORMS[event["family"] + " result" * (event["kind"] == "result")]
        if not (fields := form.fullmatch(event["rest"].strip().lower())):
            if adapters and next(lines, None) is None:
                break  # the last line, cut short
            raise InputError(
                f"{name}:{number}: cannot read the event {quoted(event['rest'])}; mend or delete it"
            )
        adapter = adapters.setdefault(bus := int(event["bus"]), _Adapter(bus))
        if len(adapters) > MAX_BUSES or len(adapter.messages) > MAX_MESSAGES:
            raise InputError(f"{name}:{number}: too many buses or messages at once; is it the right file?")
        yield from adapter.take(number, event, fields)
    if not adapters:
        raise InputError(f"{name}: holds no I2C event; write 1 to /sys/kernel/tracing/events/i2c/enable")
    for adapter in adapters.values():
        yield from adapter.finish("its result is not in the capture")


@dataclass
class _Message:
    line: int
    address: int
    op: Literal["write", "read"]
    data: bytes  # of a write, with the register's address first
    note: str = ""


@dataclass
class _Adapter:
    """Gathers one bus's events into transactions.

    An SMBus call that the kernel carries out as I2C messages appears in both forms. Then the messages count.
    """

    bus: int
    messages: list[_Message] = field(default_factory=list)
    _t: float | None = None
    _family: str = ""  # of the messages
    _emulated: bool = False
    _pointers: dict[int, int] = field(
        default_factory=dict
    )  # the register that a read from each address would give

    def take(self, line: int, event: re.Match[str], fields: re.Match[str]) -> Iterator[Exchange]:
        family, kind = event["family"], event["kind"]
        if kind in ("write", "read") and (family == "smbus" or not int(fields["number"])):
            self._emulated = family == "i2c" and self._family == "smbus" and bool(self.messages)
            if self._emulated:
                self.messages = []
            yield from self.finish("its result is not in the capture")
        if family == "smbus" and self._emulated:
            return
        self._t, self._family = float(event["t"]) if event["t"] else None, family
        if kind == "result":
            yield from self.finish(_failure(int(fields["result"])))
        elif kind == "reply":
            if read := next((each for each in self.messages if each.op == "read" and not each.data), None):
                read.data, read.note = _data(fields)
        else:
            self._begin(line, "read" if kind == "read" else "write", fields)

    def finish(self, note: str) -> Iterator[Exchange]:
        messages, self.messages = self.messages, []
        for message in messages:
            register, data = self._pointers.pop(message.address, None), message.data
            if message.op == "write":
                register, data = data[0] if data else None, data[1:]
                if register is not None and not data and (not note or message is not messages[-1]):
                    self._pointers[message.address] = register
                    continue
            remark = note or message.note
            yield Exchange(
                message.line, message.address, message.op, register, data, self._t, None, remark, self.bus
            )

    def _begin(self, line: int, op: Literal["write", "read"], fields: re.Match[str]) -> None:
        address, protocol = int(fields["address"], 16), fields.groupdict().get("protocol")
        data, note = _data(fields) if op == "write" else (b"", "")
        if protocol and protocol != "quick" and (protocol, op) != ("byte", "read"):
            data = bytes([int(fields["command"], 16)]) + data
        if op == "read" and data:
            self.messages.append(_Message(line, address, "write", data))
        self.messages.append(_Message(line, address, op, data if op == "write" else b"", note))


def _data(fields: re.Match[str]) -> tuple[bytes, str]:
    """The bytes on the wire, and a note if the kernel left some out: it prints no more than 64."""
    data = bytes.fromhex((fields["data"] or "").replace("-", " "))
    missing = int(fields["length"] or 0) - len(data)
    if fields.groupdict().get("protocol") == "i2c_block_data":
        data = data[1:]  # the count, which is not sent
    return data, f"{missing} more bytes are not in the capture" if missing > 0 else ""


def _failure(result: int) -> str:
    if result >= 0:
        return ""
    name = errno.errorcode.get(-result, str(result))
    return f"not acknowledged: {name}" if -result in NOT_ACKNOWLEDGED else f"failed: {name}"
