"""A request that is refused changes nothing: not the light, not the jobs, and not the disk."""

import anyio
import pytest

from lumen import InputError, LumenError
from lumen.daemon.client import connect
from tests.daemon.home import ONE_CHIP, channels, running

pytestmark = pytest.mark.anyio

BAD_PLAYS = {
    "engine that the chip lacks": {"engine": "pattern"},
    "engine that cannot show it": {"engine": "static"},
    "engine, and not to be kept": {"engine": "pattern", "keep": False},
    "engine, and tied": {"engine": "pattern", "keep": False, "tie": True},
    "engine, and hidden": {"engine": "pattern", "priority": -5},
    "unknown engine": {"engine": "steam"},
    "unknown light": {"light": "stauts"},
    "bad effect": {"effect": "blink(rde)"},
    "bad duration": {"duration": -1},
    "bad priority": {"priority": 10**9},
    "kept and tied": {"tie": True},
}

LAMP = """
    import sys
    from lumen import *
    class Lamp(Scene):
        needs = ('status',)
        color: Color = Color('red')
        first: str = 'None'
        async def run(self, stage):
            eval(self.first)
            await stage.light('status').play(self.color)
"""

BAD_STARTS = {
    "bad value": {"color": "rde"},
    "unknown parameter": {"colr": "red"},
    "missing light": {"lights.status": "nowhere"},
    "raises at once": {"first": "1 / 0"},
    "exits at once": {"first": "sys.exit()"},
    "shows and then raises": {"first": "stage.light('status').show('green'), 1 / 0"},
}


@pytest.fixture(autouse=True)
def _small_board(home):
    home.write("board.toml", ONE_CHIP)
    home.write("scenes/lamp.py", LAMP)


async def everything(home, served):
    await anyio.sleep(15)  # longer than any write of the state is put off
    status = await served.client.status()
    return status.jobs, status.failures, status.lights, await served.ma("status"), home.saved()


@pytest.mark.parametrize("change", BAD_PLAYS.values(), ids=BAD_PLAYS)
async def test_a_kept_effect_outlives_a_refused_replacement(home, change):
    async with home.serve() as served:
        await served.client.play("status", "green", priority=-1)
        await served.client.play("status", "blue", name="mine", keep=True)
        before = await everything(home, served)
        with pytest.raises(InputError):
            await served.client.play(
                **{"light": "status", "effect": "blink(red)", "name": "mine", "keep": True, **change}
            )
        assert await everything(home, served) == before
    async with home.serve() as served:
        assert await channels(served, "status") == "b"


@pytest.mark.parametrize("keep", [True, False])
@pytest.mark.parametrize("parameters", BAD_STARTS.values(), ids=BAD_STARTS)
async def test_a_kept_scene_outlives_a_refused_start(home, parameters, keep):
    async with home.serve() as served:
        await served.client.start("lamp", {"color": "blue"}, keep=True)
        before = await everything(home, served)
        with pytest.raises(LumenError):
            await served.client.start("lamp", parameters, keep=keep)
        assert await everything(home, served) == before
    async with home.serve() as served:
        assert await channels(served, "status") == "b"


async def test_a_refused_effect_does_not_displace_a_scene_of_its_name(home):
    async with home.serve() as served:
        await served.client.start("lamp", {"color": "blue"}, keep=True)
        before = await everything(home, served)
        with pytest.raises(InputError):
            await served.client.play("status", "blink(red)", name="lamp", engine="pattern")
        assert await everything(home, served) == before


async def test_an_effect_keeps_its_tie_its_time_and_its_waiter_through_a_refusal(home):
    ended = []

    async def wait(name):
        await served.client.wait(name)
        ended.append((name, round(anyio.current_time() - began)))

    async with home.serve() as served, anyio.create_task_group() as tasks:
        began = anyio.current_time()
        await served.client.play("status", "red", name="timed", duration=10)
        async with connect(home.socket) as owner:
            await owner.play("status", "blue", name="tied", tie=True)
            for name in ("timed", "tied"):
                tasks.start_soon(wait, name)
                await anyio.sleep(1)
                with pytest.raises(InputError):
                    await served.client.play("status", "blink(red)", name=name, engine="pattern")
            await anyio.sleep(3)
        await anyio.sleep(10)
        assert await running(served) == set()
        tasks.cancel_scope.cancel()
    assert ended == [("tied", 5), ("timed", 10)]
