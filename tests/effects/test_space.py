"""Palettes, and what each light of a group shows of an effect."""

import math

import pytest

from lumen import (
    Color,
    InputError,
    Palette,
    comet,
    cycle,
    delay,
    fade,
    gradient,
    paint,
    parse_effect,
    repeat,
    scale,
    sequence,
    solid,
    sparkle,
)
from lumen.effects.compose import as_effect
from lumen.effects.footprint import footprint
from lumen.effects.palette import PALETTES
from lumen.effects.places import places_at
from lumen.effects.spread import ends, share_at
from lumen.effects.text import parse_palette
from tests.effects.shares import share_of

RED, GREEN, BLUE, BLACK = map(Color, ("red", "green", "blue", "black"))


def shares(effect, count=4):
    return [share_of(effect, index, count) for index in range(count)]


def reds(effect, t, count=4):
    return pytest.approx([share.at(t).r for share in shares(effect, count)], abs=1e-6)


def test_a_palette_blends_between_evenly_spaced_colours():
    palette = Palette(["red", "green", "blue"])
    assert [palette.at(share) for share in (-1, 0.25, 0.5, 1, 7)] == [RED, (0.5, 0.5, 0), GREEN, BLUE, BLUE]
    assert palette.around(5 / 6) == pytest.approx((0.5, 0, 0.5))
    assert palette.around(-1e-20) == palette.around(3) == RED
    assert Palette("teal").at(0.7) == Color("teal")


@pytest.mark.parametrize("name", sorted(PALETTES.keys() - {"ice"}))
def test_a_named_palette_is_never_dark_or_grey_all_round_its_wheel(name):
    for color in (Palette(name).around(step / 100) for step in range(100)):
        assert max(color) > 0.6
        assert min(color) < 0.6 * max(color)


@pytest.mark.parametrize(
    "text", ["red,#08f", " Red , #0088FF", "[red, '#08f']", '["red", "#08f"]', "Palette((red, '#08f'))"]
)
def test_a_palette_is_read_as_it_is_typed(text):
    assert parse_palette(text) == Palette(["red", "#08f"]) == parse_palette(str(parse_palette(text)))


def test_the_forms_of_a_palette_in_effect_text_agree():
    texts = [
        "cycle(sunset)",
        "cycle('sunset', 8)",
        "Cycle(Palette('Sunset'), 8)",
        "\ufeffcycle(palette(SUNSET))",
    ]
    assert {parse_effect(text) for text in texts} == {cycle(Palette("sunset"), 8)}


@pytest.mark.parametrize(
    "text",
    [
        "cycle([red, '#08f'], 4, times=2)",
        "cycle([0.1, 0.5, 1])",
        "cycle(rainbow)",
        "gradient(ocean, duration=2)",
        "gradient([(0.1, 0.2, 0.3)], 3)",
        "comet([1, 0.5, 0], 4, 1.5, times=2)",
        "comet(Palette([0.1, 0.5, 1]))",
        "sparkle(candy, 3, seed=-7)",
        "[red, blink(blue), [comet(), 0.5]]",
        "[solid(0.2), 0.5, 1]",
        "sequence(repeat(comet(), times=2), delay(scale(gradient(fire, 2), 0.5, 2), 1))",
    ],
)
def test_the_text_of_an_effect_gives_it_back(text):
    effect = parse_effect(text)
    again = parse_effect(str(effect))
    assert (again, hash(again), str(again), shares(again)) == (
        effect,
        hash(effect),
        str(effect),
        shares(effect),
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("cycle(sunst)", 'did you mean "sunset"'),
        ("cycle('sunst')", 'no palette called "sunst"; did you mean "sunset"'),
        ("cycle([])", "a palette needs at least one colour"),
        ("cycle([red, sunset])", "is not a colour"),
        ("sunset", r"show cycle\(sunset\) or gradient\(sunset\)"),
        ("comet(red, tail=-1)", "tail is -1"),
        ("sparkle(rate=0)", "rate is 0"),
        ("paint(red)", "only in a scene"),
        ("[]", "a list has 1 to 512"),
        ("(1, 0.5, 0, 1)", "a colour has three levels"),
        ("[255, 0, 0]", "levels run from 0 to 1"),
        ("sequence(comet(), red)", r"never ends.*repeat\(\.\.\., times=\)"),
        ("chase(comet())", "the effect of one light"),
    ],
)
def test_a_mistake_is_named(text, message):
    with pytest.raises(InputError, match=message):
        parse_effect(text)


def test_a_list_gives_each_light_an_item_but_three_numbers_stay_one_colour():
    assert shares(as_effect(["red", fade(0, 1)]), 3) == [solid("red"), fade(0, 1), solid("red")]
    assert shares(as_effect(["red", "green", "blue"]), 1) == [solid("red")]
    assert reds(parse_effect("[0, 0.25, 0.5, 1]"), 0) == [0, 0.25, 0.5, 1]
    assert as_effect([1, 0, 0]) == as_effect((1, 0, 0)) == parse_effect("[1, 0, 0]") == solid("red")


def test_a_cycle_comes_back_to_its_first_colour():
    assert [cycle(["red", "blue"], 4).at(t) for t in (0, 2, 3, 4)] == [RED, BLUE, (0.5, 0, 0.5), RED]


def test_a_gradient_spans_the_group_by_distance():
    assert reds(gradient(["black", "red"]), 0, 5) == [0, 0.25, 0.5, 0.75, 1]
    assert share_at(gradient(["black", "red"]), places_at([(0, 0), (0.1, 0), (0.5, 0)])[1]).final.r == 0.2


