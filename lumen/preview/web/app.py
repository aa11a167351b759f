"""The page's files, and the requests that it makes."""

from collections.abc import Awaitable, Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import anyio
import anyio.to_process
import msgspec
from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from lumen.audio import AudioSource, Groove, Microphone
from lumen.errors import InputError, LumenError, unknown
from lumen.preview.web import editor
from lumen.preview.web.access import limited_body
from lumen.preview.web.bench import AudioBench, Knobs, bench_chip
from lumen.preview.web.draft import Draft
from lumen.preview.web.link import Link
from lumen.preview.web.live import watch
from lumen.preview.web.streams import Streams, Tell
from lumen.preview.web.uploads import MAX_UPLOAD, Uploads

T = TypeVar("T")

MAX_REQUEST = 1 << 20  # bytes
PREVIEW_TIMEOUT = 30.0  # seconds
METHODS = ("status", "play", "start", "stop", "dim", "emit", "off", "sim")  # of the daemon, open to the page


class Api:
    def __init__(self, link: Link, uploads: Uploads) -> None:
        self.streams = Streams()
        self._link, self._uploads = link, uploads
        self._benches: dict[str, AudioBench] = {}
        self._worker = anyio.Lock()

    def application(self) -> Starlette:
        posts = {
            "daemon/{method}": self._call,
            "check": self._check,
            "preview": self._preview,
            "upload": self._upload,
            "bench/{key}": self._turn,
        }
        return Starlette(
            routes=[
                Route("/api/live", self._live),
                Route("/api/bench", self._bench),
                *(Route(f"/api/{path}", _answering(work), methods=["POST"]) for path, work in posts.items()),
                Mount("/", StaticFiles(directory=Path(__file__).with_name("static"), html=True)),
            ],
            exception_handlers={500: _fault},
        )

    async def _live(self, request: Request) -> ASGIApp:
        return self.streams.response(partial(watch, self._link))

    async def _call(self, request: Request) -> object:
        if (method := request.path_params["method"]) not in METHODS:
            raise unknown("method", method, METHODS)
        return await self._link.call(method, await _read(request, dict[str, Any]))

    async def _check(self, request: Request) -> object:
        typed = await _read(request, _Typed)
        return await self._in_worker(request, editor.mistake_in, self._link.folders, typed.effect)

    async def _preview(self, request: Request) -> object:
        draft = await _read(request, Draft)
        text = (await self._link.board_text()).text
        return await self._in_worker(request, editor.preview, text, self._link.folders, draft)

    async def _in_worker(self, request: Request, work: Callable[..., T], *args: object) -> T:
        async with self._worker:
            if await request.is_disconnected():  # more was typed while this waited
                raise ClientDisconnect
            with anyio.move_on_after(PREVIEW_TIMEOUT):
                return await anyio.to_process.run_sync(work, *args, cancellable=True)
        raise LumenError(f"this takes more than {PREVIEW_TIMEOUT:g} s to work out; try `lumen render`")

    async def _upload(self, request: Request) -> str:
        name = request.query_params.get("name", "the file")
        return await self._uploads.add(name, limited_body(request, MAX_UPLOAD))

    async def _bench(self, request: Request) -> ASGIApp:
        async def produce(tell: Tell) -> None:
            query = request.query_params
            source = self._source(query.get("source", "groove"), aloud=query.get("aloud") == "true")
            bench = AudioBench(bench_chip(self._link.parse(await self._link.board_text())), source)
            await bench.turn(_decoded(query.get("knobs", "{}"), Knobs))
            self._benches[key := str(id(bench))] = bench
            try:
                await tell("opened", key)
                await bench.run(tell)
            finally:
                del self._benches[key]

        return self.streams.response(produce)

    async def _turn(self, request: Request) -> object:
        knobs = await _read(request, Knobs)
        if (bench := self._benches.get(request.path_params["key"])) is None:
            raise InputError("that bench has been closed")
        return await bench.turn(knobs)

    def _source(self, name: str, *, aloud: bool) -> AudioSource:
        """Never a path: the page may not name the machine's files."""
        if name == "mic":
            return Microphone()
        return Groove(aloud=aloud) if name == "groove" else self._uploads.source(name, aloud=aloud)


class _Typed(msgspec.Struct, forbid_unknown_fields=True):
    effect: str


def _answering(work: Callable[[Request], Awaitable[object]]) -> Callable[[Request], Awaitable[Response]]:
    """An endpoint that answers `result` or `error`. Both have status 200: a typing mistake is no failed request."""

    async def endpoint(request: Request) -> Response:
        try:
            answer = {"result": await work(request)}
        except (LumenError, OSError) as error:
            answer = {"error": str(error)}
        except ClientDisconnect:
            return Response(status_code=204)
        return Response(msgspec.json.encode(answer), media_type="application/json")

    return endpoint


def _fault(request: Request, error: Exception) -> Response:
    text = f"a fault in lumen or a plugin ({type(error).__name__}); lumen web has printed the details"
    return PlainTextResponse(text, 500)


async def _read(request: Request, kind: type[T]) -> T:
    return _decoded(b"".join([piece async for piece in limited_body(request, MAX_REQUEST)]), kind)


def _decoded(text: str | bytes, kind: type[T]) -> T:
    try:
        return msgspec.json.decode(text, type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"the request cannot be used: {error}") from None
