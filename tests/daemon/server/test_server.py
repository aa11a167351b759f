"""The socket, with clients that behave and clients that do not."""

import json
import socket
import stat

import anyio
import pytest

from lumen import InputError, LumenError
from lumen.daemon.client import NoDaemonError, connect
from lumen.daemon.protocol.messages import BURST, MAX_PENDING
from lumen.daemon.protocol.wire import MAX_LINE, LimitError
from lumen.daemon.server import connection, open_daemon
from tests.daemon.home import request, scene

pytestmark = pytest.mark.anyio


async def test_the_socket_is_for_its_group_and_goes_with_the_daemon(home):
    async with home.serve():
        assert stat.S_IMODE(home.socket.stat().st_mode) == 0o660
    assert not home.socket.exists()
    with pytest.raises(NoDaemonError, match="lumen run"):
        async with connect():
            pass


async def test_a_second_daemon_leaves_the_first_its_socket(home, served):
    with pytest.raises(LumenError, match="already running"):
        async with open_daemon(home.socket):
            pass
    async with connect() as client:
        await client.dim(0.5)
    assert served.daemon.engine.dimmer == 0.5


async def test_a_dead_daemons_socket_is_taken_over_but_no_other_file(home):
    home.socket.write_text("precious")
    with pytest.raises(InputError, match="not a socket"):
        async with home.serve():
            pass
    assert home.socket.read_text() == "precious"
    home.socket.unlink()
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(home.socket))
    async with home.serve() as served:
        assert await served.client.dim() == 1


async def test_play_stop_and_off(served):
    first = await served.client.play("status", "red")
    second = await served.client.play("Status", "blue", name="Mine")
    assert (first.name, second.name, await served.ma("status")) == ("status-1", "mine", (0, 0, 10))
    assert (await served.client.play("status", "blue", -1, name="mine")).hidden.keys() == {"status"}
    assert (await served.client.play("status", "blue", name="mine")).hidden == {}
    await served.client.stop("MINE")
    assert await served.ma("status") == (10, 0, 0)
    await served.client.start("candle")
    await served.client.off()
    assert await served.ma("status") == (0, 0, 0)
    assert not (await served.client.status()).jobs


async def test_wait_returns_when_the_effect_has_ended_and_holds_up_no_other_call(served):
    began = anyio.current_time()
    started = await served.client.play("ring1", "blink(red, on=0.5, off=0.5, times=3)")
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(served.client.wait, started.name)
        await anyio.sleep(1)
        assert started.name in (await served.client.status()).jobs
        assert anyio.current_time() - began < 1.1
    assert anyio.current_time() - began == pytest.approx(3, abs=0.1)


async def test_a_scenes_failure_reaches_whoever_starts_it_or_waits(home):
    home.write("scenes/now.py", scene("Now", "1 / 0"))
    home.write("scenes/later.py", scene("Later", "await stage.after(1); 1 / 0"))
    async with home.serve() as served:
        with pytest.raises(LumenError, match="now failed: ZeroDivisionError"):
            await served.client.start("now")
        await served.client.start("later")
        with pytest.raises(LumenError, match="later failed: ZeroDivisionError"):
            await served.client.wait("later")
        assert "ZeroDivisionError" in (await served.client.status()).jobs["later"].error


@pytest.mark.parametrize(
    ("method", "params", "advice"),
    [
        ("play", {"light": "stauts", "effect": "red"}, 'did you mean "status"'),
        ("play", {"light": "status", "effect": "__import__('os').getpid()"}, "effect"),
        ("play", {"light": "ring1", "effect": "blink(red)", "engine": "program"}, "cannot use the program"),
        ("play", {"light": "ring1", "effect": "red", "engine": "warp"}, "engine"),
        ("play", {"light": "status", "effect": "red", "duration": -1}, "duration"),
        ("play", {"light": "status", "effect": "red", "priority": 10**9}, "priority"),
        ("play", {"light": "status", "effect": "red", "name": "notify"}, "plugin's name"),
        ("play", {"light": "status", "effect": "red", "keep": True, "tie": True}, "both"),
        ("start", {"scene": "../../etc/passwd"}, "no scene called"),
        ("start", {"scene": "charging", "parameters": {"color": "bleu"}}, "bleu"),
        ("start", {"scene": "charging", "parameters": {"self": 1}}, "no parameter"),
        ("stop", {"name": "nothing"}, "no running"),
        ("dim", {"level": 1.5}, "dimmer"),
        ("sim", {"press": "powr"}, 'did you mean "power"'),
        ("watch", {"topics": ["gossip"]}, "gossip"),
        ("paly", {}, 'did you mean "play"'),
    ],
)
async def test_a_mistake_is_explained_and_changes_nothing(served, method, params, advice):
    with pytest.raises(InputError, match=advice):
        await served.client.call(method, **params)
    status = await served.client.status()
    assert (status.jobs, status.failures, status.dimmer) == ({}, {}, 1)


async def test_no_path_is_taken_from_a_client(home):
    fields = "from pathlib import Path; files: list[Path] = []; level: float = 1"
    home.write("scenes/reader.py", scene("Reader", "await stage.forever()", fields=fields))
    async with home.serve() as served:
        with pytest.raises(InputError, match=r"is a path.*lumen\.toml"):
            await served.client.start("reader", {"FILES": str(home.folder)})
        await served.client.start("reader", {"level": 0.5})


