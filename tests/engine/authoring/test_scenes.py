import subprocess
import sys
from datetime import time
from typing import Literal

import anyio
import pytest

from lumen import Color, Effect, InputError, Scene, Signal, blink, fade, follow, solid

pytestmark = pytest.mark.anyio


class LowBatteryLED(Scene):
    color: Color = Color("red")
    period: float = 2
    times: int | None = None
    loud: bool = False
    side: Literal["left", "right"] = "left"
    effect: Effect = solid("red")
    on: tuple[str, ...] = ()
    at: time = time(7)
    needs = ("status",)

    async def run(self, stage):
        stage.light("status").show(self.color)
        await stage.forever()


def scene(run, **attributes):
    return type("Sketch", (Scene,), {"run": lambda self, stage: run(stage), **attributes})()


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("color", "#00f", Color("blue")),
        ("period", ".5", 0.5),
        ("times", "3", 3),
        ("times", "none", None),
        ("loud", "Yes", True),
        ("side", "RIGHT", "right"),
        ("effect", "blink(red, on=1)", blink("red", 1)),
        ("on", "left, right", ("left", "right")),
        ("at", "6:30", time(6, 30)),
        ("priority", "-3", -3),
    ],
)
def test_parameters_are_read_from_text_by_their_type(key, text, value):
    assert getattr(LowBatteryLED(**{key: text}), key) == value


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        ({"colr": "red"}, 'low-battery-led has no parameter "colr"; did you mean "color"'),
        ({"color": "bleu"}, 'color cannot be "bleu".*did you mean "blue"'),
        ({"period": "soon"}, 'period cannot be "soon": expected float'),
        ({"period": "0,5"}, "decimal comma"),
        ({"period": "nan"}, "finite number"),
        ({"side": "rigth"}, 'did you mean "right"'),
        ({"priority": "high"}, "priority cannot be"),
    ],
)
def test_a_bad_parameter_is_named(given, advice):
    with pytest.raises(InputError, match=advice):
        LowBatteryLED(**given)


async def test_a_scene_can_be_moved_to_another_light(rig):
    await rig.start(LowBatteryLED(**{"lights.status": "ring"}))
    assert rig.shows("ring", "red")
    assert rig.is_dark("status")


async def test_a_scene_says_which_light_it_lacks(rig):
    with pytest.raises(InputError, match=r'needs a light "badge"; map it with lights\.badge=NAME'):
        await rig.start(scene(None, needs=("badge",)))


async def test_starting_a_scene_again_replaces_it(rig):
    await rig.start(LowBatteryLED())
    await rig.start(LowBatteryLED(color="blue"))
    assert rig.shows("status", "blue")
    assert len(rig.status().lights["status"].claims) == 1


@pytest.mark.parametrize("error", [ZeroDivisionError("oops"), SystemExit("oops")])
@pytest.mark.parametrize("beside", [False, True])
async def test_a_failing_scene_releases_its_lights_and_disturbs_no_other(rig, error, beside):
    async def fail():
        await anyio.sleep(1)
        raise error

    async def run(stage):
        stage.light("status").show("blue", priority=9)
        stage.light("ring").show("blue")
        stage.spawn(fail) if beside else await fail()
        await stage.forever()

    await rig.start(LowBatteryLED())
    assert await rig.failure(scene(run)) is error
    assert rig.shows("status", "red")
    assert rig.is_dark("ring")
    assert rig.status().jobs["sketch"].error == f"{type(error).__name__}: oops"


async def test_a_signal_with_a_bad_value_fails_the_scene_that_follows_it(rig):
    async def run(stage):
        stage.light("ring1").show(follow(Signal("bleu")))
        await stage.forever()

    assert 'no colour called "bleu"' in str(await rig.failure(scene(run)))


@pytest.mark.parametrize("light", ["status", "ring1", "backlight"])
async def test_play_returns_at_the_end_and_the_last_colour_stays(rig, light):
    ended = []

    async def run(stage):
        await stage.light(light).play(fade("black", "white", 2))
        ended.append(anyio.current_time())
        await stage.forever()

    await rig.start(scene(run))
    start = anyio.current_time()
    await rig.skip(10)
    assert ended == [pytest.approx(start + 2, abs=0.05)]
    assert (rig.shows(light, "white"), rig.engine_of(light)) == (True, "static")


async def test_a_play_that_is_cancelled_stops(rig):
    async def run(stage):
        with anyio.move_on_after(1):
            await stage.light("status").play("red")
        await stage.forever()

    await rig.start(scene(run))
    await rig.skip(1.1)
    assert rig.is_dark()


async def test_scenes_hear_events_and_take_their_children_with_them(rig):
    async def run(stage):
        async for event in stage.events("battery.*"):
            stage.start(LowBatteryLED(color=event.data["color"]))

    await rig.start(scene(run))
    await rig.emit("message", color="red")
    assert rig.is_dark()
    await rig.emit("Battery.Low", color="blue")
    assert rig.shows("status", "blue")
    await rig.stop("sketch")
    assert rig.is_dark()


async def test_a_sensor_is_read_only_while_someone_listens(rig):
    readings = []

    async def run(stage):
        async for lux in stage.lux:
            readings.append(lux)

    rig.set_lux(500)
    await rig.start(scene(run))
    await rig.skip(3)
    assert readings[-1] == pytest.approx(500, rel=0.1)
    await rig.stop("sketch")
    await rig.skip(3)
    rig.transfers.clear()
    await rig.skip(600)
    assert not rig.transfers
    assert rig.bench.simulators["panel"].in_standby(anyio.current_time())


async def test_asking_the_analog_pin_for_another_purpose_is_a_clear_error(rig):
    async def run(stage):
        await stage.temperature

    assert 'ase = "temperature"' in str(await rig.failure(scene(run)))


def test_the_vocabulary_loads_no_numpy():
    code = "import sys; from lumen import *; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
