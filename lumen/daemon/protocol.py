"""JSON-RPC 2.0, a message a line: framing, parsing, errors and limits. It does no I/O."""

from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import msgspec
from msgspec import UNSET, UnsetType

from lumen.daemon.requests import METHODS, Request
from lumen.errors import HardwareError, InputError, LumenError, printable, unknown

MAX_LINE = 256 * 1024  # bytes
MAX_DEPTH = 32  # of lists and objects
MAX_BATCH = 32
MAX_PENDING = 64  # unanswered messages of one client
MAX_UNREAD = 1024 * 1024  # bytes that a client may fall behind
MAX_CLIENTS = 256
RATE, BURST = 200, 1000  # messages a second and at once, of one client; each KiB counts as one more

Id: TypeAlias = int | float | str | None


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


class LimitError(LumenError):
    """The daemon refused a message that was too large, or one too many."""


class Call(NamedTuple):
    """`id` is UNSET in a notification, which gets no answer."""

    id: Id | UnsetType
    request: Request[Any]


class Refusal(NamedTuple):
    id: Id | UnsetType
    code: Code
    message: str


class Lines:
    """Cuts a stream into lines. One that is too long comes out as None, at once, and the rest of it is dropped."""

    def __init__(self, limit: float = MAX_LINE) -> None:
        self._limit = limit
        self._begun: bytearray | None = bytearray()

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


# The server's side


def parse(line: bytes) -> Call | Refusal | list[Call | Refusal]:
    """What a line asks for; a list if it is a batch. It never raises."""
    try:
        message = msgspec.json.decode(line)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        return Refusal(None, Code.PARSE, f"not JSON in UTF-8 ({error}); send one object on each line")
    if line.count(b"[") + line.count(b"{") > MAX_DEPTH and _too_deep(message):
        return Refusal(_id_of(message), Code.LIMIT, f"lists and objects may nest {MAX_DEPTH} deep")
    if not isinstance(message, list):
        return _call(message)
    if not 0 < len(message) <= MAX_BATCH:
        return Refusal(None, Code.REQUEST, f"a batch holds 1 to {MAX_BATCH} requests, not {len(message)}")
    return [_call(one) for one in message]


def _too_deep(message: object) -> bool:
    level = [message]
    for _ in range(MAX_DEPTH):
        inside = (
            one.values() if isinstance(one, dict) else one for one in level if isinstance(one, dict | list)
        )
        level = [item for items in inside for item in items]
    return any(isinstance(one, dict | list) for one in level)


def _id_of(message: object) -> Id:
    found = message.get("id") if isinstance(message, dict) else None
    return found if type(found) in (int, float, str) else None


def _call(message: object) -> Call | Refusal:
    number = _id_of(message)
    if not (
        isinstance(message, dict)
        and message.get("jsonrpc") == "2.0"
        and isinstance(method := message.get("method"), str)
        and message.get("id") is number
    ):
        return Refusal(
            number, Code.REQUEST, 'a request is like {"jsonrpc": "2.0", "id": 1, "method": "status"}'
        )
    answer_to = number if "id" in message else UNSET
    if (kind := METHODS.get(method)) is None:
        return Refusal(answer_to, Code.METHOD, str(unknown("method", method, METHODS)))
    params, fields = message.get("params"), kind.__struct_fields__
    if isinstance(params, list) and len(params) <= len(fields):
        params = dict(zip(fields, params, strict=False))
    try:
        return Call(answer_to, msgspec.convert({} if params is None else params, kind))
    except msgspec.ValidationError as error:
        problem = printable(str(error)[:200]).replace("`", "").replace("- at $.", "for ")
        return Refusal(
            answer_to, Code.INPUT, f"{method}: {problem}; it takes {', '.join(fields) or 'nothing'}"
        )


def refusal_for(number: Id | UnsetType, error: LumenError) -> Refusal:
    codes = ((InputError, Code.INPUT), (HardwareError, Code.HARDWARE), (LimitError, Code.LIMIT))
    return Refusal(
        number, next((code for kind, code in codes if isinstance(error, kind)), Code.FAILED), str(error)
    )


def success(number: Id, result: object) -> bytes:
    return _encode({"jsonrpc": "2.0", "id": number, "result": result})


def failure(number: Id, code: Code, message: str) -> bytes:
    return _encode({"jsonrpc": "2.0", "id": number, "error": {"code": code, "message": message}})


def notification(topic: str, data: object) -> bytes:
    return _encode({"jsonrpc": "2.0", "method": topic, "params": data})


def _encode(message: object) -> bytes:
    try:
        return msgspec.json.encode(message, enc_hook=str)
    except UnicodeEncodeError:  # a file name that is not UTF-8; the slower encoder can escape it
        import json

        return (
            json.dumps(msgspec.to_builtins(message, enc_hook=str)).encode("ascii").replace(b"\\udc", b"\\u00")
        )


# The clients' side


class _Error(msgspec.Struct):
    code: int
    message: str


class Incoming(msgspec.Struct):
    """An answer, or the notification of the topic `method`."""

    id: int | None = None
    result: Any = None
    error: _Error | None = None
    method: str | None = None
    params: Any = None

    def outcome(self) -> Any:
        """The result, or else the error as the exception that it was in the daemon."""
        if self.error is None:
            return self.result
        kinds = {Code.HARDWARE.value: HardwareError, Code.LIMIT.value: LimitError}
        mistake = self.error.code in (Code.INPUT, Code.METHOD)
        raise (InputError if mistake else kinds.get(self.error.code, LumenError))(self.error.message)


def incoming(line: bytes) -> Incoming:
    try:
        return msgspec.json.decode(line, type=Incoming)
    except (msgspec.DecodeError, UnicodeDecodeError):
        raise NoDaemonError("what answers on the socket is not lumen; check $LUMEN_SOCKET") from None


def request_line(number: int, method: str, params: Request[Any] | Mapping[str, Any]) -> bytes:
    try:
        line = msgspec.json.encode(
            {"jsonrpc": "2.0", "id": number, "method": method, "params": params}, enc_hook=str
        )
    except UnicodeEncodeError:
        raise InputError(f"{method}: an argument is not valid UTF-8 text") from None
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
