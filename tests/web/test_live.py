import asyncio
import sys
from contextlib import AsyncExitStack

import anyio
import pytest

from lumen.board import parse_board
from lumen.daemon.server import Options, open_daemon
from lumen.preview.web import app, streams
from lumen.preview.web.link import Link
from tests.rigs.umockdev import open_devices
from tests.web.serving import BOARD, events, open_site, until

pytestmark = pytest.mark.anyio

REAL = """
version = 1
[chips.indicator]
type = "lp5521"
bus = "i2c:1"
address = 0x32
[chips.sides]
type = "lp3952"
bus = "i2c:1"
address = 0x54
r_rgb = 5600
[lights.status]
chip = "indicator"
outputs = ["r", "g", "b"]
max_ma = 10
[lights.left]
chip = "sides"
outputs = ["r1", "g1", "b1"]
"""


@pytest.fixture
def anyio_backend():
    return "asyncio"


async def test_a_page_is_told_the_board_the_claims_the_light_and_the_events(site):
    async with events(site, "api/live") as next_event:
        assert (await next_event("board"))["lights"]["lamp"]["max_ma"] == 15
        assert "candle" in [scene["name"] for scene in await next_event("scenes")]
        await next_event("light", lambda ma: ma["lamp"] == [0, 0, 0])
        await site.post("api/daemon/play", json={"light": "lamp", "effect": "red"})
        await next_event("light", lambda ma: ma["lamp"] == pytest.approx([15, 0, 0], abs=0.1))
        await site.post("api/daemon/play", json={"light": "lamp", "effect": "blue", "priority": -1})
        status = await next_event("status", lambda status: len(status["lights"]["lamp"]["claims"]) == 2)
        assert [bool(claim["hidden"]) for claim in status["lights"]["lamp"]["claims"]] == [False, True]
        await site.post("api/daemon/emit", json={"name": "mail"})
        assert (await next_event("events"))["name"] == "mail"


async def test_a_closed_page_costs_the_daemon_nothing(site, daemon, monkeypatch):
    simulator, looks = daemon.engine.hardware.bench.simulators["halo"], []
    currents = simulator.currents
    monkeypatch.setattr(simulator, "currents", lambda t: looks.append(t) or currents(t))
    await site.get("")
    await anyio.sleep(0.2)
    assert not looks
    at_rest = asyncio.all_tasks()
    async with events(site, "api/live"):
        await until(lambda: len(looks) > 3)
    await until(lambda: asyncio.all_tasks() <= at_rest)  # no connection, watcher or ticker is left
    looks.clear()
    await anyio.sleep(0.2)
    assert not looks


async def test_a_reloaded_board_reaches_the_page(site, daemon, board):
    async with events(site, "api/live") as next_event:
        await next_event("status")
        board.write_text(BOARD.replace("lamp", "beacon"))
        await daemon.reload()
        assert list((await next_event("board"))["lights"]) == ["beacon"]
        await next_event("light", lambda ma: list(ma) == ["beacon"])


async def test_a_page_is_told_when_the_daemon_goes_and_while_it_is_away(socket, board):
    async with open_site(Link(socket)) as site, AsyncExitStack() as daemon:
        await daemon.enter_async_context(open_daemon(socket, Options(board=board)))
        async with events(site, "api/live") as next_event:
            await next_event("status")
            await daemon.aclose()
            assert "closed" in await next_event("problem")
        async with events(site, "api/live") as next_event:
            assert "no daemon is listening" in await next_event("problem")


async def test_there_is_a_limit_to_live_views(site, monkeypatch):
    monkeypatch.setattr(streams, "MAX_STREAMS", 1)
    async with events(site, "api/live"):
        assert (await site.get("api/live")).status_code == 503


async def test_a_preview_that_takes_too_long_is_ended(site, monkeypatch):
    monkeypatch.setattr(app, "PREVIEW_TIMEOUT", 0.01)
    answer = await site.post("api/preview", json={"light": "lamp", "effect": "red"})
    assert "takes more than 0.01 s" in answer.json()["error"]


async def test_real_chips_are_seen_through_simulators_fed_the_same_bytes(socket, board, tmp_path):
    board.write_text(REAL)
    with open_devices(parse_board(REAL)) as rig:
        folders = ("--config", tmp_path, "--state", tmp_path)
        rig.start(sys.executable, "-m", "lumen", "run", *folders, env={"LUMEN_SOCKET": socket})
        await until(socket.exists)
        async with open_site(Link(socket)) as site:
            # One light is lit before anyone watches, and the other afterwards.
            await site.post("api/daemon/play", json={"light": "left", "effect": "blue"})
            await until(lambda: rig.currents("sides")[2] > 20)
            blue = pytest.approx([0, 0, rig.currents("sides")[2]], abs=0.001)
            async with events(site, "api/live") as next_event:
                assert (await next_event("board"))["world"] is None
                await next_event("light", lambda ma: ma.get("left") == blue)
                await site.post("api/daemon/play", json={"light": "status", "effect": "blink(red, on=0.2)"})
                for red in (10, 0, 10):  # the LP5521 blinks with no more bytes on the bus
                    lit = pytest.approx([red, 0, 0], abs=0.1)
                    await next_event("light", lambda ma, lit=lit: ma.get("status") == lit)
