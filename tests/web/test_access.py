import httpx
import pytest
from starlette.responses import PlainTextResponse

from lumen.preview.web.access import AccessControl
from lumen.preview.web.app import MAX_REQUEST

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


async def test_nothing_is_served_or_done_without_the_token(site, daemon):
    token = site.base_url.path.strip("/")
    for prefix in ("", f"/{token[:-1]}", f"/{token}x", f"/{token.swapcase()}", "/é"):
        for path in ("/", "/main.js", "/api/live", "/api/daemon/dim"):
            address = site.base_url.copy_with(path=prefix + path)
            for method in ("GET", "POST"):
                refused = await site.request(method, address, json={"level": 0.5})
                assert refused.status_code == 403
                assert token not in refused.text + str(refused.headers)
    assert daemon.engine.dimmer == 1
    assert (await site.post("api/daemon/dim", json={"level": 0.5})).json() == {"result": 0.5}


async def test_another_origin_is_refused_even_with_the_token(site, daemon):
    own = f"http://{site.base_url.netloc.decode()}"
    for headers in (
        {"origin": "http://elsewhere.test"},
        {"origin": "http://127.0.0.1:1"},
        {"origin": f"{own}.elsewhere.test"},
        {"origin": "null"},
        {"sec-fetch-site": "cross-site", "sec-fetch-dest": "image"},
        {"sec-fetch-site": "same-site", "sec-fetch-dest": "script"},
        {"host": "elsewhere.test", "origin": "http://elsewhere.test"},
    ):
        assert (await site.post("api/daemon/dim", json={"level": 0}, headers=headers)).status_code == 403
        assert (await site.get("api/live", headers=headers)).status_code == 403
    assert daemon.engine.dimmer == 1
    assert (await site.post("api/daemon/off", json={}, headers={"origin": own})).status_code == 200
    followed_link = {"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"}
    assert (await site.get("", headers=followed_link)).status_code == 200


@pytest.mark.parametrize(
    ("host", "on_loopback", "when_exposed"),
    [
        ("LOCALHOST:8000", 200, 200),
        ("127.0.0.1", 200, 200),
        ("[::1]:5521", 200, 200),
        ("deck.test:5521", 200, 200),
        ("192.0.2.7:5521", 403, 200),
        ("localhost.elsewhere.test", 403, 403),
        ("127.0.0.1.elsewhere.test", 403, 403),
        ("elsewhere.test@localhost", 403, 403),
        ("", 403, 403),
    ],
)
async def test_the_host_must_be_one_of_its_own_names(host, on_loopback, when_exposed):
    for exposed, expected in ((False, on_loopback), (True, when_exposed)):
        guard = AccessControl(PlainTextResponse("in"), names=["Deck.test"], exposed=exposed)
        async with httpx.AsyncClient(transport=httpx.ASGITransport(guard)) as client:  # no socket is used
            response = await client.get(f"http://localhost/{guard.token}/", headers={"host": host})
        assert response.status_code == expected


def test_each_run_has_a_long_token_of_its_own():
    tokens = {AccessControl(PlainTextResponse("in")).token for _ in range(20)}
    assert len(tokens) == 20
    assert min(map(len, tokens)) >= 22  # 128 bits


async def test_the_page_may_load_only_its_own_files_and_no_others_are_served(site):
    page = await site.get(str(site.base_url).rstrip("/"), follow_redirects=True)
    assert "<title>Lumen</title>" in page.text
    assert "default-src 'self'" in page.headers["content-security-policy"]
    assert "frame-ancestors 'none'" in page.headers["content-security-policy"]
    assert (await site.get("%2e%2e/guard.py")).status_code == 404


async def test_a_large_request_is_refused_whether_or_not_it_tells_its_length(site):
    async def pieces():
        for _ in range(3):
            yield b" " * (MAX_REQUEST // 2)

    for content in (b" " * (MAX_REQUEST + 1), pieces()):
        refused = await site.post("api/daemon/off", content=content)
        assert (refused.status_code, refused.text) == (413, "that is too large: the limit is 1 MiB")


@pytest.mark.parametrize(
    ("path", "body", "advice"),
    [
        ("daemon/reload", b"{}", 'no method called "reload"'),
        ("daemon/dim", b"[1]", "cannot be used"),
        ("daemon/dim", b'{"level": "\xff"}', "cannot be used"),
        ("daemon/dim", b'{"a":' * 50_000, "cannot be used"),
        ("daemon/dim", b'{"level": 7}', "from 0 to 1"),
        ("daemon/play", b'{"light": "lmap", "effect": "red"}', 'did you mean "lamp"'),
        ("preview", b'{"light": "lamp"}', "effect"),
        ("bench/1", b"{}", "has been closed"),
    ],
    ids=range(8),
)
async def test_a_bad_request_is_told_what_is_wrong(site, path, body, advice):
    assert advice in (await site.post(f"api/{path}", content=body)).json()["error"]
