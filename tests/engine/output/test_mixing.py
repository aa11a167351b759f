"""Layers: what the simulator gives for a mix, and on which engine. Expected levels are worked out by hand."""

import pytest

from lumen import Color, Scene, Signal, follow
from tests.reference import breath

pytestmark = pytest.mark.anyio


def layers(rig, light="status"):
    return [(claim.owner, claim.share, claim.hidden) for claim in rig.status().lights[light].claims]


class Follows(Scene):
    def __init__(self, signal, **terms):
        super().__init__()
        self.signal, self.terms = signal, terms

    async def run(self, stage):
        stage.light("status").show(follow(self.signal, "red"), **self.terms)
        await stage.forever()


@pytest.mark.parametrize(
    ("blend", "levels"),
    [
        ("over", (0.5, 0.5, 0.5)),
        ("add", (0.9, 0.7, 0.6)),
        ("max", (0.8, 0.5, 0.5)),
        ("multiply", (0.48, 0.32, 0.18)),
    ],
)
async def test_steady_layers_are_one_static_write(rig, blend, levels):
    await rig.play("status", (0.8, 0.4, 0.2))
    await rig.play("status", (0.2, 0.6, 0.8), opacity=0.5, blend=blend, name="tint")
    assert rig.shows("status", levels, within=0.01)
    assert rig.engine_of("status") == "static"


async def test_a_tint_over_a_breath_runs_on_the_chip_and_keeps_its_phase(rig):
    await rig.play("status", "breathe(red)", name="breath")
    await rig.skip(1)
    await rig.play("status", "blue", opacity=0.25, name="tint")
    assert rig.engine_of("status") == "program"
    assert layers(rig) == [("tint", 0.25, None), ("breath", 0.75, None)]
    transfers = len(rig.transfers)
    for t in (1.5, 2, 2.5, 3, 3.5):
        await rig.skip(0.5)
        assert rig.shows("status", (0.75 * breath(t), 0, 0.25), within=0.04)
    assert len(rig.transfers) == transfers
    await rig.skip(1.5)
    await rig.stop("tint")
    assert rig.shows("status", (breath(5), 0, 0), within=0.05)


async def test_loops_with_a_short_common_period_run_on_the_chip(rig):
    await rig.play("status", "blink(red, on=0.5)")
    await rig.play("status", "blink(blue, on=1)", blend="add", name="top")
    assert rig.engine_of("status") == "program"
    await rig.skip(0.25)
    for color in ("magenta", "blue", "red", "black") * 2:
        assert rig.shows("status", color)
        await rig.skip(0.5)


async def test_loops_with_no_common_period_are_streamed_for_as_long_as_they_last(rig):
    await rig.play("status", "breathe(red, period=4)")
    await rig.play("status", "breathe(blue, period=3.14159)", blend="max", name="top")
    status = rig.status().lights["status"]
    assert status.engine == "stream"
    assert "do not repeat together" in status.notes[0]
    for t in range(7, 71, 7):
        await rig.skip(7)
        assert rig.shows("status", (breath(t), 0, breath(t, 3.14159)), within=0.04)


async def test_a_tinted_blink_that_a_generator_cannot_enter_midway_goes_to_the_chip_at_its_top(rig):
    await rig.play("left", "blink(red, on=0.5)")
    await rig.skip(0.37)
    await rig.play("left", 0.75, blend="multiply", name="shade")
    await rig.skip(1)
    assert rig.engine_of("left") in ("blink", "pattern")


async def test_a_finite_layer_is_gone_when_it_has_ended_dark(rig):
    await rig.play("status", "green")
    await rig.play("status", "blink(red, on=0.2, times=3)", opacity=0.5, name="top")
    await rig.skip(0.1)
    for color in [(0.5, 0.5, 0), (0, 0.5, 0)] * 3:
        assert rig.shows("status", color)
        await rig.skip(0.2)
    assert rig.shows("status", "green")
    assert len(layers(rig)) == 1


