"""The importers, against the formats' own descriptions."""

import ast
from contextlib import suppress

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from lumen import Color, Scene, blink, program, solid
from lumen.effects import parse_effect
from lumen.effects.importers import Pattern, parse_mce, parse_trigger, scene_sources
from lumen.errors import InputError


def only(group, line):
    (pattern,), notes = parse_mce(f"[{group}]\nPatternX={line}\n", "f.ini")
    assert not notes
    return pattern


@pytest.mark.parametrize(
    ("group", "fields", "effect"),
    [
        ("LEDPatternNJoyRX48", "4080c000;0000;027f02ff;", program(r="4080c000", b="027f02ff", log=True)),
        ("LEDPatternNJoyRX44", "0000;0000;0000", solid("black")),
        ("LEDPatternNJoyRM696", "407f0000", program("407f0000", "407f0000", "407f0000", log=True)),
        ("LEDPatternNJoyRM696", "e040407f", program(r="e040407f", log=True)),
        ("LEDPatternMonoRX34", "250;2000;15", blink("white", on=0.25, off=2)),
        ("LEDPatternMonoRX34", "1500;0;5", solid("#555555")),
        ("LEDPatternMonoRX34", "0;100;15", solid("black")),
        ("LEDPatternHybris", "0;0;001f1f  # dim", solid("#001f1f")),
        ("LEDGenericSoftware", "255;128;0;50;950", blink("#ff8000", on=0.05, off=0.95)),
        ("LEDGenericSoftware", "0;0;255;0;500", solid("blue")),
        ("LEDPatternHybris", "0x1F4 ; 0764 ; ff", blink("blue", on=0.5, off=0.5)),
    ],
)
def test_each_group_has_its_own_fields(group, fields, effect):
    assert parse_effect(only(group, f"30;1;0;{fields}").effect) == effect


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("PatternA=1;1;0;5;5", "has 5 fields"),
        ("PatternA=256;1;0;5;5;5", 'priority is "256"'),
        ("PatternA=1;1;-3;5;5;5", "timeout"),
        ("PatternA=1;1;0;5;5;16", "from 0 to 15"),
        ("PatternA=1;1;0;0,5;5;5", 'on_ms is "0,5"'),
        ("PatternB=1;1;0;5;5;5", "line 4 has it again"),
        ("CombinationA=PatternA;PatternB", "combines"),
        ("PatternA", "NAME=FIELD"),
    ],
)
def test_a_bad_line_is_skipped_with_its_place_and_costs_no_other(line, reason):
    patterns, (note,) = parse_mce(f"# a\n[LEDPatternMonoRX34]\n{line}\nPatternB=9;1;0;5;5;5", "f.ini")
    assert note.startswith("f.ini:3: skipped") and reason in note
    assert [(pattern.name, pattern.priority) for pattern in patterns] == [("B", 91)]


@pytest.mark.parametrize("words", ["40f", "40fg", "4000" * 17])
def test_a_program_that_mce_would_refuse_is_skipped(words):
    patterns, notes = parse_mce(f"[LEDPatternNJoyRM696]\nPatternA=1;1;0;{words}", "f.ini")
    assert not patterns and len(notes) == 1


_WORDS = st.lists(st.integers(1, 0xFFFF), min_size=1, max_size=16)


@seed(1)
@given(
    st.lists(st.tuples(st.integers(0, 255), st.integers(0, 999), _WORDS, _WORDS, _WORDS), max_size=4),
    st.data(),
)
def test_any_mce_patterns_keep_their_words_their_rank_and_their_timeouts(entries, data):
    lines = [
        f"Pattern{index} = {priority};3;{timeout};"
        + ";".join("".join(map("{:04x}".format, each)) for each in rgb)
        for index, (priority, timeout, *rgb) in enumerate(entries)
    ]
    text = "\n# Pattern=no\n".join(["[Other]", "Pattern=1", "[LEDPatternNJoyRX44]", *lines])
    patterns, notes = parse_mce(data.draw(st.sampled_from([text, text.upper(), text.lower()])), "f.ini")
    assert len(notes) == 1 and '"other"' in notes[0].lower()
    assert [(100 - each.priority, each.timeout or 0, parse_effect(each.effect)) for each in patterns] == [
        (priority, timeout, program(*rgb, log=True)) for priority, timeout, *rgb in entries
    ]


