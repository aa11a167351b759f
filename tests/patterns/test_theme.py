"""feedbackd's themes, against what its source does with them."""

import ast
import json
import tomllib
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, seed
from hypothesis import strategies as st

from lumen import InputError, blink, parse_effect, solid
from lumen.effects.importers import notify_rules, parse_theme, scene_sources
from lumen.testing import open_rig
from tests.needs import program
from tests.patterns.importing import run_import, written

pytestmark = pytest.mark.usefixtures("folder")


def led(event, color="blue", **keys):
    return {"event-name": event, "type": "Led", "color": color, **keys}


def other(event, kind):
    return {"event-name": event, "type": kind}


def theme(parent=None, **profiles):
    profiles = [{"name": name, "feedbacks": feedbacks} for name, feedbacks in profiles.items()]
    return json.dumps(
        {"name": "mine", "profiles": profiles} | ({"parent-name": parent} if parent else {}), indent=1
    )


def save(path, text):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def colors(folder="scenes"):
    return {name[:-3]: text.split('solid("')[1].split('"')[0] for name, text in written(folder).items()}


@pytest.mark.parametrize(
    ("feedback", "effect", "priority"),
    [
        (led("e", "red", frequency=5000), blink("#ff0000", on=0.1, off=0.1), 40),
        (led("e", "green", frequency=500, priority=255), blink("#00ff00", on=1, off=1), 295),
        (led("e", "#00FFFF", frequency=0), solid("#00ffff"), 40),
        (led("e", "white", frequency=1) | {"max-brightness": 20}, blink("#333333", on=500), 40),
        (led("e", "Blue", frequency="1000", max_brightness=40.0), blink("#000066", on=0.5), 40),
        (other("e", "led"), solid("white"), 40),
    ],
)
def test_colour_frequency_brightness_and_priority(feedback, effect, priority):
    (pattern,), notes = parse_theme(theme(silent=[feedback]), "f")
    assert (parse_effect(pattern.effect), pattern.priority, notes) == (effect, priority, [])


@pytest.mark.anyio
async def test_a_scene_blinks_on_the_chip_at_its_frequency_whatever_the_file_is_called():
    save("led.ini", "// mine\n" + theme(silent=[led("phone-missed-call", frequency=3000)]))
    run_import("led.ini")
    async with open_rig(folders=["scenes"]) as rig:
        await rig.start("phone-missed-call")
        lit = (await rig.record("status", 3.9))[:, 2] > 0
        rises = np.flatnonzero(np.diff(1 * lit) > 0)[-10:]
        assert np.diff(rises) == pytest.approx([333] * 9, abs=7)
        assert lit[rises[0] : rises[-1]].mean() == pytest.approx(0.5, abs=0.02)
        assert rig.engine_of("status") == "program"


@pytest.mark.anyio
@pytest.mark.parametrize("light", ["status", "ring2"])
async def test_the_printed_rules_make_the_scenes_answer_the_bridges_events(light):
    text = theme(silent=[led("phone-missed-call", "red", priority=9), led("X-Acme.Ping[1]", "#00ffff")])
    printed = run_import("-", "--light", light, input=text).stdout
    settings = tomllib.loads(printed[printed.index("[[") :])["plugins"]["notify"]
    async with open_rig(folders=["scenes"]) as rig:
        await rig.start(rig.engine.catalog.plugin("notify")(**settings))
        rig.engine.signals["screen"].set("off")
        for name, event, color in [
            ("feedback", "phone-missed-call", "red"),
            ("feedback", "x-acme.ping[1]", "red"),
            ("feedback.done", "phone-missed-call", "cyan"),
            ("feedback.done", "x-acme.ping[1]", "black"),
        ]:
            await rig.emit(name, app="org.gnome.calls", event=event)
            await rig.skip(1)
            assert rig.shows(light, color), (name, event)


