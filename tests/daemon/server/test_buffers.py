"""The memory that all connections share for their messages."""

import json

import anyio
import pytest

from lumen.daemon.server import buffers, connection
from tests.daemon.home import request

pytestmark = pytest.mark.anyio


async def test_the_client_that_holds_the_most_is_dropped_when_all_hold_too_much(home, served, monkeypatch):
    monkeypatch.setattr(buffers, "MAX_BUFFERED", 150_000)
    greedy, modest = home.raw(), home.raw()
    await greedy.send(b" " * 100_000)
    await anyio.sleep(0.1)
    await modest.send(b" " * 60_000)
    assert (await greedy.answers(), greedy.closed) == ([], True)
    assert (await modest.ask(request("dim")))["result"] == 1


async def test_a_large_request_that_does_not_fit_is_refused_and_a_small_one_is_served(
    home, served, monkeypatch
):
    monkeypatch.setattr(buffers, "MAX_BUFFERED", 150_000)
    raw = home.raw()
    answer = await raw.ask(request("emit", name="x", data={"x": [[]] * 5000}))
    assert (answer["error"]["code"], "try again" in answer["error"]["message"]) == (-32002, True)
    assert (await raw.ask(request("emit", name="x", data={"x": [[]] * 50})))["result"] == 0


async def test_what_has_been_answered_no_longer_counts(home, served, monkeypatch):
    monkeypatch.setattr(buffers, "MAX_BUFFERED", 150_000)
    for _ in range(10):
        assert await served.client.emit("x", {"text": "x" * 50_000}) == 0


async def test_the_rest_of_a_batch_is_not_done_once_its_answers_are_too_large(home, served, monkeypatch):
    monkeypatch.setattr(connection, "MAX_BATCH_ANSWER", 1000)
    board, dim = await home.raw().ask([request("board"), request("dim", id=2, level=0.5)])
    assert len(json.dumps(board["result"])) > 1000
    assert (dim["error"]["code"], await served.client.dim()) == (-32002, 1)


async def test_requests_in_one_write_take_effect_in_order_though_the_first_is_slow_to_check(home, served):
    slow = request("play", light="status", effect="blink(red)", engine="program", name="first")
    raw = home.raw()
    await raw.send(
        b"".join(json.dumps(one).encode() + b"\n" for one in (slow, request("stop", name="first")))
    )
    assert [answer.get("error") for answer in await raw.answers()] == [None, None]
    assert not (await served.client.status()).jobs
