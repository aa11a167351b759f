"""The client for code with no event loop. It loads no anyio, and so starts fast.

with connect() as client:
    client.play("status", "breathe(teal, period=4)", tie=True)
"""

from collections.abc import Callable
from os import PathLike
from typing import Concatenate, ParamSpec, TypeVar

from msgspec.structs import asdict

from lumen.daemon.protocol import requests
from lumen.daemon.protocol.requests import Request, method_of
from lumen.daemon.protocol.untyped_client import TIMEOUT, UntypedClient
from lumen.daemon.protocol.wire import LimitError, NoDaemonError, given

__all__ = ["Client", "LimitError", "NoDaemonError", "connect"]

P = ParamSpec("P")
R = TypeVar("R")


def _method(kind: Callable[P, Request[R]]) -> Callable[Concatenate["Client", P], R]:
    def method(self: "Client", /, *args: P.args, **kwargs: P.kwargs) -> R:
        request = kind(*args, **kwargs)
        return request.result(self.call(method_of(type(request)), **given(asdict(request))))

    method.__doc__ = kind.__doc__
    return method


class Client(UntypedClient):
    """A `UntypedClient` with a typed method for each request."""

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


def connect(path: str | PathLike[str] | None = None, timeout: float = TIMEOUT) -> Client:
    """A connection to the daemon at `path`, at $LUMEN_SOCKET, or else to the user's or the system's.

    Raises `NoDaemonError` if none listens.
    """
    return Client(path, timeout)
