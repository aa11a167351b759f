"""A blocking connection to the daemon, with untyped calls. It is all that a short command has to import."""

import socket
from collections.abc import Iterator
from contextlib import closing, suppress
from itertools import count
from os import PathLike
from typing import Any, Self

from lumen.daemon.paths import sockets_to_try
from lumen.daemon.protocol.wire import Incoming, NoDaemonError, Topic, incoming, request_line, unreachable

TIMEOUT = 30.0  # seconds for an answer; `wait`, `sim` and `watch` have no limit


class UntypedClient:
    """Connects to `path`, to $LUMEN_SOCKET, or else to the user's daemon or the system's. For one thread at a time.

    A mistake in a request raises `InputError`, and a daemon that is absent or has gone `NoDaemonError`.
    """

    def __init__(self, path: str | PathLike[str] | None = None, timeout: float = TIMEOUT) -> None:
        self._socket, self._path = _dial(path, timeout)
        self._timeout = timeout
        self._file = self._socket.makefile("rb")
        self._numbers = count(1)

    def call(self, method: str, /, **params: Any) -> Any:
        """Any method by its name, with its result as plain JSON data."""
        line = request_line(number := next(self._numbers), method, params)
        self._socket.settimeout(None if method in ("wait", "sim", "watch") else self._timeout)
        with suppress(OSError):  # reading will tell why
            self._socket.sendall(line, socket.MSG_NOSIGNAL)
        while (message := self._read()).id != number:
            pass
        return message.outcome()

    def watch(self, *topics: Topic, timeout: float | None = None) -> Iterator[tuple[Topic, Any]]:
        """Each notification as its topic and plain JSON data; by default "status" and "events".

        It has a connection of its own, so other methods can be called in the loop. After `timeout` seconds in
        which nothing comes, it raises `NoDaemonError`.
        """
        with UntypedClient(self._path, self._timeout) as own:
            own.call("watch", **{"topics": topics} if topics else {})
            if timeout is not None:
                own._timeout = timeout
                own._socket.settimeout(timeout)
            while True:
                if (message := own._read()).method:
                    yield message.method, message.params

    def close(self) -> None:
        """End the connection, and with it all that was tied to it."""
        with closing(self._socket):
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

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


def _dial(path: str | PathLike[str] | None, timeout: float) -> tuple[socket.socket, PathLike[str]]:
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
            return connection, place
    raise unreachable(tried)
