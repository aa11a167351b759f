"""Reads the little that the bridge needs of D-Bus messages (D-Bus specification, "Message Protocol").

jeepney's parser holds a whole message and decodes all of it. This one passes over the rest as it streams by, so an
image of any size costs no memory, and a notification's title and text never become strings that could be printed.
"""

import struct
from collections.abc import Generator, Iterator
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias, TypeVar

MAX_TEXT = 255  # bytes that are kept of a string; no name on the bus is longer

# The arguments that are never read, by the method's name and their place: here the summary and the body.
_PRIVATE = {"Notify": (3, 4)}
# The entries that are read of an a{sv}.
_KEYS = frozenset(
    (
        *("category", "desktop-entry", "urgency", "priority"),
        *("transient", "value", "synchronous", "x-canonical-private-synchronous"),
        *("PowerSaveMode", "LockedHint", "IdleHint", "Type", "Display"),
    )
)
_NUMBERS = {
    ord(mark): {
        code: struct.Struct(order + form) for code, form in zip("ybnqiuxtdh", "BIhHiIqQdI", strict=True)
    }
    for mark, order in (("l", "<"), ("B", ">"))
}
_PATH, _INTERFACE, _MEMBER, _ERROR_NAME, _REPLY_SERIAL, _DESTINATION, _SENDER, _SIGNATURE = range(1, 9)
_NO_REPLY_EXPECTED = 1

T = TypeVar("T")
Reading: TypeAlias = Generator[None, None, T]  # it yields when it has run out of bytes


class Kind(IntEnum):
    CALL = 1
    RETURN = 2
    ERROR = 3
    SIGNAL = 4


class Message(NamedTuple):
    """In `body`, a variant is its bare value, and what was passed over is None."""

    kind: int
    serial: int
    reply_serial: int
    wants_reply: bool
    sender: str
    destination: str
    path: str
    interface: str
    member: str  # or the name of an error
    signature: str
    body: tuple[Any, ...]


class Decoder:
    """It trusts the bus to pass on only well-formed messages."""

    def __init__(self) -> None:
        self._data = b""
        self._at = 0  # in `_data`, or beyond its end while something is being passed over
        self._start = 0  # of the message, likewise; values are aligned from there
        self._numbers = _NUMBERS[ord("l")]
        self._reading = self._message()

    def feed(self, data: bytes) -> Iterator[Message]:
        """The messages that these bytes complete."""
        used = min(self._at, len(self._data))
        self._data, self._at, self._start = self._data[used:] + data, self._at - used, self._start - used
        while True:
            try:
                next(self._reading)
                return
            except StopIteration as finished:
                self._reading = self._message()
                yield finished.value

    def _message(self) -> Reading[Message]:
        self._start = self._at
        mark, kind, flags, _ = yield from self._bytes(4)
        if mark not in _NUMBERS:
            raise ConnectionError("what answers is not a D-Bus")
        self._numbers = _NUMBERS[mark]
        self._at += 4  # the body's length, which follows from its signature
        serial = yield from self._number("u")
        fields = yield from self._header_fields()
        member, signature = fields.get(_MEMBER) or fields.get(_ERROR_NAME, ""), fields.get(_SIGNATURE, "")
        private, body = _PRIVATE.get(member, ()), []
        for place, code in enumerate(_split(signature)):
            body.append((yield from self._value(code, wanted=place not in private)))
        return Message(
            kind=kind,
            serial=serial,
            reply_serial=fields.get(_REPLY_SERIAL, 0),
            wants_reply=not flags & _NO_REPLY_EXPECTED,
            sender=fields.get(_SENDER, ""),
            destination=fields.get(_DESTINATION, ""),
            path=fields.get(_PATH, ""),
            interface=fields.get(_INTERFACE, ""),
            member=member,
            signature=signature,
            body=tuple(body),
        )

    def _header_fields(self) -> Reading[dict[int, Any]]:
        fields, length = {}, (yield from self._number("u"))
        end = self._at - self._start + length
        while self._at - self._start < end:
            self._align(8)
            code = yield from self._number("y")
            fields[code] = yield from self._value("v")
        self._align(8)
        return fields

    def _value(self, code: str, wanted: bool = True) -> Reading[Any]:
        if code in self._numbers:
            number = yield from self._number(code)
            return (bool(number) if code == "b" else number) if wanted else None
        if code in ("s", "o", "g"):
            length = yield from self._number("y" if code == "g" else "u")
            kept = min(length, MAX_TEXT) if wanted else 0
            text = yield from self._bytes(kept)
            self._at += length - kept + 1
            return text.decode(errors="ignore") if wanted else None
        if code == "v":
            return (yield from self._value((yield from self._value("g")), wanted))
        if code[0] == "(":
            self._align(8)
            members = []
            for inner in _split(code[1:-1]):
                members.append((yield from self._value(inner, wanted)))
            return tuple(members) if wanted else None
        length = yield from self._number("u")
        if code[1] in "({xtd":
            self._align(8)
        if wanted and code == "a{sv}":
            return (yield from self._dictionary(self._at - self._start + length))
        self._at += length
        return None

    def _dictionary(self, end: int) -> Reading[dict[str, Any]]:
        entries = {}
        while self._at - self._start < end:
            self._align(8)
            key = yield from self._value("s")
            value = yield from self._value("v", key in _KEYS)
            if key in _KEYS:
                entries[key] = value
        return entries

    def _number(self, code: str) -> Reading[Any]:
        form = self._numbers[code]
        self._at += (self._start - self._at) % form.size
        while self._at + form.size > len(self._data):
            yield
        self._at += form.size
        return form.unpack_from(self._data, self._at - form.size)[0]

    def _bytes(self, count: int) -> Reading[bytes]:
        while self._at + count > len(self._data):
            yield
        self._at += count
        return self._data[self._at - count : self._at]

    def _align(self, size: int) -> None:
        self._at += (self._start - self._at) % size


@lru_cache(maxsize=64)
def _split(signature: str) -> tuple[str, ...]:
    """The complete types of a signature: "sa{sv}(ii)" has "s", "a{sv}" and "(ii)"."""
    types, begun, depth = [], "", 0
    for char in signature:
        begun += char
        depth += (char in "({") - (char in ")}")
        if not depth and char != "a":
            types.append(begun)
            begun = ""
    return tuple(types)