@pytest.mark.parametrize(
    ("profile", "expected", "note"),
    [
        ("full", {"a": "red", "b": "blue", "c": "green"}, '"a" in silent: a louder profile has a light'),
        ("quiet", {"a": "blue", "b": "blue", "c": "green"}, '"a" in full: that profile is louder than quiet'),
        ("Silent", {"a": "blue", "b": "blue"}, '"c" in quiet: that profile is louder than silent'),
    ],
)
def test_a_profile_has_the_lights_of_the_quieter_ones(profile, expected, note):
    text = theme(
        silent=[led("a"), led("b")], full=[led("a", "red"), other("b", "Sound")], quiet=[led("c", "green")]
    )
    assert note in run_import("-", "--profile", profile, input=text).stderr
    assert colors() == expected


def test_a_devices_theme_gets_the_lights_of_the_installed_default(monkeypatch):
    program("fbcli", "feedbackd")
    monkeypatch.delenv("XDG_DATA_DIRS")
    save("acme,phone.json", theme("default", quiet=[other("button-pressed", "VibraRumble")]))
    run_import("acme,phone.json")
    assert {"phone_missed_call.py", "message_missed_sms.py"} < set(written())
    assert 'blink("red", on=0.1)' in written()["battery_caution.py"]


def test_a_theme_replaces_and_removes_what_its_parents_have():
    save("share/feedbackd/themes/default.json", theme(silent=[led("a"), led("b"), led("c"), led("d")]))
    save(
        "share/feedbackd/themes/acme,phone.json", theme("default", silent=[led("b", "red"), led("c", "red")])
    )
    save("mine.json", theme("$device", silent=[led("c", "green"), other("d", "Dummy")]))
    run_import("mine.json", "-o", "desktop")
    assert colors("desktop") == {"a": "blue", "b": "blue", "c": "green"}
    save("compatible", "acme,phone-1.2\0acme,phone\0")
    assert "acme,phone.json: inherits from" in run_import("mine.json").stderr
    assert colors() == {"a": "blue", "b": "red", "c": "green"}


def test_a_parent_beside_the_file_comes_first_and_a_cycle_ends():
    save("config/feedbackd/themes/base.json", theme(silent=[led("b")]))
    save("there/base.json", theme("mine", silent=[led("b", "red")]))
    save("there/mine.json", theme("base", silent=[led("a")]))
    assert 'base.json: skipped its parent "mine"' in run_import("there/mine.json").stderr
    assert colors() == {"a": "blue", "b": "red"}


@pytest.mark.parametrize("parent", ["absent", "there/base", "nul\0", "x" * 5000, "\ud800"], ids=range(5))
def test_a_parent_that_is_no_themes_name_is_named_and_costs_nothing_else(parent):
    save("there/base.json", theme(silent=[led("b")]))
    save("mine.json", theme(parent, silent=[led("a")]))
    assert "skipped its parent" in run_import("mine.json").stderr
    assert colors() == {"a": "blue"}


def test_endless_parents_are_refused():
    with pytest.raises(InputError, match="more than 10 parents"):
        parse_theme(theme("a"), "f", find_parent=lambda _: (theme("a"), "g"))


@pytest.mark.parametrize(
    ("profiles", "note"),
    [
        ({"full": [other("a", "Sound"), other("b", "Sound")]}, 'type "Sound", which is not Led: "a", "b"'),
        ({"full": [other("a", "Torch")]}, 'type "Torch"'),
        ({"loud": [led("a")]}, 'skipped the profile "loud"'),
        ({"full": [led("a", "flash")]}, "not for an indicator"),
        ({"full": [led("a", "bleu")]}, 'did you mean "blue"'),
        ({"full": [led("a", [0, 0, 1])]}, "color is"),
        ({"full": [led("a", frequency=-1)]}, 'frequency is "-1"'),
        ({"full": [led("a", frequency=0.5)]}, 'frequency is "0.5"'),
        ({"full": [led("a", frequency=True)]}, "frequency is"),
        ({"full": [led("a", frequency=float("nan"))]}, "frequency is"),
        ({"full": [led("a", priority=256)]}, "from 0 to 255"),
        ({"full": [led("a", max_brightness=101)]}, "from 1 to 100"),
        ({"full": [led("a\nb")]}, 'feedback 1: it has no "event-name"'),
        ({"full": [led("a" * 101)]}, "up to 100 characters"),
        ({"full": [{"event-name": "a"}]}, '"a": it has no "type"'),
        ({"full": ["a"]}, 'item 1 of "feedbacks"'),
        ({"full": led("a")}, '"feedbacks": it is not a list'),
        ({"silent": [led("kept", "red"), led("kept")]}, "has it again"),
        ({"silent": [led("kept"), other("kept", "Sound")]}, 'type "Sound"'),
        ({"silent": [led("kept", duty=10)]}, 'skipped "duty"'),
        ({"silent": [led("kept", "#00f")]}, "feedbackd would show white"),
    ],
)
def test_what_is_left_out_is_named_and_costs_no_other_light(profiles, note):
    (pattern,), (found,) = parse_theme(theme(**{"silent": [led("kept")]} | profiles), "f")
    assert note in found and (pattern.name, pattern.effect) == ("kept", 'solid("blue")')


