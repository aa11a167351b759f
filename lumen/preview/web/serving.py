"""Listening on a port, and serving the page until cancelled."""

import asyncio
import ipaddress
import socket
from collections.abc import AsyncIterator, Iterable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import anyio
import uvicorn

from lumen.errors import InputError, LumenError, quoted
from lumen.preview.web.access import AccessControl
from lumen.preview.web.app import Api
from lumen.preview.web.link import Link
from lumen.preview.web.uploads import Uploads

USUAL_PORT = 5521


def listen(host: str, port: int | None) -> socket.socket:
    """A listening socket. With no `port`, it has the usual one if that is free, and else any."""
    if port is None:
        with suppress(LumenError):
            return listen(host, USUAL_PORT)
    try:
        family, *_, address = socket.getaddrinfo(host.strip("[]"), port or 0, type=socket.SOCK_STREAM)[0]
    except (OSError, UnicodeError):
        raise InputError(f"--host is {quoted(host)}; give an address of this machine, or 0.0.0.0") from None
    try:
        return socket.create_server(address, family=family)
    except OSError as error:
        reason = str(error.strerror).partition(" (")[0].lower()
        raise LumenError(f"cannot listen on {quoted(host)}, port {port or 'any'}: {reason}") from None


def is_exposed(listener: socket.socket) -> bool:
    """Whether other machines can reach it."""
    return not ipaddress.ip_address(listener.getsockname()[0]).is_loopback


@asynccontextmanager
async def serving(link: Link, listener: socket.socket, names: Iterable[str] = ()) -> AsyncIterator[str]:
    """Serve the page for as long as the block lasts, and give its address. `names` are more host names for it."""
    exposed, machine = is_exposed(listener), socket.gethostname()
    with TemporaryDirectory(prefix="lumen-web-") as folder:
        api = Api(link, Uploads(Path(folder)))
        own_names = (machine, f"{machine}.local") if exposed else ()
        access = AccessControl(api.application(), names=(*names, *own_names), exposed=exposed)
        server = _Server(access)
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(server.serve_to_the_end, listener)
            try:
                yield f"http://{_authority(listener, machine)}/{access.token}/"
            finally:
                server.should_exit = True
                api.streams.close()


def report_loop_error(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """An exception handler that passes over one harmless fault, which closing a page can bring about.

    If a read of a Unix socket is cancelled just as data arrives, anyio completes a future that it has cancelled.
    """
    late = isinstance(context.get("exception"), asyncio.InvalidStateError)
    if not (late and "Future.set_result" in context["message"]):
        loop.default_exception_handler(context)


def _authority(listener: socket.socket, machine: str) -> str:
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        return f"{machine}:{port}"
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


class _Server(uvicorn.Server):
    def __init__(self, app: AccessControl) -> None:
        config = uvicorn.Config(
            app,
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",
            access_log=False,  # it would hold the token
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        super().__init__(config)

    async def serve_to_the_end(self, listener: socket.socket) -> None:
        with anyio.CancelScope(shield=True):
            await self.serve([listener])

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Signals are the command's, which has more than this server to shut down."""
        yield
