"""The web server on a loopback port of its own, and a reader of its event streams."""

import json
from contextlib import asynccontextmanager

import anyio
import httpx

from lumen.preview.web.serving import listen, serving

PATIENCE = 30  # seconds; only a failing test waits so long

BOARD = """
version = 1
[chips.halo]
type = "lp55281"
bus = "sim"
r_rgb = 8200
[lights.lamp]
chip = "halo"
outputs = ["r1", "g1", "b1"]
max_ma = 15
"""


@asynccontextmanager
async def open_site(link):
    """An HTTP client whose relative addresses carry the token."""
    with listen("127.0.0.1", 0) as listener:
        async with (
            serving(link, listener) as address,
            httpx.AsyncClient(base_url=address, trust_env=False, timeout=PATIENCE, verify=False) as client,
        ):
            yield client


@asynccontextmanager
async def events(client, path, **query):
    """A function that gives the data of the next event of a name, for which `test` holds."""
    async with client.stream("GET", path, params=query) as response:
        assert response.status_code == 200
        lines = response.aiter_lines()

        async def next_event(name, test=lambda data: True):
            with anyio.fail_after(PATIENCE):
                async for line in lines:
                    if line.startswith("event: "):
                        data = json.loads((await anext(lines)).removeprefix("data: "))
                        if line == f"event: {name}" and test(data):
                            return data
                        assert line != "event: problem", data
            raise AssertionError("the stream has ended")

        yield next_event


async def until(condition):
    with anyio.fail_after(PATIENCE):
        while not condition():
            await anyio.sleep(0.01)
