"""What both ends of the socket share, and a client's side of JSON-RPC 2.0.

It needs only the standard library: importing msgspec would be a fifth of the time of `lumen play`.
"""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, NamedTuple

from lumen.errors import HardwareError, InputError, LumenError, printable
from lumen.errors import LimitError as LimitError

MAX_LINE = 256 * 1024  # bytes

Topic = Literal["status", "events", "board", "light", "bus"]


class Code(IntEnum):
    PARSE = -32700
    REQUEST = -32600
    METHOD = -32601
    INPUT = -32602
    INTERNAL = -32603
    FAILED = -32000
    HARDWARE = -32001
    LIMIT = -32002


class NoDaemonError(LumenError):
    """No daemon listens, or it has gone away."""


class Lines:
    """Cuts a stream into lines. One that is too long comes out as None, at once, and the rest of it is dropped."""

    def __init__(self, limit: float = MAX_LINE) -> None:
        self._limit = limit
        self._begun: bytearray | None = bytearray()

    @property
    def held(self) -> int:
        """The bytes of the line that has not ended yet."""
        return len(self._begun or b"")

    def feed(self, data: bytes) -> Iterator[bytes | None]:
        for index, piece in enumerate(data.split(b"\n")):
            if index:
                line, self._begun = self._begun, bytearray()
                if line and not line.isspace():
                    yield bytes(line)
            if self._begun is not None:
                self._begun += piece
                if len(self._begun) > self._limit:
                    self._begun = None
                    yield None


class Incoming(NamedTuple):
    """An answer, or the notification of the topic `method`."""

    id: int | None
    result: Any
    error: Mapping[str, Any] | None
    method: Topic | None
    params: Any

    def outcome(self) -> Any:
        """The result, or else the error as the exception that it was in the daemon."""
        if self.error is None:
            return self.result
        raise _ERRORS.get(self.error["code"], LumenError)(self.error["message"])


_ERRORS = {
    Code.INPUT: InputError,
    Code.METHOD: InputError,
    Code.HARDWARE: HardwareError,
    Code.LIMIT: LimitError,
}


def incoming(line: bytes) -> Incoming:
    try:
        return Incoming(*map(json.loads(line).get, Incoming._fields))
    except (ValueError, AttributeError):
        raise NoDaemonError("what answers on the socket is not lumen; check $LUMEN_SOCKET") from None


def plain_number(value: object) -> int | float:
    """For a JSON encoder: a number of a type that it does not know, such as numpy's. All else is a `TypeError`."""
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    raise TypeError(f"{type(value).__name__} has no form in JSON")


def number_or_text(value: object) -> int | float | str:
    """The same for users' own values, among which a colour, an effect or a path goes as its text."""
    return plain_number(value) if isinstance(value, Real) else str(value)


def given(params: Mapping[str, Any]) -> dict[str, Any]:
    """The parameters that are not None. An older daemon refuses a name that it does not know, even with no value."""
    return {name: value for name, value in params.items() if value is not None}


def request_line(number: int, method: str, params: Mapping[str, Any]) -> bytes:
    message = {"jsonrpc": "2.0", "id": number, "method": method, "params": params}
    try:
        line = json.dumps(message, ensure_ascii=False, allow_nan=False, default=number_or_text).encode()
    except ValueError:
        odd = [
            name for name, value in params.items() if isinstance(value, float) and not math.isfinite(value)
        ]
        what = f"{odd[0]} is" if odd else "an argument is not valid UTF-8 text, or"
        raise InputError(f"{method}: {what} not a finite number") from None
    if len(line) > MAX_LINE:
        raise InputError(f"{method}: the message has {len(line)} bytes, and the daemon takes {MAX_LINE}")
    return line + b"\n"


def unreachable(tried: Sequence[tuple[Path, OSError]]) -> LumenError:
    """Advice, once every socket has failed."""
    for path, error in tried:
        if isinstance(error, PermissionError):
            return LumenError(
                f"no permission to use {printable(str(path))}; "
                "join the group lumen (sudo usermod -aG lumen $USER) and log in again"
            )
    places = " or ".join(printable(str(path)) for path, _ in tried)
    return NoDaemonError(f"no daemon is listening on {places}; start one with `lumen run`")
