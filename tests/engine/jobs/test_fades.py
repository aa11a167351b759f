"""How a job's lights go when it ends. All is red over blue, so red's level is the job's share of the light."""

import anyio
import pytest

from lumen import LumenError, Scene
from tests.daemon.home import ONE_CHIP, scene

pytestmark = pytest.mark.anyio


class Lamp(Scene):
    priority = 10
    transition = 2
    color: str = "red"
    light: str = "status"
    waits: float = 0
    lasts: float = 1000

    async def run(self, stage):
        if self.waits:
            await stage.after(self.waits)
        await anyio.lowlevel.checkpoint()
        with anyio.move_on_after(self.lasts):
            await stage.light(self.light).play(self.color)


class Parent(Scene):
    async def run(self, stage):
        stage.start(Lamp(transition=4))
        stage.play("ring1", "red", name="child", priority=10)
        await stage.forever()


@pytest.fixture
async def rig(rig):
    await rig.play("status", "blue")
    await rig.play("ring1", "blue")
    return rig


def red(rig, light="status"):
    color = tuple(rig.color(light))
    assert color[0] + color[2] == pytest.approx(1, abs=0.08), "light is lost or gained"
    return pytest.approx(color[0], abs=0.04)


async def shares(rig, *pauses, light="status"):
    """Red's share after each of the pauses."""
    found = []
    for pause in pauses:
        await rig.skip(pause)
        found.append(red(rig, light))
    return found


async def started(rig, scene):
    job = await rig.start(scene)
    await rig.skip(5)
    return job


@pytest.mark.parametrize(
    ("transition", "expected"), [(None, [0.75, 0.25, 0]), (4, [0.875, 0.625, 0.375]), (0, [0, 0, 0])]
)
async def test_a_stopped_scene_fades_over_its_own_transition_unless_given_another(rig, transition, expected):
    job = await started(rig, Lamp())
    await rig.stop("lamp", transition=transition)
    assert not job.running
    assert await shares(rig, 0.5, 1, 1) == expected


async def test_a_scene_stops_another_with_a_transition(rig):
    class Stopper(Scene):
        async def run(self, stage):
            stage.stop("lamp", transition=4)

    await started(rig, Lamp())
    await rig.start(Stopper())
    assert await shares(rig, 1, 2, 1.1) == [0.75, 0.25, 0]


async def test_a_scene_that_returns_fades_out(rig):
    await started(rig, Lamp(lasts=5))
    assert await shares(rig, 0.5, 1, 1) == [0.75, 0.25, 0]


async def test_a_release_fades_on_after_a_scene_with_no_transition_has_returned(rig):
    class Brief(Scene):
        async def run(self, stage):
            stage.light("status").show("red")
            await stage.after(5)
            stage.light("status").release(transition=2)

    await started(rig, Brief())
    assert await shares(rig, 0.5, 1, 1) == [0.75, 0.25, 0]


async def test_a_scene_that_fails_is_cut(rig):
    class Broken(Lamp):
        async def run(self, stage):
            stage.light("status").show("red")
            await stage.after(5)
            raise RuntimeError

    assert isinstance(await rig.failure(Broken()), RuntimeError)
    assert red(rig) == 0


async def test_a_played_effect_fades_in_and_out_again_when_its_time_is_up(rig):
    await rig.play("status", "red", transition=2, duration=3)
    assert await shares(rig, 0.5, 2, 1, 1, 1) == [0.25, 1, 0.75, 0.25, 0]


@pytest.mark.parametrize(("transition", "expected"), [(None, [0, 0]), (4, [0.75, 0.5])])
async def test_a_played_effect_is_cut_unless_its_stop_has_a_transition(rig, transition, expected):
    job = await rig.play("status", "red", transition=2)
    await rig.skip(3)
    job.stop(transition=transition)
    assert await shares(rig, 1, 1) == expected


async def test_a_plain_stop_cuts_an_effect_that_is_still_fading_in(rig):
    await rig.play("status", "red", transition=2, name="mine")
    await rig.skip(1)
    await rig.stop("mine")
    assert red(rig) == 0


