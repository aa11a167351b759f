"""Who may use the page: every request passes here first.

The token is the first part of the path, so the page's relative addresses all carry it. A cookie would also be
sent to every other port of the same host.
"""

import ipaddress
import re
import secrets
from collections.abc import AsyncIterator, Iterable

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from lumen.errors import quoted

_HOST = re.compile(r"(?:\[([0-9a-f:.]+)\]|([-.\w]+))(?::[0-9]{1,5})?", re.ASCII)
_HEADERS = {
    # With Trusted Types required and no policy allowed, the browser itself refuses to parse a string as HTML.
    "content-security-policy": (
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'; trusted-types 'none'"
    ),
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "same-origin",
    "x-content-type-options": "nosniff",
    "cache-control": "no-store",
}


class AccessControl:
    """Serves `app` under `/TOKEN/`. `names` are the host names, besides localhost, that it may be called by.

    If `exposed`, it may also be called by any IP address: DNS rebinding needs a name.
    """

    def __init__(self, app: ASGIApp, *, names: Iterable[str] = (), exposed: bool = False) -> None:
        self.token = secrets.token_urlsafe(18)
        self._app = app
        self._names = {"localhost", *(name.lower().rstrip(".") for name in names)}
        self._exposed = exposed

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        root, app = f"/{self.token}", self._app
        if refusal := self._refusal(scope):
            app = PlainTextResponse(f"{refusal}\n", 403)
        elif scope["path"] == root:
            app = RedirectResponse(f"{root}/")
        await app({**scope, "root_path": root}, receive, send_with_headers)

    def _refusal(self, scope: Scope) -> str | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "").lower()
        if not self._is_ours(host):
            return f"This server is not called {quoted(host)}. To use that name, add --allow-host NAME."
        if _is_foreign(headers, host):
            return "Another site may not use this page."
        given = scope["path"].removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), self.token.encode()):
            return "The token is missing or out of date. Open the whole address that `lumen web` printed."
        return None

    def _is_ours(self, host: str) -> bool:
        """Any port will do, so that the page can be reached through a tunnel."""
        if not (found := _HOST.fullmatch(host)):
            return False
        name = (found[1] or found[2]).rstrip(".")
        try:
            return ipaddress.ip_address(name).is_loopback or self._exposed
        except ValueError:
            return name in self._names


def _is_foreign(headers: Headers, host: str) -> bool:
    """Whether a browser says that another site made the request. Following a link to the page is allowed."""
    if "origin" in headers:
        return headers["origin"].lower() not in (f"http://{host}", f"https://{host}")
    followed_link = headers.get("sec-fetch-dest") == "document"
    return headers.get("sec-fetch-site") in ("cross-site", "same-site") and not followed_link


async def limited_body(request: Request, limit: int) -> AsyncIterator[bytes]:
    """The request's body, in pieces. One of more than `limit` bytes is refused, unread if it says so itself."""
    too_large = HTTPException(413, f"that is too large: the limit is {limit / 2**20:g} MiB")
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    size = 0
    async for piece in request.stream():
        if (size := size + len(piece)) > limit:
            raise too_large
        yield piece
