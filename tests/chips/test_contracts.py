from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings

from lumen import InputError, blink, breathe, fade
from lumen.chips import Ladder, LightPlan, Refusal, Wiring, Wish, choose
from lumen.chips.measure import Target, encode, levels_at
from lumen.chips.streaming import FRAME, frame_at, next_frame
from tests.effects.strategies import timelines
from tests.reference import error_points

LIGHT = Wiring("status", "chip", ("r", "g", "b"), 10)
LADDERS = [Ladder.of([(code, code * 10 / 15) for code in range(16)], 10)] * 3


def wish(**terms):
    return Wish(LIGHT, breathe(), **terms)


def test_a_ladder_has_no_rung_above_the_limit():
    ladder = Ladder.of([(0, 0), (1, 2.14041), (2, 2.14041), (3, 10), (4, 10.1)], 10)
    assert (ladder.codes, ladder.levels) == ((0, 1, 3), pytest.approx((0, 0.5, 1), abs=1e-5))
    assert [ladder.code(level) for level in (0.24, 0.26, 0.76)] == [0, 1, 3]


@pytest.mark.parametrize(
    ("program", "terms", "engine"),
    [
        (LightPlan("program", 2.4), {}, "program"),
        (LightPlan("program", 2.6), {}, "stream"),
        (LightPlan("program", 2.6), {"tolerance": 3}, "program"),
        (LightPlan("program", 0, period_error=5), {}, "stream"),
        (LightPlan("program", 9), {"engine": "program"}, "program"),
        (LightPlan("program", 9), {"native_only": True}, "program"),
    ],
)
def test_the_cheapest_engine_within_tolerance_wins(program, terms, engine):
    assert choose(wish(**terms), [LightPlan("stream", 0.5), program]).engine == engine


def test_a_plan_says_why_each_cheaper_engine_lost_and_when_it_is_poor():
    plan = choose(wish(), [LightPlan("stream", 6), LightPlan("pattern", 9), Refusal("static", "it moves")])
    assert plan.refusals == (
        ("static", "it moves"),
        ("pattern", "it would be off by 9.0 points, against 6.0 at best"),
    )
    assert "cannot show the effect well" in plan.notes[0]


def test_forcing_an_impossible_engine_names_the_possible():
    with pytest.raises(InputError, match="status cannot use the static engine: it moves; use stream"):
        choose(wish(engine="static"), [LightPlan("stream"), Refusal("static", "it moves")])


@pytest.mark.parametrize(("late", "points"), [(0.009, 0), (0.060, 10)])
def test_an_edge_may_be_ten_milliseconds_late(late, points):
    effect = blink("white", on=0.5, off=0.5)
    assert Target(effect).error(lambda t: levels_at(effect, t - late), 1) == pytest.approx(points, abs=0.21)


def test_a_slower_chip_is_judged_on_shape_and_its_period_reported():
    goal, slow = Target(breathe(period=4)), breathe(period=4.2)
    assert goal.error(lambda t: levels_at(slow, t), 4.2) == pytest.approx(0, abs=1e-6)
    assert goal.period_error(4.2) == pytest.approx(5)


@settings(max_examples=30)
@given(timelines)
def test_the_measure_agrees_with_the_plain_one(timeline):
    def shown(times):
        return np.abs(np.sin(times[:, None] * [3, 5, 7]))

    assert Target(timeline).error(lambda t: encode(shown(t)), timeline.span) == pytest.approx(
        error_points(timeline, shown, 1), abs=0.3
    )


@settings(max_examples=40)
@given(timelines)
def test_a_stream_wakes_for_every_change_and_for_nothing_else(timeline):
    frames = [frame_at(timeline, LADDERS, n * FRAME + 1e-5) for n in range(300)]
    changes = [n for n, (before, after) in enumerate(pairwise(frames), 1) if before != after]
    wakes, t = [], 1e-5
    while (t := next_frame(timeline, LADDERS, t)) < 299.5 * FRAME:
        wakes.append(round(t / FRAME))
    assert wakes == changes


def test_a_slow_fade_sleeps_between_its_steps():
    assert next_frame(fade("black", "white", 3600), LADDERS, 0) == pytest.approx(3600 * 0.2863 / 2, rel=0.01)