def test_a_moving_gradient_flows_towards_the_last_light():
    flow = gradient([0, 0.25, 0.5, 1], period=4)
    assert reds(flow, 0) == [0, 0.25, 0.5, 1]
    assert reds(flow, 1) == [1, 0, 0.25, 0.5]


@pytest.mark.parametrize(("period", "last"), [(None, [0, 0.25, 0.5, 1]), (4, [1, 0, 0.25, 0.5])])
def test_a_gradient_with_a_duration_ends_where_it_has_got_to(period, last):
    effect = gradient([0, 0.25, 0.5, 1], period, duration=9)
    assert [share.duration for share in shares(effect)] == pytest.approx([9] * 4)
    assert reds(effect, 20) == last
    assert reds(sequence(effect, "red"), 9.1) == [1] * 4


def test_a_comet_has_its_tail_behind_it():
    assert reds(comet("red", period=4, tail=2), 0) == [1, 0, 0, 0.5]
    assert reds(comet("red", period=4, tail=2), 6) == [0, 0.5, 1, 0]
    assert reds(comet("red", period=4, tail=0), 1.01) == [0, 0, 0, 0]


def test_a_counted_comet_begins_and_ends_in_the_dark():
    effect = comet("red", period=4, times=2)
    assert ends(effect)
    assert reds(effect, 0) == [0, 0, 0, 0]
    assert reds(effect, 11) == [0, 0, 0, 0]
    assert [share.duration for share in shares(effect)] == pytest.approx([8, 9, 10, 11])


@pytest.mark.parametrize("effect", [comet(), comet(tail=9), sparkle(), gradient([0, 1], 2)], ids=str)
def test_on_a_single_light_it_still_moves(effect):
    levels = [share_of(effect, 0, 1).at(step / 200).r for step in range(1000)]
    assert min(levels) < 0.02
    assert max(levels) > 0.98


def test_each_light_sparkles_at_the_rate_and_at_moments_of_its_own():
    def glints(share):
        levels = [share.at(step / 100).r for step in range(601)]
        return tuple(step for step in range(600) if levels[step + 1] - levels[step] > 0.5)

    found = [glints(share) for seed in (0, 1) for share in shares(sparkle(rate=2, seed=seed))]
    assert {len(each) for each in found} == {12}
    assert len(set(found)) == 8
    assert shares(sparkle(seed=5)) == shares(sparkle(seed=5))


def test_the_composing_words_apply_to_each_light():
    lap = comet("red", period=4, tail=2)
    assert reds(scale(lap, 0.5, time=2), 4) == [0, 0.25, 0.5, 0]
    assert reds(delay(lap, 1), 0.9) == [0, 0, 0, 0]
    assert reds(delay(lap, 1), 3) == [0, 0.5, 1, 0]
    assert {(round(each.duration, 6), each.final) for each in shares(repeat(lap, 3))} == {(12, BLACK)}
    assert reds(sequence(repeat(lap, 1), [0.2, 0.4]), 5) == [0.2, 0.4, 0.2, 0.4]
    assert [ends(each) for each in (lap, repeat(lap, 1), sequence(repeat(lap, 1), "red"))] == [
        False,
        True,
        False,
    ]


def test_too_much_work_for_a_group_is_refused_before_it_is_done():
    long = parse_effect(f"sequence({'breathe(red, times=1), ' * 100}comet())")
    assert share_of(long, 0, 8).size > 4800
    with pytest.raises(InputError, match="for each of 512 lights"):
        share_of(long, 0, 512)


def test_the_footprint_counts_the_shares():
    effect = scale(gradient("ocean", 4), 0.5)
    bare, made = footprint(effect), shares(effect, 50)
    assert footprint(effect) > bare + footprint(*made)


PAINTERS = {
    "a wave": (lambda t, place: 0.5 + 0.5 * math.sin(math.tau * (t / 2 + place.share)), 40),
    "a saw": (lambda t, place: t / 2 % 1, 1),
    "jumps": (lambda t, place: "red" if 0.3333 <= t < 1.2345 else "blue", 3),
    "a pulse": (lambda t, place: 1 - abs(t - 1) * 4, 6),
    "hues": (lambda t, place: Color.from_hsv(t / 2 + place.x), 14),
}


@pytest.mark.parametrize("name", PAINTERS)
def test_a_painted_loop_has_few_ramps_and_stays_close_to_its_function(name):
    painter, most_ramps = PAINTERS[name]
    for loop, live in zip(shares(paint(painter, period=2), 2), shares(paint(painter), 2), strict=True):
        assert (loop.period, loop.intro) == (pytest.approx(2), ())
        assert loop.size <= most_ramps
        for t in (step / 1000 + 0.0002 for step in range(2000)):
            assert loop.at(t + 2) == pytest.approx(live.color_at(t), abs=0.01)


def test_the_dark_of_a_painted_loop_is_quite_dark():
    loop = share_of(paint(lambda t, place: max(t - 1, 0) ** 3, period=2), 0, 1)
    assert loop.at(0.99) == BLACK


def test_a_live_painting_can_be_scaled_and_put_off():
    live = share_of(sequence(solid("blue", 1), delay(scale(paint(lambda t, place: t), 0.5, time=2), 1)), 0, 1)
    assert [live.color_at(t) for t in (0.5, 1.5, 3)] == [BLUE, BLACK, Color(0.25)]


def test_a_painter_that_gives_no_colour_is_named():
    with pytest.raises(InputError, match='paint\'s function gave "None" at 0 s'):
        share_of(paint(lambda t, place: None, period=1), 0, 1)
