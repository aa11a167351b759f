"""Server-sent events, produced only while the browser listens."""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

import anyio
import msgspec
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send

from lumen.errors import LumenError

Tell: TypeAlias = Callable[[str, object], Awaitable[None]]  # an event's name, and its data
Producer: TypeAlias = Callable[[Tell], Awaitable[None]]

MAX_STREAMS = 16
PULSE = 5.0  # seconds between signs of life, by which a page notices a connection that died in silence


class Streams:
    """The streams that are open."""

    def __init__(self) -> None:
        self._open: set[anyio.CancelScope] = set()

    def response(self, produce: Producer) -> ASGIApp:
        """Runs `produce` until the browser leaves. Its `LumenError` becomes a last event, `problem`."""

        async def respond(scope: Scope, receive: Receive, send: Send) -> None:
            async def tell(name: str, data: object) -> None:
                body = b"event: %s\ndata: %s\n\n" % (name.encode(), msgspec.json.encode(data))
                await send({"type": "http.response.body", "body": body, "more_body": True})

            async with anyio.create_task_group() as tasks:
                with self._counted(tasks.cancel_scope):
                    headers = [(b"content-type", b"text/event-stream")]
                    await send({"type": "http.response.start", "status": 200, "headers": headers})
                    tasks.start_soon(_pulse, tell)
                    tasks.start_soon(_cancel_on_leaving, receive, tasks.cancel_scope)
                    try:
                        await produce(tell)
                    except* LumenError as errors:
                        await tell("problem", str(_first_cause(errors)))
                    tasks.cancel_scope.cancel()
            await send({"type": "http.response.body"})

        if len(self._open) >= MAX_STREAMS:
            raise HTTPException(503, f"{MAX_STREAMS} live views are open already; close one")
        return respond

    def close(self) -> None:
        for scope in self._open:
            scope.cancel()

    @contextmanager
    def _counted(self, scope: anyio.CancelScope) -> Iterator[None]:
        self._open.add(scope)
        try:
            yield
        finally:
            self._open.remove(scope)


def _first_cause(error: BaseException) -> BaseException:
    return _first_cause(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error


async def _pulse(tell: Tell) -> None:
    while True:
        await anyio.sleep(PULSE)
        await tell("pulse", None)


async def _cancel_on_leaving(receive: Receive, scope: anyio.CancelScope) -> None:
    while (await receive())["type"] != "http.disconnect":
        pass
    scope.cancel()
