"""Every event of a burst is heard, or its loss is in the log."""

import json
import logging

import anyio
import pytest

from tests.daemon.home import TWO_LIGHTS, request, scene

pytestmark = pytest.mark.anyio

BACKLOG = 1024

LISTENER = """
    from lumen import *
    class Listener(Scene):
        late: float = 0
        async def run(self, stage):
            with stage.events('tick') as events, open(__file__ + '.heard', 'w', buffering=1) as file:
                if self.late:
                    await stage.after(self.late)
                async for event in events:
                    print(event.data['n'], file=file)
"""


@pytest.fixture
def heard(home):
    """The numbers that the listener has heard."""
    home.write("board.toml", TWO_LIGHTS)
    path = home.write("scenes/listener.py", LISTENER)
    return lambda: list(map(int, path.with_suffix(".py.heard").read_text().split()))


def warnings(caplog):
    return [record.getMessage() for record in caplog.records if record.levelno >= logging.WARNING]


async def emit_in_one_write(home, count):
    raw = home.raw()
    await raw.send(
        "".join(
            json.dumps(request("emit", n, name="tick", data={"n": n})) + "\n" for n in range(count)
        ).encode()
    )
    assert ["result" in answer for answer in await raw.answers()] == [True] * count


def write_burst(home, count):
    home.write("scenes/burst.py", scene("Burst", f"for n in range({count}): stage.emit('tick', n=n)"))


@pytest.mark.parametrize("late", [0, 0.3])
async def test_a_scene_hears_all_of_900_emits_in_one_write(home, heard, caplog, late):
    async with home.serve() as served:
        await served.client.start("listener", {"late": late})
        await emit_in_one_write(home, 900)
        assert (heard(), warnings(caplog)) == (list(range(900)), [])


@pytest.mark.usefixtures("heard")
async def test_a_watching_client_hears_all_of_900_emits_in_one_write(home):
    async with home.serve():
        await (watcher := home.raw()).ask(request("watch", topics=["events"]))
        await emit_in_one_write(home, 900)
        assert [event["params"]["data"]["n"] for event in await watcher.answers()] == list(range(900))


async def test_a_scene_hears_all_that_another_emits_in_one_step(home, heard):
    write_burst(home, BACKLOG)
    async with home.serve() as served:
        await served.client.start("listener")
        await served.client.start("burst")
        await anyio.sleep(1)
        assert heard() == list(range(BACKLOG))


async def test_a_listener_that_falls_too_far_behind_loses_the_oldest_and_the_log_says_so(home, heard, caplog):
    write_burst(home, 3000)
    async with home.serve() as served:
        await served.client.start("listener", {"late": 1})
        await served.client.start("burst")
        await anyio.sleep(2)
        assert 1 <= len(warnings(caplog)) <= 10
        assert heard() == list(range(3000 - BACKLOG, 3000))
