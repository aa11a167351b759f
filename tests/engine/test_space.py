"""Effects of a group, on the real engine and the simulators."""

import asyncio
import itertools

import pytest

from lumen import InputError, Scene, comet, follow, paint, repeat
from lumen.board import parse_board
from lumen.board.planning import plan_effect
from lumen.effects import parse_effect
from lumen.engine.output.mixing import shares
from lumen.testing import open_rig

pytestmark = pytest.mark.anyio

ROW = parse_board(
    "version = 1\n"
    + "".join(
        f'chips.c{n} = {{ type = "lp5521", bus = "sim", address = {0x32 + n} }}\n'
        f'lights.l{n} = {{ chip = "c{n}", outputs = ["r", "g", "b"], position = [{x}, 0.5] }}\n'
        for n, x in enumerate([1, 0, 0.25])
    )
)


def doing(work):
    class Doing(Scene):
        async def run(self, stage):
            work(stage)
            await stage.forever()

    return Doing()


@pytest.mark.parametrize(
    "text", ["comet(orange)", "cycle(sunset)", "gradient(tropical, 5)", "sparkle(amber)"]
)
async def test_each_lp5521_runs_its_part_alone(text):
    plans = plan_effect(ROW, "all", parse_effect(text))
    assert all(
        light.engine == "program" and light.error < 1
        for plan in plans.values()
        for light in plan.lights.values()
    )
    async with open_rig(ROW) as rig:
        await rig.play("all", text)
        await rig.skip(1)
        rig.transfers.clear()
        seen = await rig.record("all", 8, rate=20)
        assert (seen.max(axis=0) - seen.min(axis=0))[::3].min() > 1
        assert not rig.transfers


async def test_a_comet_passes_the_lights_by_their_positions():
    async with open_rig(ROW) as rig:
        await rig.play("all", comet("red", period=3))
        await rig.skip(2.8)
        brightest = (await rig.record("all", 3, rate=100))[:, ::3].argmax(axis=0) / 100 - 0.2
        assert list(brightest) == pytest.approx([0, 0.5, 2], abs=0.06)


async def test_a_counted_loop_ends_and_lets_go(rig):
    job = await rig.play("ring", repeat(comet(period=1), times=2))
    await rig.skip(1.9)
    assert not rig.is_dark("ring")
    await rig.skip(0.2)
    assert rig.is_dark()
    assert not job.running


async def test_a_list_may_hold_colours_text_and_live_effects(rig):
    await rig.start(
        doing(
            lambda stage: stage.light("ring").show(
                ["red", "solid(blue)", (0, 1, 0), follow(stage.signal("x"))]
            )
        )
    )
    rig.engine.signals["x"].set("yellow")
    await rig.skip(0.1)
    assert [str(rig.color(f"ring{n}")) for n in (1, 2, 3, 4)] == ["red", "blue", "green", "yellow"]


async def test_a_group_is_indexed_like_a_list_and_knows_its_role_and_position(rig):
    stages = []
    await rig.start(doing(stages.append))
    ring, everything = stages[0].light("ring"), stages[0].light("all")
    assert (ring[0].name, ring[-1].name, ring[1:3].name) == ("ring1", "ring4", "ring[1:3]")
    assert [light.name for light in ring[::-2]] == ["ring4", "ring2"]
    assert (ring.role, everything.role, everything[1].role) == ("accent", None, "keys")
    assert (everything[0].position, ring.position) == ((0, 0.5), pytest.approx((0.86, 0.47)))
    for key in (4, -5, slice(4, None)):
        with pytest.raises(IndexError, match="count from 0 to 3"):
            ring[key]


async def test_a_live_painting_is_streamed(rig):
    await rig.play("ring", paint(lambda t, place: t / 4 * place.share))
    await rig.skip(2)
    assert rig.engine_of("ring4") == "stream"
    assert rig.shows("ring4", 0.5)
    assert rig.is_dark("ring1")


async def test_a_painted_loop_runs_on_the_chips():
    async with open_rig(ROW) as rig:
        await rig.play("all", paint(lambda t, place: "red" if t < 1 + place.x else "blue", period=3))
        await rig.skip(4.5)
        assert [rig.engine_of(name) for name in ROW.lights] == ["program"] * 3
        assert rig.shows("l0", "red")
        assert rig.shows("l1", "blue")


async def test_the_loop_turns_while_a_painting_is_sampled_and_a_replaced_one_is_dropped(rig, monkeypatch):
    monkeypatch.setattr(shares, "_SLICE", 0)
    calls = itertools.count()

    class Impatient(Scene):
        async def run(self, stage):
            stage.light("ring").show(paint(lambda t, place: next(calls) % 2 / 100, period=60))
            for _ in range(50):
                await asyncio.sleep(0)
            stage.light("ring").show("red")
            await stage.forever()

    await rig.start(Impatient())
    await rig.skip(1)
    assert 10 < next(calls) < 100
    assert rig.shows("ring", "red")


@pytest.mark.parametrize("period", [None, 2])
async def test_a_painter_that_raises_fails_its_scene(rig, period):
    effect = paint(lambda t, place: 1 / (t < 1), period)
    assert isinstance(
        await rig.failure(doing(lambda stage: stage.light("ring").show(effect))), ZeroDivisionError
    )
    assert rig.is_dark()


async def test_a_played_painting_that_fails_at_once_is_refused(rig):
    with pytest.raises(InputError, match="paint's function failed: ZeroDivisionError"):
        await rig.play("ring", paint(lambda t, place: 1 / t, period=1))