_GROUPS = st.sampled_from(
    [f"[LEDPattern{name}]" for name in ("NJoyRX44", "MonoRX34", "Hybris", "NJoyRM696", "")]
)
_FIELDS = st.sampled_from(["0", "1", "7", "09", "0x", "4000", "86400000", "9" * 12, "", "²"]) | st.text(
    max_size=4
)
_ENTRIES = st.builds(
    "{}=1;1;{}".format, st.text(max_size=8), st.lists(_FIELDS, min_size=2, max_size=4).map(";".join)
)


@seed(2)
@given(_GROUPS, st.lists(_GROUPS | _ENTRIES | st.text(max_size=10), max_size=8))
def test_whatever_an_ini_file_holds_what_comes_out_can_be_played(group, lines):
    patterns, notes = parse_mce("\n".join([group, *lines]), "f.ini")
    assert all(note.isprintable() for note in notes)
    assert all(parse_effect(pattern.effect) for pattern in patterns)


def level(pattern, t):
    return parse_effect(pattern.effect).at(t).brightness


def test_the_kernel_documentations_examples():
    ramp, square = (
        parse_trigger(text, "f", "x") for text in ("0 1000 255 2000", "0 1000 0 0 255 2000 255 0")
    )
    assert [level(ramp, t) for t in (0, 0.5, 1, 2, 3, 4)] == pytest.approx([0, 0.5, 1, 0.5, 0, 1])
    assert [level(square, t) for t in (0, 0.99, 1.01, 2.99, 3.01)] == [0, 0, 1, 1, 0]


@seed(3)
@settings(max_examples=60)
@given(
    st.lists(st.tuples(st.integers(0, 100), st.integers(0, 120)), min_size=2, max_size=8).filter(
        lambda pairs: any(ms for _, ms in pairs)
    ),
    st.sampled_from([" ", "\n", " \t "]),
    st.sampled_from([-1, 2, 5]),
)
def test_any_trigger_pattern_goes_where_the_kernel_would_take_it(pairs, gap, repeat):
    text = gap.join(str(number) for pair in pairs for number in pair)
    timeline = parse_effect(
        parse_trigger(text, "f", "x", color="red", max_brightness=100, repeat=repeat).effect
    )
    t = period = sum(ms for _, ms in pairs) / 1000
    for index, (brightness, ms) in enumerate(pairs):
        target = pairs[(index + 1) % len(pairs)][0] if ms >= 50 else brightness
        if ms:
            expected = Color((0.75 * brightness + 0.25 * target) / 100, 0, 0)
            assert timeline.at(t + ms / 4000) == pytest.approx(expected, abs=0.5 / 255 + 1e-9)
        t += ms / 1000
    assert timeline.duration == (None if repeat == -1 else pytest.approx(repeat * period))


@seed(4)
@given(st.lists(_FIELDS, max_size=6).map(" ".join))
def test_only_input_errors_escape_from_a_trigger_pattern(text):
    with suppress(InputError):
        assert parse_effect(parse_trigger(text, "f", "x").effect).period


_NAMES = (
    st.sampled_from(["None", "scene", "Stage", "test", "os", "a_b", "aB", "9", '"""', "\\", "{0}"])
    | st.text()
)


@seed(5)
@given(st.lists(_NAMES, min_size=1, max_size=4), _NAMES)
def test_names_stay_text_in_the_python(names, light):
    sources = scene_sources([Pattern(name, 'solid("red")', f"from {name}") for name in names], light)
    assert len({title.lower() for title in sources}) == len(names)
    for name, (title, source) in zip(names, sources.items(), strict=True):
        assert [type(node) for node in ast.parse(source).body] == [ast.ImportFrom, ast.ClassDef]
        exec(source, module := {})
        assert Scene in module[title].__bases__ and module["Scene"] is Scene
        assert module[title].__doc__ == f"from {name}." and module[title].needs == (light,)