def test_strange_keys_are_named_and_comments_are_not():
    text = '/* { */ {"url": "http://x", // "\n"profiles": [{"name": "full", "level": 1}]}'
    _, notes = parse_theme(text, "f")
    assert notes == [
        'f: skipped "url": not known in a theme',
        'f: the profile full: skipped "level": not known in a theme',
    ]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ('{\n/* a\nb */ "profiles": [}', [], "standard input:3:19: not valid JSON"),
        ('{"profiles": [],\n}', [], "2:1: not valid JSON: remove the comma"),
        ("```json\n" + theme(full=[led("a")]), [], "1:1: not valid JSON"),
        ("\n", [], "is empty"),
        ('{"version": 1}', [], "not a feedbackd theme"),
        ('[{"profiles": []}]', [], "not a feedbackd theme"),
        ('{"profiles": ' + "[" * 5000, [], "nested too deeply"),
        ('{"profiles": ' + "9" * 5000 + "}", [], "too many digits"),
        (theme(5), [], "parent-name is"),
        (theme(full=[other("a", "Sound")]), [], "no pattern that lumen can use"),
        (theme(full=[led(f"e{number}") for number in range(1001)]), [], "more than 1000"),
        (theme(full=[led("a")]), ["--profile", "quite"], 'did you mean "quiet"'),
        (theme(full=[led("a")]), ["--color", "red"], "standard input is a feedbackd theme"),
    ],
    ids=range(13),
)
def test_a_mistake_is_explained_and_writes_nothing(text, options, message):
    assert message in run_import("-", *options, input=text, code=2).stderr
    assert not Path("scenes").exists()


_EVENTS = st.sampled_from(["a*", "[a]", "a?", 'a"""', "a\\", "a\\n", "{0}", "import", "é"]) | st.text(
    min_size=1
)


@seed(1)
@given(st.lists(_EVENTS, max_size=4))
def test_an_events_name_stays_text_in_the_scene_and_its_rule_matches_it_alone(events):
    patterns, _ = parse_theme(theme(full=[led(event) for event in [*events, "ab"]]), "f")
    rules = tomllib.loads(notify_rules(patterns))["plugins"]["notify"]["rules"]
    sources = scene_sources(patterns, "status").values()
    for pattern, rule, source in zip(patterns, rules, sources, strict=True):
        assert [each for each in patterns if fnmatchcase(each.feedback, rule["feedback"])] == [pattern]
        _, scene = ast.parse(source).body
        assert scene.body[0].value.value == f"{pattern.origin}." and len(scene.body) == 5


_VALUES = st.recursive(
    st.sampled_from([None, True, -1, 0, 7, 1e99, "", "Led", "full", "red", "#12345", "\x1b"]),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["name", "feedbacks"]), inner)
    ),
    max_leaves=4,
)
_KEYS = st.sampled_from(["event-name", "type", "color", "frequency", "max-brightness", "priority", "\x1b"])


@seed(2)
@given(st.dictionaries(_KEYS, _VALUES, max_size=2), _VALUES)
def test_whatever_a_theme_holds_what_comes_out_can_be_played(keys, profile):
    text = json.dumps({"profiles": [profile, {"name": "full", "feedbacks": [led("a") | keys]}]})
    patterns, notes = parse_theme(text, "f")
    assert (patterns or notes) and all(note.isprintable() for note in notes)
    assert all(parse_effect(pattern.effect) for pattern in patterns)
