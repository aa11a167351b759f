"""Scenes take `transition` and `opacity`, and plays `blend` too. Levels are worked out by hand from the manual."""

from typing import ClassVar

import pytest

from lumen import Color, InputError, Scene, blink
from lumen.engine.loading.listing import info_of

pytestmark = pytest.mark.anyio


class Red(Scene):
    priority = 10

    async def run(self, stage):
        stage.light("status").show("red")
        await stage.forever()


class Veil(Red):
    transition = 2
    opacity = 0.5


def near(*levels):
    return pytest.approx(levels, abs=0.04)


def levels(rig):
    return tuple(rig.color("status"))


@pytest.mark.parametrize(
    ("blend", "mix"),
    [
        ("over", (0.6, 0.6, 0.4)),
        ("add", (0.8, 1.0, 0.8)),
        ("max", (0.6, 0.8, 0.8)),
        ("multiply", (0.36, 0.56, 0.4)),
    ],
)
async def test_a_played_effect_mixes_with_what_lies_beneath(rig, blend, mix):
    await rig.play("status", "#66cccc")  # 0.4, 0.8, 0.8
    await rig.play("status", "#cc6600", opacity=0.5, blend=blend)  # 0.8, 0.4, 0
    assert levels(rig) == near(*mix)


@pytest.mark.parametrize(
    "scene",
    [Veil(), Red(transition=2, opacity=0.5), Red(Transition="2", opacity=".5")],
    ids=["class", "values", "text"],
)
async def test_a_scene_fades_in_to_its_opacity(rig, scene):
    assert (scene.transition, scene.opacity) == (2, 0.5)
    await rig.play("status", "blue")
    await rig.start(scene)
    await rig.skip(1)
    assert levels(rig) == near(0.25, 0, 0.75)
    await rig.skip(1.1)
    assert levels(rig) == near(0.5, 0, 0.5)


async def test_a_given_value_overrides_the_class(rig):
    await rig.start(Veil(transition=0, opacity=1))
    assert rig.shows("status", "red")


async def test_a_field_of_that_name_is_the_scenes_own(rig):
    class Mine(Red):
        transition: str = "wipe"
        opacity: float = 0.5

    scene = Mine(transition="slide", opacity=0.25)
    await rig.start(scene)
    assert (scene.transition, scene.opacity) == ("slide", 0.25)
    assert rig.shows("status", "red")
    assert [parameter.name for parameter in info_of(Mine).parameters] == ["transition", "opacity"]
    assert (info_of(Mine).transition, info_of(Mine).opacity) == (0, 1)


def test_a_required_field_of_that_name_is_still_required():
    class Mine(Red):
        opacity: float

    with pytest.raises(InputError, match="needs a value for opacity"):
        Mine()


@pytest.mark.parametrize(
    "own",
    ["wipe", 255, True, None, property(lambda _: 0.5), staticmethod(print)],
    ids=lambda own: type(own).__name__,
)
async def test_another_use_of_the_name_is_left_alone_and_the_word_can_still_be_given(rig, own):
    mine = type("Mine", (Red,), {"opacity": own})
    await rig.start(mine())
    assert rig.shows("status", "red")
    await rig.start(scene := mine(opacity=0.8))
    assert levels(rig) == near(0.8, 0, 0)
    assert scene.opacity == object.__new__(mine).opacity


async def test_what_a_scene_keeps_on_itself_is_its_own(rig):
    class Mine(Red):
        def __init__(self):
            self.opacity = 0.25
            super().__init__()
            self.transition = 3

    await rig.start(scene := Mine())
    assert rig.shows("status", "red")
    assert (scene.transition, scene.opacity) == (3, 0.25)


def test_a_listing_has_what_the_class_says():
    class Typed(Red):
        transition: ClassVar[float] = 0.5

    assert (info_of(Veil).transition, info_of(Veil).opacity, info_of(Veil).parameters) == (2, 0.5, ())
    assert info_of(Typed).transition == 0.5


async def test_what_a_scene_plays_has_its_opacity_and_only_an_endless_effect_its_transition(rig):
    class Player(Veil):
        async def run(self, stage):
            stage.play("status", "red", name="endless")
            stage.play("ring1", blink("red", on=3, times=1), name="finite")
            stage.play("ring2", Color("red"), name="plain", transition=0, opacity=1, blend="add")
            await stage.forever()

    await rig.play("ring2", "blue")
    await rig.start(Player())
    await rig.skip(1)
    assert levels(rig) == near(0.25, 0, 0)
    assert tuple(rig.color("ring1")) == near(0.5, 0, 0)
    assert rig.shows("ring2", "magenta")


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ({"transition": -1}, "transition"),
        ({"transition": float("nan")}, "transition"),
        ({"transition": "slow"}, "transition"),
        ({"opacity": 50}, "opacity"),
        ({"opacity": True}, "opacity"),
        ({"opacty": 0.5}, "did you mean .opacity"),
    ],
)
async def test_a_scene_with_a_bad_value_is_refused_and_the_running_one_stays(rig, words, complaint):
    job = await rig.start("charging")
    with pytest.raises(InputError, match=complaint):
        await rig.start("charging", **words)
    assert job.running


@pytest.mark.parametrize(
    "words", [{"transition": -1}, {"opacity": 1.5}, {"opacity": "half"}, {"blend": "screen"}]
)
async def test_a_play_with_a_bad_value_is_refused_and_the_running_one_stays(rig, words):
    await rig.play("status", "red", name="mine")
    with pytest.raises(InputError, match=next(iter(words))):
        rig.engine.play("status", "blue", name="mine", **words)
    await rig.settle()
    assert rig.shows("status", "red")


async def test_a_stop_with_a_bad_transition_stops_nothing(rig):
    job = await rig.start(Red())
    with pytest.raises(InputError, match="transition"):
        await rig.stop("red", transition=-1)
    with pytest.raises(InputError, match="transition"):
        job.stop(transition=float("inf"))
    assert job.running
