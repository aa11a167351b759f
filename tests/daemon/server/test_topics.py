"""What watchers are told, and that nothing runs for those who have left."""

from contextlib import asynccontextmanager, suppress

import anyio
import pytest

from lumen.board import Hardware, parse_board
from lumen.board.observing import currents_of
from tests.daemon.home import ONE_CHIP, request

pytestmark = pytest.mark.anyio


@asynccontextmanager
async def watching(client, *topics, take=None):
    seen = []

    async def collect():
        async for _, data in client.watch(*topics):
            (take or seen.append)(data)

    async with anyio.create_task_group() as tasks:
        tasks.start_soon(collect)
        await anyio.sleep(0.5)
        yield seen
        await anyio.sleep(0.5)
        tasks.cancel_scope.cancel()


class Follower:
    """A client's own simulators, fed by the topic "bus"."""

    def __init__(self, text):
        self.board, self.benches = parse_board(text), {}

    def take(self, line):
        if line.get("fresh"):
            self.benches[line["chip"]] = Hardware(self.board, simulate=True, strict=False).bench
        if line["op"] == "write":
            simulator = self.benches[line["chip"]].simulators[line["chip"]]
            with suppress(OSError):  # a reset is not acknowledged
                simulator.write(line["t"], line["register"], bytes(line["data"]))

    def ma(self, name):
        light = self.board.lights[name]
        return currents_of(self.benches[light.chip], light, anyio.current_time())


async def test_status_is_coalesced_and_ends_with_the_latest(served):
    async with watching(served.client, "status") as seen:
        for step in range(100):
            await served.client.dim(step / 100)
            await anyio.sleep(0.01)
    assert (seen[0]["dimmer"], seen[-1]["dimmer"]) == (1, 0.99)
    assert len(seen) <= 13


async def test_a_slow_watcher_of_status_is_not_dropped_and_gets_the_latest(home, served):
    slow = home.raw()
    for number in range(40):
        await served.client.play("ring", "red", name=f"{number}" * 40)
    await slow.send(request("watch", topics=["status"]))
    for step in range(50):
        served.daemon.engine.dimmer = step / 100
        await anyio.sleep(0.2)
    answers = await slow.answers()
    assert not slow.closed
    assert len(answers) < 25
    assert answers[-1]["params"]["dimmer"] == 0.49


async def test_events_come_in_order(served):
    async with watching(served.client, "events") as seen:
        for number in range(3):
            assert await served.client.emit("Call.Missed", {"n": number}) == 1
        circle = []
        circle.append(circle)
        served.daemon.events.emit("odd", {"not json": circle})
    assert seen == [
        *({"name": "call.missed", "data": {"n": n}} for n in range(3)),
        {"name": "odd", "data": {}},
    ]


async def test_light_is_sent_only_when_it_changes(served):
    async with watching(served.client, "light") as seen:
        await served.client.play("status", "blink(red, on=0.5, off=0.5, times=2)")
        await anyio.sleep(5)
    assert [round(data["status"][0]) for data in seen] == [0, 10, 0, 10, 0]


async def test_nothing_is_left_running_for_a_watcher_who_has_gone(served):
    await served.client.status()
    before = len(anyio.get_running_tasks())
    async with watching(served.client, "status", "events", "light", "bus", "board"):
        assert all(driver.port.taps for driver in served.daemon.engine.hardware.drivers.values())
    await anyio.sleep(0.01)
    assert len(anyio.get_running_tasks()) == before
    assert not any(driver.port.taps for driver in served.daemon.engine.hardware.drivers.values())


async def test_a_late_watcher_of_the_bus_can_show_what_the_chips_do_and_disturbs_none(served):
    client, follower = served.client, Follower((await served.client.board()).text)
    await client.play("status", "breathe(blue, period=2)", name="old")
    await anyio.sleep(1)
    await client.play("status", "orange", name="old")
    await client.play("backlight", "0.5")
    await client.play("left", "breathe(red, period=3)")
    await client.play("ring", "rainbow(period=5)")
    await anyio.sleep(7.3)
    untouched = served.daemon.engine.hardware.drivers["indicator"].port
    moved = untouched.bytes_moved

    async def agrees(*lights):
        for _ in range(20):
            await anyio.sleep(0.13)
            for light in lights:
                assert follower.ma(light) == pytest.approx(served.ma_now(light), abs=0.4), light

    async with watching(client, "bus", take=follower.take):
        await agrees("status", "backlight", "left", "ring1", "ring4")
        assert untouched.bytes_moved == moved
        await client.play("status", "breathe(blue, period=2)", name="old")  # the chip still has this program
        await anyio.sleep(0.5)
        await agrees("status")


async def test_watchers_follow_a_change_of_board(home, served):
    async with (
        watching(served.client, "board") as boards,
        watching(served.client, "light") as lights,
        watching(served.client, "bus") as lines,
    ):
        home.write("board.toml", ONE_CHIP.replace("indicator", "fresh"))
        await served.client.reload()
        await served.client.play("status", "red")
    assert [board["source"] for board in boards] == [None, str(home.config / "board.toml")]
    assert lights[-1] == {"status": pytest.approx([10, 0, 0])}
    assert lines[-1]["chip"] == "fresh"


async def test_a_simulator_that_fails_when_it_is_watched_does_not_take_the_daemon_down(served, caplog):
    served.bench.simulators["halo"].currents = lambda _: 1 / 0
    async with watching(served.client, "light"):
        assert await served.client.dim() == 1
    assert "ZeroDivisionError" in caplog.text
