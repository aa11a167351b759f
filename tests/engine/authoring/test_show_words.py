"""What shows are built from: choosing lights, painting a signal, recent events, and a signal of effects."""

from contextlib import contextmanager

import pytest

from lumen import InputError, Scene, Signal, paint, recent
from lumen.board import parse_board
from lumen.effects.places import Place, places_at
from lumen.testing import open_rig

pytestmark = pytest.mark.anyio

PHONE = """
version = 1
chips.panel = { type = "lp39542", bus = "sim", r_rgb = 5600, r_flash = 1200 }
lights.east = { chip = "panel", outputs = ["r1", "g1", "b1"], position = [1, 0.5] }
lights.main = { chip = "panel", outputs = "wled1_4", position = [0.5, 0.5] }
lights.cam = { chip = "panel", outputs = "flash", position = [0.5, 0] }
lights.west = { chip = "panel", outputs = "wled5_6", position = [0, 0.5] }
groups = { all = ["east", "cam", "main", "west"], bright = ["main", "cam"] }
"""


async def start(rig, work):
    """Run `work(stage)` as a scene that stays, and return its stage."""
    stages = []

    class Sketch(Scene):
        async def run(self, stage):
            stages.append(stage)
            await work(stage)
            await stage.forever()

    await rig.start(Sketch())
    await rig.skip(0.05)
    return stages[0]


async def nothing(stage):
    pass


def names(group):
    return [light.name for light in group]


async def test_lamps_are_never_a_screen_or_a_flash():
    async with open_rig(parse_board(PHONE)) as rig:
        stage = await start(rig, nothing)
        assert names(stage.lamps()) == names(stage.lamps("absent")) == ["west", "east"]
        assert names(stage.lamps("all")) == ["east", "west"]
        assert names(stage.lamps().where(lambda light: light.is_rgb)) == ["east"]
        assert not stage.lamps("bright")
        stage.lamps("bright").show(paint(lambda t, place: 1))
        await rig.skip(0.1)
        assert rig.is_dark()


@pytest.mark.parametrize(
    ("positions", "radii"),
    [
        ([(0.2, 0.9)], [0]),
        ([(0, 0), (1, 1)], [0, 0]),
        ([(0, 1), (0.1, 1), (0.2, 1), (0.3, 1), (0.4, 1)], [1, 0.5, 0, 0.5, 1]),
        ([(0, 0), (1, 0), (0.5, 0.5), (0, 1), (1, 1)], [1, 1, 0, 1, 1]),
        ([(0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)], [1, 0, 0, 1]),  # a ring counts as a row
    ],
)
def test_radius_runs_from_the_innermost_light_to_the_outermost(positions, radii):
    assert [place.radius for place in places_at(positions)] == pytest.approx(radii)
    assert [Place.in_row(index, 5).radius for index in range(5)] == [1, 0.5, 0, 0.5, 1]


async def test_a_painter_of_a_signal_is_called_only_when_that_changes(rig):
    level, times = Signal(0.0), []

    def meter(t, place, value):
        times.append(t)
        return "red" if place.index < value else "black"

    async def work(stage):
        stage.light("ring").show(paint(meter, signal=level))

    await start(rig, work)
    times.clear()
    await rig.skip(2)
    assert not times
    level.set(2)
    await rig.skip(0.1)
    assert [rig.shows(f"ring{n}", "red") for n in (1, 2, 3, 4)] == [True, True, False, False]
    assert times == pytest.approx([2.05] * 4, abs=0.05)


async def test_a_painter_of_a_signal_that_raises_fails_its_scene(rig):
    class Broken(Scene):
        async def run(self, stage):
            await stage.light("ring").play(paint(lambda t, place, value: 1 / value, signal=Signal(0)))

    assert isinstance(await rig.failure(Broken()), ZeroDivisionError)


def test_mistakes_are_named():
    with pytest.raises(InputError, match="not both"):
        paint(lambda t, place, value: 0, 2, signal=Signal(0))
    with pytest.raises(InputError, match=r"0\.5.* is not one"):
        paint(lambda t, place, value: 0, signal=0.5)
    with pytest.raises(InputError, match="no brackets"):
        recent(iter([]), 1)


async def test_recent_events_age_and_then_the_signal_rests(rig):
    values = []

    async def work(stage):
        with recent(lambda: stage.events("knock.*"), 1).listen(values.append):
            await stage.forever()

    await start(rig, work)
    rig.engine.events.emit("knock.first", {})
    await rig.skip(0.4)
    rig.engine.events.emit("knock.second", {})
    await rig.skip(0.3)
    assert [event.name for _, event in values[-1]] == ["knock.second", "knock.first"]
    assert [age for age, _ in values[-1]] == pytest.approx([0.3, 0.7], abs=0.021)
    await rig.skip(5)
    assert values[0] == values[-1] == ()
    assert len(values) == pytest.approx(1.4 * 50, abs=4)


async def test_play_each_shows_each_effect_and_listens_only_while_it_is_seen(rig):
    @contextmanager
    def source(signal):
        signal.set("red")
        yield

    effects = Signal(source=source)
    await start(rig, lambda stage: stage.light("ring").play_each(effects))
    assert rig.shows("ring", "red")
    await rig.play("ring1", "white", priority=5, name="corner")
    effects.set("blue")
    await rig.skip(0.1)
    assert rig.shows("ring2", "blue")
    await rig.play("ring", "white", priority=5, name="cover")
    await rig.skip(0.1)
    assert not effects.heard
    await rig.stop("cover")
    await rig.skip(0.1)
    assert effects.heard and rig.shows("ring2", "red")
