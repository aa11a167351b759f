"""One job hides others, by name or by the state of the screen."""

import pytest

from lumen import InputError, Plugin, Scene, fade
from tests.daemon.conftest import home  # noqa: F401
from tests.daemon.home import scene

pytestmark = pytest.mark.anyio


async def stage_of(rig, name="Policy"):
    stages = []

    async def run(self, stage):
        stages.append(stage)
        await stage.forever()

    await rig.start(type(name, (Plugin,), {"run": run})())
    return stages[0]


def reasons(rig, light="status"):
    return {claim.owner: claim.hidden for claim in rig.status().lights[light].claims}


async def test_what_lies_beneath_a_muted_job_shows_and_status_says_why(rig):
    policy = await stage_of(rig)
    await rig.play("status", "blue", name="under")
    await rig.play("status", "red", name="my_alert", priority=10)
    policy.mute("My_Alert", because="it is bedtime")
    await rig.settle()
    assert rig.shows("status", "blue")
    assert reasons(rig) == {"my_alert": "it is bedtime", "under": None}
    policy.unmute("my-alert")
    await rig.settle()
    assert rig.shows("status", "red")


async def test_a_pattern_holds_for_later_jobs_within_its_priority_and_lights(rig):
    policy = await stage_of(rig)
    policy.mute("*", below=70, on=policy.lamps())
    await rig.play("status", "red", name="low", priority=69)
    await rig.play("logo", "red", priority=70)
    await rig.play("backlight", "white")
    assert rig.is_dark("status") and rig.shows("logo", "red") and not rig.is_dark("backlight")
    assert reasons(rig) == {"low": "muted by policy"}
    await rig.stop("policy")
    assert rig.shows("status", "red")


@pytest.mark.parametrize("name", ["parent", "charging", "candle", "parent/candle"])
async def test_a_job_is_found_by_its_own_name_its_scenes_or_its_parents(rig, name):
    policy, parent = await stage_of(rig), await stage_of(rig, "Parent")
    parent.start("charging")
    parent.present("candle")
    policy.mute(name)
    await rig.skip(1)
    claims = [claim for light in rig.status().lights.values() for claim in light.claims]
    muted = {claim.owner for claim in claims if claim.hidden == "muted by policy"}
    assert muted == {"parent": {"charging", "parent/candle"}, "charging": {"charging"}}.get(
        name, {"parent/candle"}
    )


async def test_a_muted_effect_keeps_its_time(rig):
    policy = await stage_of(rig)
    policy.mute("rise")
    await rig.play("ring1", fade("black", "white", 10), name="rise")
    await rig.skip(5)
    policy.unmute("rise")
    await rig.skip(0.05)
    assert rig.shows("ring1", 0.5)


class Shy(Scene):
    transition = 1

    async def run(self, stage):
        stage.only_with_screen("off", "dimmed")
        await stage.light("status").play("red")


@pytest.mark.parametrize(
    ("state", "lit"), [(None, True), ("off", True), ("dimmed", True), ("on", False), ("locked", False)]
)
async def test_a_scene_shows_only_with_the_screen_as_it_asks(rig, state, lit):
    rig.engine.signals["screen"].set("on")
    await rig.start(Shy())
    assert reasons(rig) == {"shy": "the screen is on, and it shows only with the screen off or dimmed"}
    await rig.set_screen(state)
    await rig.skip(2)
    assert rig.shows("status", "red" if lit else "black")


async def test_a_muted_scene_is_not_seen_to_fade_out(rig):
    await rig.set_screen("on")
    await rig.start(Shy())
    await rig.skip(2)
    await rig.stop("shy")
    assert not (await rig.record("status", 1.5)).any()


async def test_the_screens_rule_and_a_mute_are_undone_apart(rig):
    policy = await stage_of(rig)
    await rig.play("status", "red", name="it")
    await rig.set_screen("on")
    policy.only_with_screen("off", jobs="it")
    policy.mute("it", because="just so")
    await rig.set_screen("off")
    assert reasons(rig) == {"it": "just so"}
    await rig.set_screen("on")
    policy.unmute("it")
    assert reasons(rig)["it"].startswith("the screen is on")
    policy.only_with_screen("any", jobs="it")
    assert reasons(rig) == {"it": None}


@pytest.mark.parametrize("children", [True, False])
async def test_the_screens_rule_can_leave_alone_what_a_scene_has_started(rig, children):
    parent = await stage_of(rig, "Parent")
    parent.only_with_screen("off", children=children)
    parent.light("status").show("red")
    parent.play("logo", "red", name="child")
    await rig.set_screen("on")
    assert (rig.is_dark("status"), rig.is_dark("logo")) == (True, children)


async def test_a_wrong_state_is_named(rig):
    with pytest.raises(InputError, match='did you mean "off"'):
        (await stage_of(rig)).only_with_screen("of")


async def test_signals_tell_whether_a_job_runs_and_why_it_is_muted(rig):
    policy, running, muted = await stage_of(rig), [], []
    with policy.running("charging").listen(running.append), policy.muted("charging").listen(muted.append):
        await rig.start("charging")
        policy.mute("charging", because="its own")
        await rig.settle()
        (await stage_of(rig, "Other")).mute("char*", because="hush")
        await rig.settle()
        await rig.stop("charging")
    assert (running, muted) == ([False, True, False], [None, "hush", None])


@pytest.mark.parametrize(
    ("states", "unlockings"),
    [
        ("on dimmed on", 0),
        ("on off on", 1),
        ("on off locked off locked", 0),
        ("off locked on dimmed on", 1),
        ("off dimmed on", 1),
    ],
)
async def test_coming_back_to_a_lit_unlocked_screen_is_an_unlocking(rig, states, unlockings):
    heard = []
    with rig.engine.events.subscribe("screen.unlocked").listen(heard.append, None):
        for state in states.split():
            await rig.set_screen(state)
    assert len(heard) == unlockings


async def test_a_mute_has_no_gap_when_its_plugin_is_reloaded(home):  # noqa: F811
    body = "await stage.after(1); stage.mute('it'); await stage.forever()"
    home.write("plugins/hush.py", scene("Hush", body, "Plugin"))
    async with home.serve(plugins=("hush",)) as served:
        await served.record("status", 2)
        await served.client.play("status", "red", name="it")
        home.write("plugins/hush.py", scene("Hush", body, "Plugin", "priority = 1"))
        await served.client.reload()
        assert not any(map(any, await served.record("status", 8, step=0.1)))