async def test_a_live_layer_is_mixed_with_a_timed_one(rig):
    level = Signal(0.0)
    await rig.play("status", "breathe(blue)")
    await rig.start(Follows(level, blend="add"))
    await rig.skip(1)
    assert rig.shows("status", (0, 0, 0.5))
    level.set(0.7)
    await rig.skip(1)
    assert rig.shows("status", (0.7, 0, 1))


@pytest.mark.parametrize(
    ("own", "above", "reason"),
    [
        ({"opacity": 0}, None, "its opacity is 0"),
        ({"blend": "multiply"}, None, "it changes nothing there with the blend multiply"),
        ({}, ("black", "multiply"), "top is newer"),
        ({}, ("white", "add"), "top is newer"),
        ({"blend": "add"}, ("breathe(blue)", "over"), "top is newer"),
    ],
)
async def test_a_layer_that_cannot_be_seen_is_not_listened_to(rig, own, above, reason):
    level = Signal(1.0)
    await rig.start(Follows(level, **own))
    if above:
        await rig.play("status", above[0], blend=above[1], name="top")
    assert not level.heard
    assert layers(rig)[-1][2].startswith(reason)


async def test_the_dimmer_and_a_cap_apply_to_the_mix(rig):
    class Cap(Scene):
        async def run(self, stage):
            stage.light("status").cap(0.3)
            await stage.forever()

    await rig.play("status", (0.5, 0, 0))
    await rig.play("status", (0.5, 0, 0), blend="add", name="top")
    rig.engine.dimmer = 0.5
    await rig.settle()
    assert rig.ma("status")[0] == pytest.approx(5, abs=0.1)
    await rig.start(Cap())
    assert 2.9 < rig.ma("status")[0] <= 3


async def test_a_limit_below_a_priority_holds_only_the_layers_that_it_names(rig):
    class Night(Scene):
        async def run(self, stage):
            stage.light("status").dim(0.1, below=50)
            await stage.forever()

    await rig.start(Night())
    await rig.play("status", "red")
    await rig.play("status", "blue", blend="add", priority=60, name="call")
    assert rig.ma("status") == pytest.approx((1, 0, 10), abs=0.1)


async def test_while_the_host_sleeps_the_chip_plays_the_layers_that_it_can(rig):
    await rig.play("status", "breathe(blue)")
    await rig.start(Follows(Signal(1.0), blend="add"))
    await rig.engine.rack.suspend()
    assert rig.engine_of("status") == "program"
    await rig.skip(2)
    assert rig.shows("status", "blue")
    rig.engine.rack.resume()
    await rig.skip(0.05)
    assert rig.shows("status", "magenta")


async def test_a_light_of_one_output_takes_the_brightest_channel_of_the_mix(rig):
    await rig.play("keys", "red")
    await rig.play("keys", "blue", opacity=0.25, name="top")
    assert rig.color("keys") == pytest.approx(Color(0.75), abs=0.01)


async def test_status_names_the_limit_on_layers(rig):
    for _ in range(17):
        await rig.play("status", "red", opacity=0.01)
    assert [hidden for *_, hidden in layers(rig)] == [None] * 16 + ["a light mixes only its top 16 layers"]


async def test_a_layer_that_multiplies_by_black_is_what_shows(rig):
    await rig.play("status", "red", name="lamp")
    await rig.play("status", "black", blend="multiply", name="shade")
    assert rig.is_dark()
    assert layers(rig) == [("shade", 1, None), ("lamp", 0, "shade is newer, at the same priority")]


@pytest.mark.parametrize("transition", [0, 0.7])
async def test_a_generator_whose_laps_are_off_keeps_in_step_with_the_streamed_lights_of_its_group(
    rig, transition
):
    await rig.play("all", "breathe(red, period=4)", transition=transition)
    await rig.skip(118)
    assert rig.status().lights["logo"].period_error > 1
    assert rig.engine_of("logo") == "pattern"
    assert rig.shows("ring1", "red")
    assert rig.shows("logo", "red", within=0.05)
