"""A long text is parsed in pieces, and the work that any text can ask for is bounded."""

import ast
import random
import sys

import pytest

from lumen import InputError, keyframes, morse, parse_effect, scale
from lumen.effects import syntax
from lumen.effects.footprint import footprint
from lumen.effects.text import EFFECTS
from lumen.errors import opening

COLORS = [
    "red",
    "'#f80'",
    '"teal"',
    "0.5",
    "(1, .5, 0)",
    "[0,0,1,]",
    "'''blue'''",
    "'r' 'ed'",
    "Color(0, 1, 0)",
]
GAPS = [",", ", ", ",\n  ", ",\r\n", " , # it's [a comment, (really\n"]
SLIPS = [
    *"()[]{},'\"#=*:_\n\\",
    "rde",
    " x for x in y",
    "on=1,",
    "-",
    " 5ms",
    "'é',",
    "f'{a}'",
    "()",
    "1 2",
    "",
]


def random_text(chance, depth=0):
    def listed(items):
        return (
            "".join(item + chance.choice(GAPS) for item in items[:-1]) + items[-1] + chance.choice(["", ","])
        )

    roll = chance.random() + depth / 5
    if roll < 0.5:
        return f"sequence({listed([random_text(chance, depth + 1) for _ in range(chance.randint(1, 4))])})"
    if roll < 0.65:
        return f"scale({listed([chance.choice(['', 'effect=']) + random_text(chance, depth + 1), 'time=2'])})"
    if roll < 1.1:
        frames = listed([f"({t + 1}, {chance.choice(COLORS)})" for t in range(chance.randint(1, 12))])
        return chance.choice(["keyframes([{}])", "keyframes(frames=[{}], loop=False)"]).format(frames)
    return chance.choice([f"blink({chance.choice(COLORS)}, 1, 2, times=3)", r"morse('(a, \'b', red, 1, 1)"])


def outcome(text, piece_tokens, monkeypatch):
    monkeypatch.setattr(syntax, "PIECE_TOKENS", piece_tokens)
    try:
        effect = parse_effect(text)
    except InputError as error:
        return str(error)
    return effect, effect.text


@pytest.fixture
def parsed(monkeypatch):
    """How many nodes each call of `ast.parse` made."""
    sizes, parse = [], ast.parse

    def counting(*args, **options):
        tree = parse(*args, **options)
        sizes.append(sum(1 for _ in ast.walk(tree)))
        return tree

    monkeypatch.setattr(ast, "parse", counting)
    return sizes


@pytest.mark.parametrize("slips", [0, 1])
def test_pieces_give_the_effect_message_and_column_that_one_whole_parse_gives(slips, monkeypatch, parsed):
    cut, refused = 0, 0
    for seed in range(400):
        chance = random.Random(seed)
        text = random_text(chance)
        for _ in range(slips):
            at = chance.randrange(len(text))
            text = text[:at] + chance.choice(SLIPS) + text[at + chance.randint(0, 1) :]
        whole = outcome(text, sys.maxsize, monkeypatch)
        parsed.clear()
        assert outcome(text, chance.choice([3, 8, 20]), monkeypatch) == whole, text
        cut, refused = cut + (len(parsed) > 1), refused + isinstance(whole, str)
    assert cut > 200
    assert refused > 200 if slips else refused == 0


def test_a_mistake_far_into_a_long_list_is_found_where_it_is():
    frames = [f"({t}, red)" for t in range(3000)]
    for slip in ("(2500, rde)", "(2500, $)"):
        text = f"keyframes([{', '.join([*frames[:2500], slip, *frames[2501:]])}])"
        with pytest.raises(InputError, match=f"column {text.index(slip) + 8}:"):
            parse_effect(text)


def test_the_longest_list_is_never_parsed_at_once(parsed):
    frames = [(t, t % 2) for t in range(20_000)]
    assert parse_effect(f"keyframes({frames})") == keyframes(frames)
    assert max(parsed) < 1000


@pytest.mark.parametrize(
    "text",
    ["1+" * 50_000 + "1", "'' " * 50_000, "1," * 50_000, f"blink({'a=1,' * 50_000})", f"f'{'{a}' * 50_000}'"],
    ids=["sum", "strings", "no brackets", "keywords", "f-string"],
)
def test_what_cannot_be_cut_up_is_refused_unparsed(text, parsed):
    with pytest.raises(InputError, match="too long for one item"):
        parse_effect(text)
    assert not parsed


@pytest.mark.parametrize("wrapper", ["scale({})", "delay({}, 1)", "repeat({}, 1)", "sequence({})"])
def test_too_much_work_is_refused_before_it_is_begun(wrapper):
    made = []
    counted = {name: lambda *args, name=name: made.append(name) or EFFECTS[name](*args) for name in EFFECTS}
    part = f"morse('{'PARIS' * 200}', red, 0.1, 1)"
    for _ in range(21):
        part = wrapper.format(part)
    with pytest.raises(InputError, match="nest long effects less deeply"):
        parse_effect(f"sequence({', '.join([part] * 10)})", counted)
    assert made == ["morse"]


def test_the_most_keyframes_may_be_inside_four_other_calls():
    text = f"chase(repeat(delay(scale(keyframes({[(t, t % 2) for t in range(19_999)]}), 0.5), 1)))"
    assert parse_effect(text).timeline.period == 19_999
    with pytest.raises(InputError, match="100000 keyframes"):
        parse_effect(text.replace("scale(", "scale(scale(").replace("0.5)", "0.5))"))


def test_a_long_morse_text_stays_small_when_it_is_scaled_or_made_grey():
    long = morse("QUARTZ 1990 " * 83, "teal")
    assert max(map(footprint, (long, scale(long, 0.5), long.grey))) < 250_000


@pytest.mark.parametrize("value", [(), (1,), [1], ("a", [2.5, (None,)], ()), [(1, 2)] * 100, "text", 7])
@pytest.mark.parametrize("length", [0, 1, 7, 60])
def test_a_message_quotes_the_opening_of_a_value_as_python_writes_it(value, length):
    assert opening(value, length) == str(value)[:length]


def test_a_message_does_not_write_out_all_of_a_long_list():
    class Unwritable:
        __repr__ = None

    assert opening([[0] * 100 + [Unwritable()]], 8) == "[[0, 0, "
