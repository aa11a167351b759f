"""Notices: by event, by the desktop's rules, by the screen, and in turns."""

import re
from itertools import groupby

import pytest

from lumen import Color, InputError
from lumen.testing import open_rig
from tests.daemon.home import ONE_CHIP

pytestmark = pytest.mark.anyio

RULES = [
    {"app": "Telegram*", "color": "blue"},
    {"app": "org.gnome.Fractal", "color": "red"},
    {"app": "chatty", "color": "green"},
    {"category": "transfer", "ignore": True},
]


async def notify(rig, app="", category="", urgency="normal", *, desktop="", done=False):
    name = "notification.done" if done else "notification"
    await rig.emit(name, app=app, desktop=desktop, category=category, urgency=urgency)


async def flashes(rig, seconds):
    """Of each flash on `status`, its milliseconds and the colour channels that are lit, as in "rb"."""
    lit = (
        "".join(c for c, ma in zip("rgb", row, strict=True) if ma)
        for row in await rig.record("status", seconds)
    )
    runs = [(channels, len(list(run))) for channels, run in groupby(lit) if channels]
    return [(channels, length) for channels, length in runs if length > 5]


async def colors(rig, seconds):
    return [channels for channels, _ in await flashes(rig, seconds)]


def notices(rig):
    return {claim.owner: claim for claim in rig.status().lights["status"].claims}


async def test_notices_stack_time_out_and_are_dismissed(rig):
    await rig.start(
        "notify",
        events={
            "Build": {"effect": "red", "priority": 90, "timeout": 5},
            "sync": {"effect": "blue", "timeout": 0},
        },
    )
    await rig.emit("sync")
    await rig.emit("build")
    assert rig.shows("status", "red")
    await rig.skip(3600)
    assert rig.shows("status", "blue")
    await rig.emit("sync.done")
    assert rig.is_dark()
    await rig.emit("message")
    assert rig.engine_of("status") == "program"
    await rig.emit("dismiss")
    assert rig.is_dark()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"events": {"build": {"effect": "blnk(red)"}}}, 'did you mean "blink"'),
        ({"rules": [{"app": "x", "light": "stauts"}]}, 'did you mean "status"'),
        ({"rules": [{"app": "x", "scene": "candel"}]}, 'did you mean "candle"'),
        ({"rules": [{"app": "x", "color": "red", "effect": "blue"}]}, "one of color, effect"),
        ({"rules": [{"feedback": "x", "urgency": "low"}]}, "two rules"),
        ({"rules": [{"application": "x"}]}, 'number 1: it has no key "application"'),
        ({"rules": [{"screen": "of"}]}, 'did you mean "off"'),
        ({"rules": [{"screen": ["off", "lokced"]}]}, 'did you mean "locked"'),
        ({"rules": [{"urgency": "high"}]}, "critical"),
    ],
)
async def test_a_bad_notice_is_refused_at_the_start(rig, settings, words):
    with pytest.raises(InputError, match=words):
        await rig.start("notify", **settings)


@pytest.mark.parametrize(
    ("data", "name", "effect", "priority"),
    [
        ({"app": "telegram desktop"}, "telegram", "blink(blue, on=0.1, off=2.9)", 40),
        (
            {"app": "Fractal", "desktop": "org.gnome.fractal"},
            "org-gnome-fractal",
            "blink(red, on=0.1, off=2.9)",
            40,
        ),
        ({"app": "telegram", "urgency": "critical"}, "telegram-critical", "blink(blue, on=0.1, off=2.9)", 70),
        ({"app": "telegram", "urgency": "low"}, "telegram-low", "blink(blue, on=0.1, off=2.9)", 40),
        ({"app": "chatty", "category": "call.incoming"}, "chatty-call-incoming", "blink(green, on=0.25)", 80),
        ({"category": "email.arrived"}, "email", "blink(teal, on=0.1, off=2.9)", 40),
        ({"urgency": "critical"}, "critical", "blink(red, on=0.1, off=2.9)", 70),
        ({"app": "anything"}, "other", "blink(dodgerblue, on=0.1, off=2.9)", 40),
    ],
)
async def test_each_setting_comes_from_the_first_rule_that_has_it(rig, data, name, effect, priority):
    await rig.start("notify", rules=RULES)
    await notify(rig, **data)
    ((owner, claim),) = notices(rig).items()
    assert (owner, claim.priority) == (f"notify/{name}", priority)
    assert rig.engine.parse(claim.effect) == rig.engine.parse(effect)


