import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lumen import (
    Color,
    InputError,
    blink,
    breathe,
    chase,
    delay,
    fade,
    heartbeat,
    keyframes,
    morse,
    parse_effect,
    program,
    rainbow,
    repeat,
    scale,
    sequence,
    solid,
)
from tests.effects.strategies import timelines

RED, BLUE, BLACK = Color("red"), Color("blue"), Color("black")
moments = st.integers(0, 20_000).map(lambda ms: ms / 1000 + 0.00012345)  # never on a jump


def test_blink_is_lit_and_then_dark_for_ever():
    effect = blink("red", on=0.1, off=0.9)
    assert [effect.at(t) for t in (0, 0.099, 0.1, 0.999, 1, 3600.05)] == [RED, RED, BLACK, BLACK, RED, RED]
    assert (effect.period, effect.duration) == (1, None)


def test_a_million_blinks_are_no_larger_than_ten():
    many = blink("red", on=0.25, off=0.25, times=1_000_000)
    assert many.intro.size == blink("red", times=10).intro.size == 2
    assert many.duration == 500_000
    assert [many.at(t) for t in (499_999.6, 499_999.9, 500_001)] == [RED, BLACK, BLACK]
    assert many.after(123_456.1).intro.size <= 6


def test_breathe_follows_a_raised_cosine():
    effect = breathe("white", period=4)
    for ms in range(0, 4000, 7):
        assert effect.at(ms / 1000).r == pytest.approx((1 - math.cos(math.tau * ms / 4000)) / 2, abs=0.0025)


def test_fade_interpolates_levels_and_ends_at_its_last_frame():
    effect = fade("red", "blue", duration=2)
    assert (effect.at(0.5), effect.at(9), effect.duration) == ((0.75, 0, 0.25), BLUE, 2)


def test_heartbeat_has_two_pulses_a_beat():
    effect = heartbeat("red", bpm=120)
    lit = "".join("#" if effect.at(ms / 1000).r else " " for ms in range(500))
    assert (effect.period, len(lit.split())) == (pytest.approx(0.5), 2)


def test_rainbow_passes_the_primaries():
    assert [rainbow(6).at(t) for t in (0, 2, 4)] == [RED, Color("green"), BLUE]


def test_morse_keeps_the_standard_timing():
    effect = morse("Paris", "red", dot=1)
    marks = "".join("=" if effect.at(t + 0.5).r else "." for t in range(50))
    assert marks == "=.===.===.=...=.===...=.===.=...=.=...=.=.=......."
    assert effect.period == 50  # the standard word is 50 dots long


def test_two_keyframes_at_one_time_make_a_jump():
    effect = keyframes([(0, "black"), (0.5, "red"), (0.5, "blue"), (2, "black")], loop=True)
    assert effect.at(0.25) == (0.5, 0, 0)
    assert (effect.at(0.5), effect.at(2.5), effect.period) == (BLUE, BLUE, 2)


def test_a_jump_at_the_last_keyframe_is_the_colour_that_stays():
    assert keyframes([(0, "red"), (1, "red"), (1, "blue")]).at(5) == BLUE


def test_composition():
    effect = sequence(delay(solid("red", 1), 2), scale(repeat(blink("blue", 1, 1), times=2), 0.5, 2), "red")
    assert [effect.at(t) for t in (1, 2.5, 4, 6, 8, 99)] == [BLACK, RED, (0, 0, 0.5), BLACK, (0, 0, 0.5), RED]
    assert effect.duration is None


def test_chase_lags_each_member_and_keeps_a_plain_loop():
    third = chase(blink("red", on=0.25, off=0.75)).member(2, 4)
    assert [third.at(t) for t in (0.1, 0.6, 0.8)] == [BLACK, RED, BLACK]
    assert not third.intro
    assert chase(fade("red", "blue", 1), step=0.5).member(3, 4).duration == 2.5


@given(timelines, moments, moments)
def test_what_is_left_plays_as_the_whole_would(timeline, skipped, t):
    assert timeline.after(skipped + 0.0002).at(t) == pytest.approx(
        timeline.at(skipped + 0.0002 + t), abs=0.05
    )


@given(timelines, moments)
def test_grey_is_the_brightest_channel(timeline, t):
    assert timeline.grey.at(t) == pytest.approx((max(timeline.at(t)),) * 3, abs=1e-6)


@given(timelines, moments)
def test_the_text_form_plays_the_same(timeline, t):
    assert parse_effect(timeline.text) == timeline
    assert parse_effect(timeline.labelled("").text).at(t) == pytest.approx(timeline.at(t), abs=1e-6)


@pytest.mark.parametrize(
    ("make", "advice"),
    [
        (lambda: blink(on=0), "on is 0, but must be from 0.001"),
        (lambda: breathe(period=-1), "period is -1"),
        (lambda: breathe(period=math.nan), "period is nan"),
        (lambda: fade("red", "blue", math.inf), "duration is inf"),
        (lambda: blink(times=2.5), "whole number"),
        (lambda: keyframes([(1, "red"), (0.5, "blue")]), "put them in order"),
        (lambda: keyframes([(0, "red")]), "the last keyframe's time is 0"),
        (lambda: keyframes((t, "red") for t in range(10**9)), "20000 keyframes"),
        (lambda: morse("snö"), 'no "Ö"'),
        (lambda: sequence(blink(), "red"), "never ends"),
        (lambda: repeat(program(r="40FF")), "timed effects only"),
        (lambda: repeat(blink(times=10**6), 10**6), "a year at most"),
        (lambda: program(r="40F"), "four digits to a word"),
        (lambda: program(r="0000" * 17), "holds 16"),
    ],
)
def test_a_bad_argument_is_named(make, advice):
    with pytest.raises(InputError, match=advice):
        make()


def test_grey_may_have_more_keyframes_than_an_effect_is_allowed():
    colors = Color("red"), Color("blue")
    longest = keyframes([(index, colors[index % 2]) for index in range(10_100)], loop=True)
    assert (longest.grey.loop.size, longest.grey.at(0.5).brightness) == (20_198, 0.5)
