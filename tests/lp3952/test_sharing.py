"""RGB1 and RGB2 have one generator between them, and RGB_SEL pairs them in four ways only."""

import numpy as np
import pytest

from lumen.effects import parse_effect
from lumen.testing import open_rig
from tests.chips.test_handheld_effects import lap_error
from tests.lp3952.bench import FULL_MA, board, plans, register, writes
from tests.reference import error_points

pytestmark = pytest.mark.anyio

BREATH, BLINK, MUSIC = "breathe(amber, period=4)", "blink(green, on=0.1, off=0.9)", "audio_sync()"
WIRED = 'ase = "audio"'


@pytest.mark.parametrize(
    ("left", "right", "engines", "rgb_sel"),
    [
        (BREATH, BREATH, ["pattern", "pattern"], 0b00),
        (BLINK, BREATH, ["blink", "pattern"], 0b01),
        (BREATH, MUSIC, ["pattern", "audio-sync"], 0b10),
        (MUSIC, MUSIC, ["audio-sync", "audio-sync"], 0b11),
    ],
)
@pytest.mark.parametrize("priority", [-1, 1])
async def test_each_pairing_serves_both_lights_whichever_comes_first(left, right, engines, rgb_sel, priority):
    async with open_rig(board(WIRED)) as rig:
        await rig.play("left", left)
        await rig.play("right", right, priority=priority)
        assert [rig.engine_of("left"), rig.engine_of("right")] == engines
        assert register(rig, 0x0B) & 0b11 == rgb_sel


@pytest.mark.parametrize("order", [("left", "right"), ("right", "left")])
def test_the_higher_priority_gets_its_wish_and_the_other_says_what_it_gave_up(order):
    first, second = order
    both = plans(board(), **{first: BREATH, second: "breathe(white, period=8)"})
    alone = plans(board(), **{first: BREATH})[first]
    assert (both[first].motion, both[first].error, both[first].notes) == (alone.motion, alone.error, ())
    assert any(
        "gave up pattern" in note and f"priority goes to {first}" in note for note in both[second].notes
    )


def test_rgb1_falls_back_on_the_blink_engine():
    text = "blink(magenta, on=0.4, off=1.6)"
    assert plans(board(), right=BREATH, left=text)["left"].engine == "blink"


def test_there_is_no_pairing_for_audio_on_rgb1_beside_a_pattern_on_rgb2():
    both = plans(board(WIRED), right=BREATH, left=MUSIC)
    assert [plan.engine for plan in both.values()] == ["pattern", "stream"]
    assert "RGB_SEL" in dict(both["left"].refusals)["audio-sync"]


def test_two_lights_on_audio_sync_share_one_setting_and_say_so():
    both = plans(board(WIRED), left="audio_sync(mode='frequency')", right=MUSIC)
    assert both["left"].motion.sync_mode == 1 and any("one audio path" in n for n in both["right"].notes)


async def test_two_steady_colours_show_at_once():
    async with open_rig(board()) as rig:
        await rig.play("left", "cyan")
        await rig.play("right", "#ff8800")
        assert rig.shows("left", "cyan", within=0.001) and rig.shows("right", "#ff8800", within=0.005)


@pytest.mark.parametrize(
    ("name", "effect", "passing", "priority"),
    [
        ("right", BREATH, "white", 1),
        ("right", BREATH, BLINK, 1),
        ("right", BREATH, "heartbeat(blue)", -1),
        ("right", "rainbow(period=6)", "red", 1),
        ("left", BLINK, BREATH, 1),
        ("left", BLINK, "heartbeat(blue)", 1),
        ("left", BREATH, "blue", 1),
        ("left", BREATH, MUSIC, 1),
    ],
)
async def test_a_running_light_is_undisturbed_by_a_neighbour(name, effect, passing, priority):
    records = []
    for visited in (False, True):
        async with open_rig(board(WIRED)) as rig:
            await rig.play(name, effect)
            if visited:
                rig.engine.play(
                    "right" if name == "left" else "left", passing, duration=1.3, priority=priority
                )
            records.append(await rig.record(name, 3))
    assert records[0].any() and np.allclose(*records, atol=1e-6)


async def test_a_pattern_gets_the_generator_back_when_the_higher_priority_has_gone():
    async with open_rig(board()) as rig:
        await rig.play("right", "breathe(white, period=8)")
        job = await rig.play("left", BREATH, priority=1)
        assert rig.engine_of("left") == "pattern" != rig.engine_of("right")
        await rig.stop(job.name)
        assert rig.engine_of("right") == "pattern"
        assert (await rig.record("right", 8)).max(axis=0) == pytest.approx([FULL_MA] * 3)


async def test_dimming_by_a_quarter_changes_only_the_current():
    async with open_rig(board()) as rig:
        await rig.play("right", "blink(red, on=1)")
        writes(rig)
        rig.engine.dimmer = 0.5
        await rig.settle()
        assert writes(rig) == [(0x13, "10")]


@pytest.mark.parametrize(
    "effects",
    [
        {"right": BREATH, "left": "heartbeat(red)"},
        {"left": "#ff8800", "right": "#2080ff"},
        {"left": "#804020", "right": "breathe(white, period=1)"},
        {"left": "breathe(white, period=1)", "right": "heartbeat(white)"},
        {"left": BREATH, "right": "breathe(red, period=4)"},
        {"left": BREATH, "right": "white"},
    ],
)
async def test_the_second_light_has_the_error_that_its_plan_claims(effects):
    device, (first, second) = board(), effects
    plan, timeline = plans(device, **effects)[second], parse_effect(effects[second])
    async with open_rig(device) as rig:
        rig.engine.play(first, effects[first], priority=1)
        await rig.play(second, timeline)
        assert rig.engine_of(second) == plan.engine
        if timeline.span:
            span = plan.motion.seconds() if plan.engine == "pattern" else timeline.span
            errors = [await lap_error(rig, device.lights[second], timeline, span, 0)]
        else:
            rows = await rig.record(second, 20 * 0.196608, rate=50)
            errors = [error_points(timeline, lambda _, row=row: [row], FULL_MA) for row in rows]
    assert np.mean(errors) == pytest.approx(plan.error, abs=0.3)


@pytest.mark.parametrize("effect", ["gradient(sunset, period=4)", "comet(amber, 3)"])
async def test_equals_that_are_out_of_step_are_both_streamed_rather_than_one_starved(effect):
    async with open_rig() as rig:
        await rig.play("all", effect)
        shown = rig.engine.chips.runners["sides"].shown
        for name in ("left", "right"):
            plan, timeline = shown.plan.lights[name], shown.cues[name].timeline
            ma = await rig.record(name, timeline.period)
            error = error_points(timeline, lambda _, ma=ma: ma, FULL_MA)
            assert (plan.engine, plan.error) == ("stream", pytest.approx(error, abs=0.3)) and error < 2


async def test_a_steady_light_owns_up_to_the_restarts_for_its_streamed_neighbour():
    async with open_rig(board()) as rig:
        await rig.play("right", "blue", priority=1)
        await rig.play("left", "breathe(amber, 1.37)", engine="stream")
        claimed, ma = rig.status().lights["right"].error, await rig.record("right", 2.74, rate=20_000)
    assert 0.5 < 100 * np.mean(ma[:, 2] == 0) == pytest.approx(claimed, abs=0.2)
