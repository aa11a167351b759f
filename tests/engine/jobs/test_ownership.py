"""A job ends with whoever asked for it, and with nobody else."""

import anyio
import pytest

from lumen.daemon.client import connect
from tests.daemon.home import TWO_LIGHTS, channels, running, scene

pytestmark = pytest.mark.anyio

# Does whatever a client tells it to, as a plugin or a scene would by itself.
AGENT = """
    from lumen import *
    class Agent({base}):
        async def run(self, stage):
            {first}
            async for event in stage.events('do'):
                if event.data['code'] == 'return':
                    return
                eval(event.data['code'])
"""


@pytest.fixture(autouse=True)
def _small_board(home):
    home.write("board.toml", TWO_LIGHTS)


def write_agent(home, base="Scene", first="pass"):
    home.write("scenes/agent.py", AGENT.format(base=base, first=first))


def write_child(home, color, before="pass"):
    home.write("scenes/child.py", scene("Child", f"{before}; await stage.light('logo').play('{color}')"))


async def do(served, code):
    await anyio.sleep(0.1)
    assert await served.client.emit("do", {"code": code}) == 1
    await anyio.sleep(2)


def blue_is_kept(home):
    return home.saved()["kept"]["charging"]["start"]["parameters"]["color"] == "blue"


async def glow(served):
    """The channels that are lit at some time in a breath."""
    rows = await served.record("status", 4, step=0.5)
    return "".join(name for name, *levels in zip("rgb", *rows, strict=True) if any(levels))


@pytest.mark.parametrize("ending", ["stage.stop('charging')", "return", "1 / 0"])
@pytest.mark.parametrize("base", ["Plugin", "Scene"])
async def test_a_kept_scene_comes_back_after_other_code_has_borrowed_it(home, base, ending):
    write_agent(home, base)
    async with home.serve(plugins=("agent",) if base == "Plugin" else ()) as served:
        if base == "Scene":
            await served.client.start("agent")
        await served.client.start("charging", {"color": "blue"}, keep=True)
        await do(served, "stage.start('charging', color='red')")
        assert (await glow(served), blue_is_kept(home)) == ("r", True)
        await do(served, ending)
        assert (await glow(served), blue_is_kept(home)) == ("b", True)


async def test_a_kept_scene_survives_a_restart_while_a_plugin_has_borrowed_it(home):
    write_agent(home, "Plugin")
    async with home.serve(plugins=("agent",)) as served:
        await served.client.start("charging", {"color": "blue"}, keep=True)
        await do(served, "stage.start('charging', color='red')")
    async with home.serve() as served:
        assert await glow(served) == "b"


async def test_a_kept_effect_comes_back_after_a_plugin_has_played_under_its_name(home):
    write_agent(home, "Plugin")
    async with home.serve(plugins=("agent",)) as served:
        await served.client.play("status", "blue", name="mine", keep=True)
        await do(served, "stage.play('status', 'red', name='mine', duration=1)")
        assert await channels(served, "status") == "b"
        assert list(home.saved()["kept"]) == ["mine"]


@pytest.mark.parametrize(("method", "arguments"), [("stop", ["charging"]), ("off", [])])
async def test_the_user_can_stop_a_kept_scene_while_a_plugin_has_borrowed_it(home, method, arguments):
    write_agent(home, "Plugin")
    async with home.serve(plugins=("agent",)) as served:
        await served.client.start("charging", {"color": "blue"}, keep=True)
        await do(served, "stage.start('charging', color='red')")
        await getattr(served.client, method)(*arguments)
        await served.client.reload()
        assert (await glow(served), home.saved()["kept"]) == ("", {})


@pytest.mark.parametrize("ending", ["stop", "return", "1 / 0", "disconnect"])
async def test_a_child_that_a_reload_has_restarted_still_ends_with_its_parent(home, ending):
    write_agent(home, first="stage.start('child')")
    write_child(home, "red")
    async with home.serve() as served:
        async with connect(home.socket) as owner:
            await owner.start("agent", tie=True)
            write_child(home, "blue")
            await served.client.reload()
            await anyio.sleep(1)
            assert await channels(served, "logo") == "b"
            if ending != "disconnect":
                await (served.client.stop("agent") if ending == "stop" else do(served, ending))
                assert await running(served) == set()
        await anyio.sleep(1)
        assert (await running(served), await channels(served, "logo")) == (set(), "")


async def test_a_grandchild_ends_with_a_plugin_that_a_reload_turns_off(home):
    write_agent(home, "Plugin", "stage.start('middle')")
    home.write("scenes/middle.py", scene("Middle", "stage.start('child'); await stage.forever()"))
    write_child(home, "red")
    home.write("lumen.toml", "[plugins.agent]")
    async with home.serve() as served:
        await anyio.sleep(1)
        write_child(home, "blue")
        await served.client.reload()
        assert await running(served) == {"agent", "middle", "child"}
        home.write("lumen.toml", "")
        await served.client.reload()
        await anyio.sleep(1)
        assert (await running(served), await channels(served, "logo")) == (set(), "")


async def test_a_child_is_not_left_over_when_its_parents_new_code_does_not_start_it(home):
    write_agent(home, first="stage.start('child')")
    write_child(home, "red")
    async with home.serve() as served:
        await served.client.start("agent")
        write_agent(home)
        write_child(home, "blue")
        await served.client.reload()
        await anyio.sleep(6)
        assert (await running(served), await channels(served, "logo")) == ({"agent"}, "")


@pytest.mark.parametrize("owner", ["client", "parent"])
async def test_a_scene_that_failed_stays_ended_once_its_owner_has_gone(home, owner):
    write_agent(home, first="stage.start('child')")
    write_child(home, "red", "await stage.after(1); 1 / 0")
    async with home.serve() as served:
        async with connect(home.socket) as client:
            await client.start("child" if owner == "client" else "agent", tie=True)
            await anyio.sleep(2)
        await anyio.sleep(3600)
        write_child(home, "blue")
        await served.client.reload()
        await anyio.sleep(1)
        assert (await running(served), await channels(served, "logo")) == (set(), "")


async def test_a_tied_scene_that_is_mended_while_its_client_stays_does_not_outlive_the_client(home):
    write_child(home, "red", "await stage.after(1); 1 / 0")
    async with home.serve() as served:
        async with connect(home.socket) as client:
            await client.start("child", tie=True)
            await anyio.sleep(2)
            write_child(home, "blue")
            await served.client.reload()
        await anyio.sleep(1)
        assert (await running(served), await channels(served, "logo")) == (set(), "")


async def test_a_kept_scene_that_starts_itself_fails_and_does_not_spin(home):
    home.write("scenes/again.py", scene("Again", "await stage.after(1); stage.start('again')"))
    async with home.serve() as served:
        await served.client.start("again", keep=True)
        await anyio.sleep(10)
        assert "from within itself" in (await served.client.status()).jobs["again"].error


async def test_a_kept_scene_that_a_plugin_stops_is_still_kept_and_returns_at_a_reload(home):
    home.write("board.toml", TWO_LIGHTS + '[buttons.power]\npin = "gpiochip0:20"')
    home.write("lumen.toml", '[plugins.buttons]\npresses = { power = "charging" }')
    async with home.serve() as served:
        await served.client.start("charging", keep=True)
        await served.client.sim(press="power")
        status = await served.client.status()
        assert ("charging" in status.jobs, list(home.saved()["kept"])) == (False, ["charging"])
        assert "buttons stopped it" in status.failures["charging"]
        await served.client.reload()
        assert "charging" in (await served.client.status()).jobs
