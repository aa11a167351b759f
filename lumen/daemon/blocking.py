"""The client for code with no event loop. It loads no anyio, and so starts fast.

with connect() as client:
    client.play("status", "breathe(teal, period=4)", tie=True)
"""

import socket
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, suppress
from itertools import count
from os import PathLike
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

from lumen.daemon import requests
from lumen.daemon.places import sockets_to_try
from lumen.daemon.protocol import Incoming, NoDaemonError, incoming, request_line, unreachable
from lumen.daemon.requests import Request, Topic, method_of

__all__ = ["Client", "NoDaemonError", "connect"]

P = ParamSpec("P")
R = TypeVar("R")

TIMEOUT = 30.0  # seconds for an answer; `wait` and `watch` have no limit


def _method(kind: Callable[P, Request[R]]) -> Callable[Concatenate["Client", P], R]:
    def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> R:
        request = kind(*args, **kwargs)
        return request.result(self._ask(method_of(type(request)), request))

    method.__doc__ = kind.__doc__
    return method


class Client:
    """For one thread at a time. A mistake in a request raises `InputError`, and a lost daemon `NoDaemonError`."""

    play = _method(requests.Play)
    start = _method(requests.Start)
    stop = _method(requests.Stop)
    wait = _method(requests.Wait)
    off = _method(requests.Off)
    dim = _method(requests.Dim)
    emit = _method(requests.Emit)
    sim = _method(requests.Sim)
    reload = _method(requests.Reload)
    status = _method(requests.GetStatus)
    scenes = _method(requests.GetScenes)
    board = _method(requests.GetBoard)

    def __init__(self, connection: socket.socket, path: str | PathLike[str], timeout: float) -> None:
        self._socket, self._path, self._timeout = connection, path, timeout
        self._file = connection.makefile("rb")
        self._numbers = count(1)

    def call(self, method: str, /, **params: Any) -> Any:
        """Any method by its name, with its result as plain JSON data."""
        return self._ask(method, params)

    def watch(self, *topics: Topic) -> Iterator[tuple[Topic, Any]]:
        """Each notification as its topic and plain JSON data; by default "status" and "events".

        It has a connection of its own, so other methods can be called in the loop.
        """
        with connect(self._path, self._timeout) as own:
            own._ask("watch", requests.Watch(topics) if topics else {})
            own._socket.settimeout(None)
            while True:
                message: Any = own._read()
                yield message.method, message.params

    def close(self) -> None:
        """End the connection, and with it all that was tied to it."""
        with closing(self._socket):
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _ask(self, method: str, params: Request[Any] | Mapping[str, Any]) -> Any:
        line = request_line(number := next(self._numbers), method, params)
        self._socket.settimeout(
            self._timeout + params.duration if isinstance(params, requests.Sim) else self._timeout
        )
        with suppress(OSError):  # reading will tell why
            self._socket.sendall(line, socket.MSG_NOSIGNAL)
        if method == "wait":
            self._socket.settimeout(None)
        while (message := self._read()).id != number:
            pass
        return message.outcome()

    def _read(self) -> Incoming:
        try:
            line = self._file.readline()
        except TimeoutError:
            raise NoDaemonError(f"the daemon has not answered for {self._timeout:g} s; see its log") from None
        except OSError:
            line = b""
        if not line.endswith(b"\n"):
            raise NoDaemonError("the daemon has closed the connection")
        if (message := incoming(line)).id is None:
            message.outcome()  # an error that answers no request, such as "too many clients"
        return message


def connect(path: str | PathLike[str] | None = None, timeout: float = TIMEOUT) -> Client:
    """A connection to the daemon at `path`, at $LUMEN_SOCKET, or else to the user's or the system's.

    Raises `NoDaemonError` if none listens.
    """
    tried = []
    for place in sockets_to_try(path):
        connection = socket.socket(socket.AF_UNIX)
        try:
            connection.settimeout(timeout)
            connection.connect(str(place))
        except OSError as error:
            connection.close()
            tried.append((place, error))
        else:
            return Client(connection, place, timeout)
    raise unreachable(tried)
