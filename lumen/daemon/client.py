"""The async client. `lumen.daemon.blocking` has the same methods for code with no event loop.

async with connect() as client:
    started = await client.play("status", "blink(red, times=3)", tie=True)
    await client.wait(started.name)
"""

import math
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress
from itertools import count
from os import PathLike
from typing import Any, Concatenate, ParamSpec, TypeVar

import anyio
from anyio.abc import ByteStream
from msgspec.structs import asdict

from lumen.daemon.paths import sockets_to_try
from lumen.daemon.protocol import requests
from lumen.daemon.protocol.requests import Request, method_of
from lumen.daemon.protocol.wire import (
    Incoming,
    LimitError,
    Lines,
    NoDaemonError,
    Topic,
    given,
    incoming,
    request_line,
    unreachable,
)

__all__ = ["Client", "LimitError", "NoDaemonError", "connect"]

P = ParamSpec("P")
R = TypeVar("R")

_BROKEN = (anyio.EndOfStream, anyio.BrokenResourceError, anyio.ClosedResourceError)


def _method(kind: Callable[P, Request[R]]) -> Callable[Concatenate["Client", P], Awaitable[R]]:
    async def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> R:
        request = kind(*args, **kwargs)
        return request.result(await self.call(method_of(type(request)), **given(asdict(request))))

    method.__doc__ = kind.__doc__
    return method


class Client:
    """Any number of tasks may call it at once. It has no task of its own: whoever waits, reads.

    A mistake in a request raises `InputError`, and a daemon that has gone `NoDaemonError`.
    """

    play = _method(requests.Play)
    start = _method(requests.Start)
    stop = _method(requests.Stop)
    wait = _method(requests.Wait)
    off = _method(requests.Off)
    dim = _method(requests.Dim)
    emit = _method(requests.Emit)
    signal = _method(requests.SetSignal)
    sim = _method(requests.Sim)
    reload = _method(requests.Reload)
    status = _method(requests.GetStatus)
    scenes = _method(requests.GetScenes)
    board = _method(requests.GetBoard)

    def __init__(self, stream: ByteStream, path: str | PathLike[str]) -> None:
        self._stream, self._path = stream, path
        self._lines = Lines(math.inf)
        self._numbers = count(1)
        self._answers: dict[int, Incoming | None] = {}
        self._notifications: deque[Incoming] = deque()
        self._farewell: Incoming | None = None  # an error that answers no request, such as "too many clients"
        self._sending = anyio.Lock()
        self._reading: anyio.Event | None = None

    async def call(self, method: str, /, **params: Any) -> Any:
        """Any method by its name, with its result as plain JSON data."""
        line = request_line(number := next(self._numbers), method, params)
        self._answers[number] = None
        try:
            async with self._sending:
                with suppress(*_BROKEN):  # reading will tell why
                    await self._stream.send(line)
            while (answer := self._answers[number]) is None:
                await self._read()
            return answer.outcome()
        finally:
            del self._answers[number]

    async def watch(self, *topics: Topic) -> AsyncIterator[tuple[Topic, Any]]:
        """Each notification as its topic and plain JSON data; by default "status" and "events".

        It has a connection of its own, so a slow watcher holds up no call.
        """
        async with connect(self._path) as own:
            await own.call("watch", **{"topics": topics} if topics else {})
            while True:
                while not own._notifications:
                    await own._read()
                message: Any = own._notifications.popleft()
                yield message.method, message.params

    async def _read(self) -> None:
        if self._reading:
            await self._reading.wait()
            return
        self._reading = done = anyio.Event()
        try:
            data = await self._stream.receive()
        except _BROKEN:
            if self._farewell:
                self._farewell.outcome()
            raise NoDaemonError("the daemon has closed the connection") from None
        finally:
            self._reading = None
            done.set()
        for message in map(incoming, filter(None, self._lines.feed(data))):
            if message.method:
                self._notifications.append(message)
            elif message.id is None:
                self._farewell = message
            elif message.id in self._answers:
                self._answers[message.id] = message


@asynccontextmanager
async def connect(path: str | PathLike[str] | None = None) -> AsyncIterator[Client]:
    """A connection to the daemon at `path`, at $LUMEN_SOCKET, or else to the user's or the system's.

    Raises `NoDaemonError` if none listens.
    """
    tried = []
    for place in sockets_to_try(path):
        try:
            stream = await anyio.connect_unix(place)
        except OSError as error:
            tried.append((place, error))
            continue
        async with stream:
            yield Client(stream, place)
        return
    raise unreachable(tried)
