"""A connection to a message bus. Answers and signals are handled in the order in which they arrive."""

from collections.abc import Callable
from itertools import count
from typing import Any, NoReturn

import anyio
from anyio.abc import ByteStream
from jeepney import DBusAddress, MessageFlag, new_method_call
from jeepney.auth import BEGIN, AuthenticationError, Authenticator

from lumen.bridge.messages import Decoder, Kind, Message
from lumen.daemon.ratelimit import RateLimit

BUS = "org.freedesktop.DBus"
PROPERTIES = "org.freedesktop.DBus.Properties"

_CHUNK = 65_536  # bytes
_EAGER_READS = 100  # a second

Listener = Callable[[Message], None]


def owner_changes(name: str) -> str:
    """The match rule for the comings and goings of a service."""
    # With a sender in it, dbus-broker would not apply it to a monitor.
    return f"type='signal',interface='{BUS}',member='NameOwnerChanged',arg0='{name}'"


def new_owner(message: Message, name: str) -> str | None:
    """Who has `name` now, if that is what the message tells: "" for nobody."""
    if message.member == "NameOwnerChanged" and message.sender == BUS and message.body[0] == name:
        return str(message.body[2])
    return None


class Connection:
    """Nothing waits for an answer, so a service that hangs holds up no other."""

    def __init__(self, stream: ByteStream) -> None:
        self._stream = stream
        self._serials = count(1)
        self._unsent = bytearray()
        self._waiting: dict[int, Listener] = {}
        self._name = ""
        self.ask_bus("Hello", then=self._greeted)

    def ask(
        self, name: str, path: str, method: str, signature: str = "", *body: Any, then: Listener | None = None
    ) -> None:
        """Call "INTERFACE.MEMBER", and give its return or error to `then`. A service that is absent is not started."""
        interface, _, member = method.rpartition(".")
        call = new_method_call(DBusAddress(path, name, interface), member, signature or None, body)
        call.header.flags |= MessageFlag.no_auto_start
        self._unsent += call.serialise(serial := next(self._serials))
        self._waiting[serial] = then or (lambda _: None)

    def ask_bus(self, method: str, signature: str = "", *body: Any, then: Listener | None = None) -> None:
        self.ask(BUS, "/org/freedesktop/DBus", f"{BUS}.{method}", signature, *body, then=then)

    def subscribe(self, *rules: str) -> None:
        for rule in rules:
            self.ask_bus("AddMatch", "s", rule)

    async def serve(self, hear: Listener) -> NoReturn:
        """Send the calls, and give `hear` every message that is not an answer to one, until the bus goes."""
        await self._authenticate()
        decoder, eager = Decoder(), RateLimit(_EAGER_READS, _EAGER_READS)
        while True:
            if self._unsent:
                calls, self._unsent = bytes(self._unsent), bytearray()
                await self._stream.send(calls)
            data = await self._stream.receive(_CHUNK)
            for message in decoder.feed(data):
                # A monitor also sees the answers to others, whose serial numbers may be the same.
                ours = message.kind in (Kind.RETURN, Kind.ERROR) and self._name in ("", message.destination)
                (self._waiting.pop(message.reply_serial, hear) if ours else hear)(message)
            if len(data) < _CHUNK // 4 and not eager.take():
                await anyio.sleep(
                    1 / _EAGER_READS
                )  # waking for each message of a flood costs more than reading it

    def _greeted(self, answer: Message) -> None:
        if answer.kind == Kind.ERROR:
            raise ConnectionError(f"the bus takes no more clients ({answer.member})")
        self._name = answer.body[0]

    async def _authenticate(self) -> None:
        authenticator = Authenticator()
        try:
            for line in authenticator:
                if line:
                    await self._stream.send(line)
                authenticator.feed(await self._stream.receive())
        except AuthenticationError:
            raise ConnectionError("the bus does not admit this user") from None
        await self._stream.send(BEGIN)