@pytest.mark.parametrize("data", [{"urgency": "low"}, {"category": "transfer.complete"}])
async def test_some_notifications_give_no_light(rig, data):
    await rig.start("notify", rules=RULES)
    await notify(rig, **data)
    assert not notices(rig)


async def test_rules_that_look_for_the_same_word_are_notices_of_their_own(rig):
    await rig.start("notify", rules=[{"app": "im", "color": "red"}, {"category": "im", "color": "blue"}])
    await notify(rig, app="im")
    await notify(rig, category="im.received")
    assert {"notify/im", "notify/im-2"} <= notices(rig).keys()


async def test_a_notification_blinks_on_the_chip_once_the_screen_is_off_until_it_is_unlocked(rig):
    await rig.start("notify", rules=RULES)
    await rig.start("charging")
    await rig.set_screen("on")
    await notify(rig, "telegram")
    assert notices(rig)["notify/telegram"].hidden.startswith("the screen is on")
    assert notices(rig)["charging"].hidden is None
    await rig.stop("charging")
    await rig.set_screen("off")
    assert (rig.engine_of("status"), await colors(rig, 7)) == ("program", ["b", "b", "b"])
    await rig.set_screen("locked")
    assert await colors(rig, 3) == ["b"]
    await rig.set_screen("on")
    await rig.set_screen("off")
    assert not notices(rig) and not await colors(rig, 4)


async def test_a_notice_stays_until_all_that_it_stands_for_are_closed(rig):
    await rig.start("notify")
    await notify(rig, "one")
    await notify(rig, "two")
    await notify(rig, "one")
    await notify(rig, "one", done=True)
    await rig.emit("feedback.done")
    assert list(notices(rig)) == ["notify/other"]
    await rig.emit("notification.done", app="Two")
    assert not notices(rig)


async def test_a_named_event_can_follow_the_screen_and_the_standard_ones_do_not(rig):
    await rig.start("notify", events={"build": {"effect": "red", "screen": "Off", "clear_on_unlock": True}})
    await rig.set_screen("locked")
    await rig.emit("message")
    await rig.emit("build")
    assert [name for name, claim in notices(rig).items() if claim.hidden] == ["notify-build"]
    await rig.set_screen("on")
    assert list(notices(rig)) == ["notify-message"]


async def test_waiting_notices_take_turns_in_one_program_while_the_host_sleeps(rig):
    await rig.start("notify", rules=RULES)
    for app in ("chatty", "org.gnome.fractal", "telegram"):
        await notify(rig, app)
    await rig.engine.rack.suspend()
    transfers = len(rig.transfers)
    assert await colors(rig, 17) == ["b", "r", "g"] * 2
    assert (rig.engine_of("status"), len(rig.transfers)) == ("program", transfers)


async def test_as_many_as_take_turns_by_default_fit_the_chip_in_any_colours(rig):
    pale = {"a": "#ff8040", "b": "#40ff80", "c": "#8040ff", "d": "#c0c0c0", "e": "#ffff40"}
    await rig.start("notify", rules=[{"app": app, "color": color} for app, color in pale.items()])
    for app in pale:
        await notify(rig, app)
    assert rig.engine_of("status") == "program"
    await rig.skip(10.5)
    for app in "edcbe":
        brightest = (await rig.record("status", 3)).max(axis=0)
        assert brightest == pytest.approx([10 * share for share in Color(pale[app]).linear], abs=0.2), app


@pytest.mark.parametrize("event", ["notification", "message"])
async def test_one_that_comes_every_second_leaves_the_others_their_turns_and_the_chip_alone(rig, event):
    await rig.start("notify", rules=[{"app": "chatty", "color": "red"}, {"timeout": 5}])
    await rig.emit(event)
    await notify(rig, "chatty")
    seen, transfers = set(), len(rig.transfers)
    for _ in range(7):
        await rig.emit(event)
        await notify(rig, "chatty")
        seen.update(await colors(rig, 1))
    assert (seen, len(rig.transfers)) == ({"r", "rgb"}, transfers)
    await rig.skip(5)
    assert "notify/chatty" not in notices(rig)