async def test_a_tied_effect_ends_with_its_connection_and_an_untied_one_does_not(home, served):
    raw = home.raw()
    await raw.ask(request("play", light="status", effect="red"))
    await raw.ask(request("play", light="status", effect="blue", tie=True))
    await raw.ask(request("play", light="ring1", effect="blue", tie=True, name="shared"))
    await served.client.play("ring1", "red", name="shared")
    assert await served.ma("status") == (0, 0, 10)
    raw.socket.close()
    assert await served.ma("status") == (10, 0, 0)
    assert list((await served.client.status()).jobs) == ["status-1", "shared"]


async def test_what_a_client_sent_before_it_left_is_done_and_leaves_nothing_tied(home, served):
    raw = home.raw()
    lines = [
        request("play", light="status", effect="red"),
        request("play", light="status", effect="blue", tie=True),
    ]
    raw.socket.send("\n".join(map(json.dumps, lines)).encode())
    raw.socket.close()
    await anyio.sleep(0.1)
    assert await served.ma("status") == (10, 0, 0)


async def test_a_client_that_has_closed_its_end_still_gets_its_answer(home, served):
    raw = home.raw()
    await raw.send(request("sim", press="power", duration=1))
    raw.socket.shutdown(socket.SHUT_WR)
    assert await raw.answers(2) == [{"jsonrpc": "2.0", "id": 1, "result": None}]
    assert raw.closed


async def test_a_batch_is_answered_in_one_line_without_its_notifications(home, served):
    batch = [{"jsonrpc": "2.0", "method": "dim", "params": [0.25]}, request("dim", id="a"), 1]
    asked, stranger = await home.raw().ask(batch)
    assert asked == {"jsonrpc": "2.0", "id": "a", "result": 0.25}
    assert (stranger["id"], stranger["error"]["code"]) == (None, -32600)


async def test_an_oversized_message_is_refused_before_it_ends_and_the_next_is_served(home, served):
    raw = home.raw()
    assert str(MAX_LINE) in (await raw.ask(b"x" * (MAX_LINE + 1)))["error"]["message"]
    await raw.send(b"x" * MAX_LINE + b"\r\n\n")
    assert (await raw.ask(request("dim")))["result"] == 1


async def test_a_flood_is_refused_and_harms_no_other_client(home, served):
    raw = home.raw()
    await raw.send(b"".join(json.dumps(request("dim", id=n)).encode() + b"\n" for n in range(2 * BURST)))
    assert await served.client.dim() == 1
    answers = await raw.answers(1)
    assert sorted(answer["id"] for answer in answers) == list(range(2 * BURST))
    assert BURST <= sum("result" in answer for answer in answers) <= BURST + 200
    assert {answer["error"]["code"] for answer in answers if "error" in answer} == {-32002}
    assert (await raw.ask(request("dim")))["result"] == 1


async def test_waits_cannot_pile_up(home, served):
    raw, name = home.raw(), (await served.client.play("status", "red")).name
    for number in range(MAX_PENDING + 1):
        await raw.send(request("wait", id=number, name=name))
    assert [(answer["id"], answer["error"]["code"]) for answer in await raw.answers()] == [
        (MAX_PENDING, -32002)
    ]
    await served.client.stop(name)
    assert len(await raw.answers()) == MAX_PENDING


async def test_one_client_too_many_is_told_so(home, served, monkeypatch):
    monkeypatch.setattr(connection, "MAX_CLIENTS", 1)
    async with connect() as second:
        with pytest.raises(LimitError, match="clients"):
            await second.status()
    assert await served.client.dim() == 1


async def test_effects_cannot_pile_up_but_can_still_be_replaced(served, monkeypatch):
    monkeypatch.setattr("lumen.daemon.server.budget.MAX_JOBS", 2)
    for name in "ab":
        await served.client.play("status", "red", name=name)
    with pytest.raises(LimitError, match="give a name"):
        await served.client.play("status", "red")
    await served.client.play("status", "blue", name="a")
    assert await served.ma("status") == (0, 0, 10)


async def test_a_client_that_stops_reading_is_dropped_and_harms_nobody(home, served, caplog):
    deaf = home.raw()
    await deaf.ask(request("watch", topics=["events"]))
    await deaf.ask(request("play", light="status", effect="red", tie=True))
    for _ in range(30):
        await served.client.emit("news", {"text": "x" * 100_000})
        await anyio.sleep(1)
    assert "stopped reading" in caplog.text
    assert await served.ma("status") == (0, 0, 0)
    assert await served.client.emit("news") == 0


async def test_a_fault_in_the_daemon_fails_one_request(served, monkeypatch):
    monkeypatch.setattr(served.daemon, "board", lambda: 1 / 0)
    with pytest.raises(LumenError, match="a fault in the daemon"):
        await served.client.board()
    assert await served.client.dim() == 1


async def test_sim_reaches_sensors_and_buttons(home):
    body = (
        "await stage.lux.wait_until(lambda lux: lux < 10); await stage.button('power').wait('hold'); "
        "await stage.light('status').play('red')"
    )
    home.write("scenes/dusk.py", scene("Dusk", body))
    async with home.serve(scenes=("dusk",)) as served:
        await served.client.sim(press="power", duration=1)
        await served.client.sim(lux=2)
        await anyio.sleep(5)
        await served.client.sim(press="power")
        assert await served.ma("status") == (0, 0, 0)
        await served.client.sim(press="Power", duration=1)
        assert await served.ma("status") == (10, 0, 0)
