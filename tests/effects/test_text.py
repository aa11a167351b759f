import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lumen import InputError, audio_sync, blink, breathe, keyframes, parse_effect, program, solid
from lumen.effects.text import EFFECTS
from tests.needs import shared


@pytest.mark.parametrize(
    ("text", "effect"),
    [
        ("solid(teal)", solid("teal")),
        ("teal", solid("teal")),
        ("#ff8800", solid("#ff8800")),
        ("0.5", solid(0.5)),
        (" Blink(RED, On=0.1, off=0.9)\n", blink("red", 0.1, 0.9)),
        ("breathe(colour='#ff8800', period=4)", breathe("#ff8800", 4)),
        ("keyframes([(0, black), (2, Color('red'))], loop=true)", keyframes([(0, 0), (2, "red")], loop=True)),
        ("program(r='037F 4D00', log=True)", program([0x037F, 0x4D00], log=True)),
        ("audio_sync(mode='Frequency', gain=-6)", audio_sync("frequency", gain=-6)),
    ],
)
def test_text_means_what_the_python_call_does(text, effect):
    assert parse_effect(text) == effect
    assert parse_effect(effect.text) == effect


def test_the_benchmark_effects_all_read():
    lines = [line for line in shared("data/effects.txt").read_text().splitlines() if line[0] != "#"]
    assert len({parse_effect(line) for line in lines}) == 30


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("blnk(red)", 'column 1: no effect called "blnk"; did you mean "blink"'),
        ("blink(rde)", 'column 7: no colour called "rde"; did you mean "red"'),
        ("breathe(red, perod=2)", 'no argument "perod"; did you mean "period"'),
        ("fade(red)", r"write fade\(a, b, duration\)"),
        ("blink(#ff0000)", "needs quotes"),
        ("blink(red, on=0,5)", "decimal comma"),
        ("blink(red, on=100ms)", "plain numbers of seconds"),
        ("blink(red, on=1, ON=2)", "given twice"),
        ("blink(red, on=nan)", "not a usable number"),
        ("blink(red, on=1e999)", "on is inf"),
        ("blink(red", "never closed"),
        ("breathe", "needs its brackets"),
        ("follow(level)", "only in a scene"),
        ("", "empty"),
        ("blink(red, on=2**99)", "only effects, colours, numbers"),
        ("__import__('os').getcwd()", "only effects, colours, numbers"),
        pytest.param("repeat(" * 50 + "red" + ")" * 50, "nest 24 deep", id="deep"),
        pytest.param("-" * 100_000 + "1", "too deeply nested", id="signs"),
        pytest.param("red" * 200_000, "500000 characters", id="long"),
        pytest.param("blink(red, times=0x" + "f" * 9000 + ")", "too large", id="huge"),
    ],
)
def test_a_mistake_says_where_and_how_to_mend_it(text, advice):
    with pytest.raises(InputError, match=advice):
        parse_effect(text)


NUMBERS = ["0", "1", "0.5", "-1", "1e-9", "1e308", "7", "1j"]
OTHERS = ["red", "None", "True", "''", "'SOS'", "'#f80'", "'40FF'", "'auto'", "()", "b'x'", "..."]
atoms = st.sampled_from(NUMBERS + OTHERS)
keys = st.sampled_from(
    ["", "", "", "on=", "times=", "period=", "loop=", "time=", "r=", "gain=", "step=", "*", "**"]
)
calls = st.recursive(
    atoms,
    lambda inner: st.builds(
        lambda name, args: f"{name}({', '.join(key + value for key, value in args)})",
        st.sampled_from([*EFFECTS, "Color", ""]),
        st.lists(st.tuples(keys, inner), max_size=3),
    ),
)


@settings(max_examples=400)
@given(calls | st.text())
def test_any_text_is_an_effect_or_a_clear_refusal(text):
    effect = None
    with contextlib.suppress(InputError):
        effect = parse_effect(text)
    assert effect is None or parse_effect(effect.text) == effect