async def test_one_that_is_closed_stopped_or_hidden_leaves_the_turns(rig):
    await rig.start("notify", rules=[{"app": "chatty", "screen": "any"}, *RULES])
    for app in ("chatty", "org.gnome.fractal", "telegram"):
        await notify(rig, app)
    await rig.set_screen("on")
    assert set(await colors(rig, 9)) == {"g"}
    await rig.set_screen("off")
    await notify(rig, "telegram", done=True)
    assert set(await colors(rig, 9)) == {"g", "r"}
    await rig.stop("notify/chatty")
    assert set(await colors(rig, 9)) == {"r"}
    assert list(notices(rig)) == ["notify/org-gnome-fractal"]


async def test_steady_colours_and_quick_loops_each_get_two_seconds(rig):
    events = {"a": {"effect": "red"}, "b": {"effect": "blink(blue, on=0.25)", "priority": 35}}
    await rig.start("notify", events=events)
    await rig.emit("a")
    await rig.emit("b")
    seen = await flashes(rig, 3.95)
    assert [channels for channels, _ in seen] == ["r", "b", "b", "b", "b"]
    assert [length for _, length in seen] == pytest.approx([2000, 250, 250, 250, 250], abs=25)


async def test_an_urgent_notice_hides_the_turns_and_they_come_back(rig):
    await rig.start("notify", rules=RULES)
    await notify(rig, "telegram")
    await notify(rig, "org.gnome.fractal")
    await rig.emit("call")
    assert set(await colors(rig, 7)) == {"g"}
    await rig.emit("call.done")
    assert set(await colors(rig, 7)) == {"r", "b"}


async def test_with_one_turn_the_highest_shows_alone(rig):
    await rig.start("notify", turns=1)
    await rig.emit("message")
    await rig.emit("email")
    assert [name for name, claim in notices(rig).items() if not claim.hidden] == ["notify-message"]


async def test_status_says_who_takes_turns_and_stopping_the_turns_stops_them_all(rig):
    await rig.start("notify", rules=RULES)
    await notify(rig, "telegram")
    await rig.emit("email")
    assert {name: claim.hidden or claim.effect for name, claim in notices(rig).items()} == {
        "notify-turns-status": "in turn: notify/telegram, notify-email",
        "notify/telegram": "it takes its turn in notify-turns-status",
        "notify-email": "it takes its turn in notify-turns-status",
    }
    await rig.stop("notify-turns-status")
    assert not notices(rig)


async def test_notices_work_on_after_lumen_off(rig):
    await rig.start("notify", rules=RULES)
    for _ in range(2):
        await notify(rig, "telegram")
        await notify(rig, "chatty")
        assert set(await colors(rig, 7)) == {"g", "b"}
        rig.engine.off()
        await rig.skip(1)
        assert not notices(rig)


@pytest.mark.parametrize(
    ("app", "event", "seen"),
    [
        ("sm.puri.calls", "phone-missed-call", {"g"}),
        ("telegram", "message-missed-instant", {"b"}),
        ("telegram", "button-pressed", set()),
        ("any", "camera-shutter", {"r"}),
    ],
)
async def test_of_feedbackds_events_only_those_that_a_rule_names_give_light(rig, app, event, seen):
    await rig.start("notify", rules=[*RULES, {"feedback": "camera-*", "color": "red"}])
    await rig.emit("feedback", app=app, event=event)
    assert set(await colors(rig, 4)) == seen
    await rig.emit("feedback.done", app=app, event=event)
    assert not notices(rig)


async def test_a_rule_can_start_a_scene_which_keeps_its_own_priority(rig):
    rule = {"app": "clock", "scene": "low-battery color=blue", "timeout": 20, "light": "logo"}
    await rig.start("notify", rules=[rule])
    await rig.set_screen("on")
    await notify(rig, "clock")
    (claim,) = rig.status().lights["logo"].claims
    assert (claim.owner, claim.priority, bool(claim.hidden)) == ("low-battery", 60, True)
    assert re.match(r"blink\(blue", claim.effect)
    await rig.skip(21)
    assert "low-battery" not in rig.status().jobs
    await rig.start("low-battery")
    assert notices(rig)["low-battery"].hidden is None


async def test_a_board_with_no_status_light_passes_over_what_no_rule_places(tmp_path):
    (board := tmp_path / "board.toml").write_text(ONE_CHIP.replace("lights.status", "lights.lamp"))
    async with open_rig(board) as rig:
        await rig.start("notify", rules=[{"app": "x", "light": "lamp", "effect": "red"}])
        await notify(rig, "y")
        assert rig.is_dark()
        await notify(rig, "x")
        assert rig.shows("lamp", "red")