@pytest.mark.parametrize(
    ("transition", "of_the_scene", "of_the_effect"), [(None, 0.75, 0.5), (8, 0.875, 0.875), (0, 0, 0)]
)
async def test_children_fade_with_their_parent(rig, transition, of_the_scene, of_the_effect):
    await started(rig, Parent(transition=2))
    await rig.stop("parent", transition=transition)
    await rig.skip(1)
    assert (red(rig), red(rig, "ring1")) == (of_the_scene, of_the_effect)


async def test_off_cuts_scenes_and_the_fades_of_those_that_have_gone(rig):
    await started(rig, Lamp())
    await rig.play("ring1", "red", name="gone")
    await rig.stop("gone", transition=60)
    rig.engine.off()
    await rig.settle()
    assert rig.is_dark()
    assert not [claim for light in rig.status().lights.values() for claim in light.claims]


@pytest.mark.parametrize("waits", [0, 1])
async def test_a_scene_cross_fades_from_the_one_that_it_replaces(rig, waits):
    await started(rig, Lamp(transition=0))
    await rig.start(Lamp(color="green", waits=waits))
    await rig.skip(waits)
    assert rig.shows("status", "red")
    for expected in ((0.75, 0.25, 0), (0.5, 0.5, 0), (0.25, 0.75, 0)):
        await rig.skip(0.5)
        assert tuple(rig.color("status")) == pytest.approx(expected, abs=0.04)
    await rig.skip(0.6)
    assert rig.shows("status", "green")


async def test_an_effect_cross_fades_from_one_of_its_name_that_is_still_fading_in(rig):
    await rig.play("status", "red", name="mine", transition=2, priority=5)
    await rig.skip(1)
    await rig.play("status", "green", name="mine", transition=2)
    await rig.skip(0.5)
    # Three quarters of (0.75, 0, 0.25), and a quarter of green.
    assert tuple(rig.color("status")) == pytest.approx((0.5625, 0.25, 0.1875), abs=0.04)


async def test_the_lights_that_a_replacement_does_not_take_fade_out(rig):
    await started(rig, Lamp(transition=0))
    await rig.start(Lamp(light="ring1"))
    assert await shares(rig, 0.5, 1, 1) == [0.75, 0.25, 0]


async def test_the_old_lights_do_not_wait_for_ever_for_a_replacement(rig):
    await started(rig, Lamp())
    await rig.start(Lamp(waits=100))
    assert await shares(rig, 4.9, 1.1, 1.1) == [1, 0.5, 0]


async def test_replacements_in_quick_succession_leave_no_dip(rig):
    await started(rig, Lamp())
    await rig.start(Lamp(waits=100))
    await rig.start(Lamp(waits=1))
    assert await shares(rig, *[0.5] * 8) == [1] * 8


@pytest.mark.parametrize("transition", [0, 2])
async def test_a_reload_shows_no_gap_no_fade_and_no_second_layer(home, transition):
    def write(version):
        body = f"stage.light('status').show('red'); await stage.forever()  # {version}"
        home.write("scenes/mine.py", scene("Mine", body, fields=f"transition = {transition}; opacity = 0.5"))

    write(1)
    async with home.serve() as served:
        await served.client.start("mine")
        await anyio.sleep(3)
        before, seen = served.daemon.engine.jobs["mine"].owner, set()
        served.daemon.engine.hardware.drivers["indicator"].port.taps.append(
            lambda _: seen.add(served.ma_now("status"))
        )
        write(2)
        await served.client.reload()
        seen.update(await served.record("status", 2.5, step=0.05))
        assert served.daemon.engine.jobs["mine"].owner is not before
        assert all(ma == pytest.approx((2.14, 0, 0), abs=0.15) for ma in seen), seen  # level 0.5, of 10 mA


@pytest.mark.parametrize("cause", ["a new board", "a replacement that fails"])
async def test_a_scene_that_has_to_start_again_does_not_fade_in_again(home, cause):
    body = "assert not self.bad; await stage.light('status').play('red')"
    home.write("scenes/mine.py", scene("Mine", body, fields="bad: bool = False; transition = 2"))
    home.write("board.toml", ONE_CHIP)
    async with home.serve() as served:
        await served.client.start("mine")
        await anyio.sleep(3)
        if cause == "a new board":
            home.write("board.toml", ONE_CHIP.replace("indicator", "other"))
            await served.client.reload()
        else:
            with pytest.raises(LumenError):
                await served.client.start("mine", {"bad": True})
        await anyio.sleep(0.1)
        assert served.ma_now("status") == (10, 0, 0)
