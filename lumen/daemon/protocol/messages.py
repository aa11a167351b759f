"""The server's side of JSON-RPC 2.0: parsing, answers and limits. It does no I/O."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import msgspec
from msgspec import UNSET, UnsetType

from lumen.daemon.protocol.requests import METHODS, Request
from lumen.daemon.protocol.wire import Code, LimitError, number_or_text, plain_number
from lumen.errors import HardwareError, InputError, LumenError, printable, unknown

MAX_DEPTH = 32  # of lists and objects
MAX_BATCH = 32
MAX_PENDING = 64  # unanswered messages of one client
MAX_UNREAD = 1024 * 1024  # bytes that a client may fall behind
MAX_BATCH_ANSWER = 4 * 1024 * 1024  # bytes, after which the rest of a batch is refused
MAX_CLIENTS = 256
RATE, BURST = 200, 1000  # messages a second and at once, of one client; each KiB counts as one more

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"')
_BYTES_FOR_EACH = {b"[": 96, b"{": 64, b":": 130, b",": 32, b'"': 48}  # in CPython

Id: TypeAlias = int | float | str | None


class Call(NamedTuple):
    """`id` is UNSET in a notification, which gets no answer."""

    id: Id | UnsetType
    request: Request[Any]


class Refusal(NamedTuple):
    id: Id | UnsetType
    code: Code
    message: str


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


def json_footprint(text: bytes) -> int:
    """About the most bytes of memory that this JSON takes once it is decoded."""
    shape = _STRING.sub(b'"', text)
    objects = sum(size * shape.count(sign) for sign, size in _BYTES_FOR_EACH.items())
    return objects + len(text) * (1 if text.isascii() and b"\\u" not in text else 4)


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
    """Only an event's data, which is a plugin's own, may hold what JSON has no form for."""
    message = {"jsonrpc": "2.0", "method": topic, "params": data}
    return _encode(message, number_or_text if topic == "events" else plain_number)


def _encode(message: object, convert: Callable[[object], object] = plain_number) -> bytes:
    try:
        return msgspec.json.encode(message, enc_hook=convert)
    except UnicodeEncodeError:  # a file name that is not UTF-8; the slower encoder can escape it
        import json

        text = json.dumps(msgspec.to_builtins(message, enc_hook=convert))
        return text.encode("ascii").replace(b"\\udc", b"\\u00")
