import re

import pytest

from lumen import InputError
from lumen.plugins.battery import Battery
from tests.plugins.supplies import kernel  # noqa: F401

pytestmark = pytest.mark.anyio


def in_force(rig):
    return rig.status().signals["profile"]


def hidden(rig, light="status"):
    return {claim.owner: claim.hidden for claim in rig.status().lights[light].claims}


def share(rig, light):
    return rig.ma(light)[0] / rig.engine.board.lights[light].max_ma


async def say(rig, **signals):
    for name, value in signals.items():
        rig.engine.signals.named(name).set(value)
    await rig.settle()


async def test_silent_hides_a_message_and_says_so_until_it_ends(rig):
    await rig.start("profiles")
    await rig.start("notify")
    await rig.start("charging")
    await rig.emit("profile", name="Silent")
    await rig.emit("message")
    assert not (await rig.record("status", 4, rate=50)).any()
    assert set(hidden(rig).values()) == {"muted by the profile silent"}
    await rig.emit("profile", name="normal")
    assert (await rig.record("status", 4, rate=50))[:, 2].any()


async def test_silent_lets_calls_alarms_and_a_low_battery_through(rig):
    await rig.start("profiles")
    await rig.start("notify")
    await rig.emit("profile", name="silent")
    for event in ("call", "alarm"):
        await rig.emit(event)
        assert (await rig.record("status", 1, rate=50)).any()
        await rig.emit("dismiss")
    await rig.start("low-battery")
    assert (await rig.record("status", 6, rate=50)).any()


@pytest.mark.parametrize("mapped", [{}, {"backlight": "logo", "flash": "left"}])
async def test_silent_leaves_the_screen_and_the_torch(rig, mapped):
    rig.engine.light_map = mapped
    await rig.start("profiles", silent={"dimmer": 0})
    await rig.emit("profile", name="silent")
    await rig.play("backlight", "white")
    await rig.start("torch", priority=0)
    assert not any(rig.is_dark(mapped.get(light, light)) for light in ("backlight", "flash"))


async def test_saver_dims_and_caps_and_closes_the_microphone(rig):
    await rig.start("profiles")
    await rig.play("status", "red", priority=1)
    await rig.play("backlight", "white")
    await rig.start("vu")
    assert rig.engine.audio.level.heard
    await rig.emit("profile", name="saver")
    assert [share(rig, "status"), share(rig, "backlight")] == pytest.approx([0.3, 0.5], abs=0.02)
    assert (hidden(rig, "ring1"), rig.engine.audio.level.heard) == (
        {"vu": "muted by the profile saver"},
        False,
    )
    await rig.emit("profile", name="auto")
    assert [share(rig, "status"), share(rig, "backlight")] == pytest.approx([1, 1], abs=0.02)


async def test_a_standard_profile_keeps_the_keys_that_are_not_given(rig):
    await rig.start("profiles", saver={"dimmer": 0.6})
    await rig.emit("profile", name="saver")
    await rig.play("status", "red")
    await rig.play("backlight", "white")
    assert [share(rig, "status"), share(rig, "backlight")] == pytest.approx([0.6, 0.5], abs=0.02)


async def test_limits_go_by_light_group_or_role_and_multiply_with_the_dimmer(rig):
    limits = {"dimmer": 0.5, "dim": {"ring": 0.8, "Ring2": 0.4, "keys": 0}, "cap": {"indicator": 0.1}}
    await rig.start("profiles", normal=limits)
    rig.engine.dimmer = 0.5
    await rig.play("all", "red", name="red")
    shares = [share(rig, light) for light in ("ring1", "ring2", "left", "status")]
    assert shares == pytest.approx([0.2, 0.1, 0.25, 0.1], abs=0.02)
    assert hidden(rig, "keys") == {"red": "held dark by the profile normal"}


CUSTOM = {
    "Film": {"mute": ["*"], "run": ["charging color=blue", "candle"]},
    "dinner": {"run": ["candle"]},
}


async def test_its_scenes_show_through_its_own_mute_and_end_with_it(rig):
    await rig.start("profiles", custom=CUSTOM)
    await rig.play("status", "red", priority=50)
    await rig.emit("profile", name="film")
    await rig.skip(2)
    candle = rig.engine.jobs["candle"]
    assert rig.shows("status", "blue", within=0.1)
    await rig.emit("profile", name="dinner")
    assert (rig.shows("status", "red"), "charging" in rig.engine.jobs, candle.running) == (True, False, True)


async def test_off_ends_only_its_scenes_and_choosing_it_again_brings_them_back(rig):
    await rig.start("profiles", custom=CUSTOM, rules=[{"profile": "saver", "battery": 10}])
    await rig.emit("profile", name="film")
    rig.engine.off()
    await say(rig, battery=5)
    await rig.play("status", "red")
    assert (rig.is_dark(), in_force(rig)) == (True, "film")
    await rig.emit("profile", name="film")
    assert {"candle", "charging"} <= rig.engine.jobs.keys()
    await rig.start("charging")  # someone else's now
    await rig.emit("profile", name="normal")
    assert ("candle" in rig.engine.jobs, "charging" in rig.engine.jobs) == (False, True)


