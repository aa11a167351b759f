"""`stage.present`, `check` and `first`: what a scene needs to conduct others."""

import anyio
import pytest

from lumen import InputError, Scene
from tests.daemon.home import TWO_LIGHTS, channels, running, scene, until
from tests.scenes.own import open_rig_with

pytestmark = pytest.mark.anyio

PAINT = """
from lumen import *
class Paint(Scene):
    priority = 70
    color: Color = Color("red")
    light: str = "status"
    async def run(self, stage):
        stage.state["runs"] = stage.state.get("runs", 0) + 1
        stage.light(self.light).show(self.color)
        async for event in stage.events("color"):
            stage.light(self.light).show(event.data["to"])
class Wall(Paint):
    pass
"""


class Host(Scene):
    async def run(self, stage):
        async for event in stage.events("next"):
            stage.present(event.data.pop("scene"), **event.data)


@pytest.fixture
async def rig(tmp_path):
    async with open_rig_with(PAINT, tmp_path) as rig:
        yield rig


def claims(rig, light="status"):
    return [(claim.owner, claim.priority, claim.opacity) for claim in rig.status().lights[light].claims]


async def test_a_presented_scene_takes_its_presenters_terms_and_replaces_nobody_elses(rig):
    own = await rig.start("paint", color="blue")
    await rig.start(Host(priority=5, opacity=0.5, lights={"status": "logo"}))
    await rig.emit("next", scene="paint")
    assert claims(rig, "logo") == [("host/paint", 5, 0.5)]
    assert rig.shows("logo", (0.5, 0, 0)) and rig.shows("status", "blue")
    await rig.emit("next", scene="Wall priority=9 opacity=0.5 color=green", color="white")
    assert claims(rig, "logo") == [("host/wall", 9, 0.25)]
    assert rig.shows("logo", (0, 0.25, 0))
    await rig.stop("host")
    assert list(rig.status().jobs) == ["paint"] and own.running and rig.is_dark("logo")


async def test_its_state_is_the_scenes_own(rig):
    await rig.start("paint")
    await rig.start(Host())
    await rig.emit("next", scene="paint")
    assert rig.engine.memory("paint")["runs"] == 2


@pytest.mark.parametrize("second", ["paint", "wall"])
async def test_one_cross_fades_into_the_next_with_nothing_showing_through(rig, second):
    await rig.play("status", "green", priority=-1)
    await rig.start(Host(transition=2))
    await rig.emit("next", scene="paint", transition=0)
    assert rig.shows("status", "red")
    await rig.emit("next", scene=f"{second} color=magenta")
    await rig.skip(1)
    assert rig.shows("status", (1, 0, 0.5))
    await rig.skip(1.1)
    assert claims(rig)[0][0] == f"host/{second}" and len(claims(rig)) == 2


async def test_the_fade_is_for_entrances_and_exits_and_not_for_the_scenes_own_changes(rig):
    await rig.start(Host(transition=2))
    await rig.emit("next", scene="paint")
    await rig.skip(3)
    await rig.emit("color", to="blue")
    assert rig.shows("status", "blue")
    await rig.emit("next", scene="wall light=logo")
    await rig.skip(1)
    assert rig.shows("status", (0, 0, 0.5)) and rig.shows("logo", (0.5, 0, 0))
    await rig.skip(2)
    await rig.stop("host")
    await rig.skip(1)
    assert rig.shows("logo", (0.5, 0, 0))


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("pant", 'did you mean "paint"'),
        ("paint colour=red", 'paint has no parameter "colour"'),
        ("paint wall", "with commas between scenes"),
        ("paint color='red", "no closing quotation"),
        ("", "is not a scene"),
        ("checker", "checker cannot be one of its own scenes"),
        ("countdown lights.ring=none", 'countdown needs a light "ring"'),
    ],
)
async def test_check_names_the_mistake_and_starts_nothing(rig, text, complaint):
    class Checker(Scene):
        async def run(self, stage):
            assert stage.check("paint color=blue").color == (0, 0, 1)
            assert not stage.is_running("checker/paint")
            stage.check(text)

    error = await rig.failure(Checker())
    assert isinstance(error, InputError) and complaint in str(error)


async def test_first_gives_the_earliest_result_or_error_and_cancels_the_rest(rig):
    seen = []

    async def later(seconds, result):
        await anyio.sleep(seconds)
        seen.append(1 / result)
        return result

    class Racer(Scene):
        async def run(self, stage):
            seen.append(await stage.first(later(2, 4), later(1, 2)))
            try:
                await stage.first(later(3, 0), later(4, 8))
            except ZeroDivisionError:
                seen.append("caught")
            await stage.forever()

    await rig.start(Racer())
    await rig.skip(10)
    assert seen == [0.5, 2, "caught"]


async def test_a_reload_restarts_a_changed_scene_in_its_turn_but_not_one_that_had_failed(home):
    def write(color, first):
        home.write("scenes/good.py", scene("Good", f"await stage.light('logo').play('{color}')"))
        home.write("scenes/bad.py", scene("Bad", first))

    write("red", "1 / 0")
    async with home.serve(board=home.write("board.toml", TWO_LIGHTS)) as served:
        await served.client.start("playlist", {"scenes": "bad,good", "seconds": 60, "transition": 0})
        await anyio.sleep(2)
        write("blue", "await stage.light('status').play('green')")
        await served.client.reload()
        assert await running(served) == {"playlist", "playlist/good"}
        assert [await channels(served, light) for light in ("logo", "status")] == ["b", ""]
        await anyio.sleep(60)
        assert [await channels(served, light) for light in ("logo", "status")] == ["", "g"]


def test_a_presented_scene_that_kills_the_daemon_is_set_aside_under_its_own_name(home):
    home.write("scenes/killer.py", scene("Killer", "os._exit(9)"))
    home.write("lumen.toml", '[scenes.playlist]\nscenes = ["killer"]')
    assert home.spawn("--scene", "playlist").wait(30) == 9
    home.spawn()
    until(lambda: "killer is set aside" in home.log())