async def test_one_notice_or_a_plugin_on_the_screen_can_be_muted_by_name(rig):
    await rig.start("profiles", normal={"mute": ["notify-message", "auto-brightness"]})
    await rig.start("auto-brightness")
    await rig.start("notify")
    await rig.emit("message")
    assert not (await rig.record("status", 4, rate=50)).any()
    await rig.emit("email")
    assert (await rig.record("status", 7, rate=50)).any()
    assert hidden(rig, "backlight") == {"auto-brightness": "muted by the profile normal"}


async def test_a_button_toggles_a_profile(rig):
    await rig.start("profiles")
    await rig.start("buttons", presses={"up": "emit profile.toggle name=silent"})
    for expected in ("silent", "normal", "silent"):
        await rig.press("up")
        assert in_force(rig) == expected


@pytest.mark.parametrize("data", [{}, {"name": "slient"}, {"name": ["silent"]}, {"name": "a\nb"}])
async def test_a_wrong_name_changes_nothing_and_is_answered(rig, data):
    await rig.start("profiles")
    await rig.emit("profile", name="saver")
    with rig.engine.events.subscribe("profile.answer") as answers:
        await rig.emit("profile", id="7", **data)
        answer = (await anext(answers)).data
    assert (answer["id"], in_force(rig)) == ("7", "saver")
    assert answer["error"].endswith("choose from normal, silent, saver or auto")


async def test_a_rule_follows_the_battery_with_hysteresis_and_the_charger(rig, kernel):  # noqa: F811
    await rig.start("profiles", rules=[{"profile": "saver", "battery": 20, "charger": False}])
    await rig.start(Battery(root=kernel.root))
    history = [(21, "normal"), (20, "saver"), (25, "saver"), (26, "normal"), (22, "normal"), (9, "saver")]
    for capacity, expected in history:
        kernel.battery(capacity=capacity)
        await kernel.announce(rig)
        assert in_force(rig) == expected
    assert rig.status().signals["profile.reason"] == "the battery has fallen to 20 % and the charger is out"
    for status, expected in (("Charging", "normal"), ("Discharging", "saver")):
        kernel.battery(status=status)
        await kernel.announce(rig)
        assert in_force(rig) == expected
    kernel.remove("BAT0")
    await kernel.announce(rig)
    assert in_force(rig) == "normal"


async def test_the_first_rule_wins_and_a_choice_by_hand_wins_over_all(rig):
    rules = [{"profile": "silent", "between": ["22:00", "7:00"]}, {"profile": "saver", "charger": False}]
    rig.set_time("2030-01-01 21:58")
    await rig.start("profiles", rules=rules)
    await say(rig, charger=False)
    assert in_force(rig) == "saver"
    await rig.skip(121)
    assert in_force(rig) == "silent"
    await rig.emit("profile", name="normal")
    await rig.skip(10 * 3600)
    assert in_force(rig) == "normal"
    await rig.emit("profile", name="auto")
    assert in_force(rig) == "saver"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"saver": {"dim": {"rnig": 0.5}}}, 'saver.dim: no light called "rnig"; did you mean "ring"'),
        ({"saver": {"cap": {"screens": 0.5}}}, "the roles are screen, keys"),
        ({"saver": {"cap": {"ring": 50}}}, "<= 1"),
        ({"silent": {"muet": []}}, 'no key "muet"; did you mean "mute"'),
        ({"custom": {"a": {"run": ["candel"]}}}, 'a.run: no scene called "candel"; did you mean "candle"'),
        ({"custom": {"a": {"run": ["candle colour=red"]}}}, 'no parameter "colour"'),
        ({"custom": {"a": {"run": ["candle", "Candle color=red"]}}}, "runs only once"),
        ({"custom": {"a": {"mute": ["notfiy"]}}}, 'a.mute: no scene or plugin called "notfiy"; did you mean'),
        ({"custom": {"a": {"spare": ["low-batery"]}}}, 'did you mean "low-battery"'),
        ({"custom": {"a": {"mute": ["auto-brightnes"]}}}, 'did you mean "auto-brightness"'),
        ({"custom": {"Auto": {}}}, "give it another name"),
        ({"rules": [{"profile": "quiet"}]}, 'rule 1: no profile called "quiet"; choose from normal, silent'),
        ({"rules": [{"profile": "saver", "between": ["22h", "7:00"]}]}, '"22h" is not a time of day'),
    ],
)
async def test_a_mistake_is_named_at_the_start(rig, settings, words):
    with pytest.raises(InputError, match=re.escape(words)):
        await rig.start("profiles", **settings)
