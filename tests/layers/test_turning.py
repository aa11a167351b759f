"""The compilers take what mixing makes: loops that start anywhere, loops under a tint, and loops after a fade."""

import numpy as np
import pytest

from lumen import Color, blink, breathe, heartbeat, keyframes, rainbow, sequence
from lumen.board import load_board
from lumen.chips import Wish
from lumen.chips.lp3952 import blinking, patterns
from tests.lp5521.bench import loaded, plan_of
from tests.reference import error_points, srgb_level

LOOPS = [breathe("white"), breathe("amber", 2), blink("amber", 0.1, 0.9), heartbeat("orange", 70), rainbow(3)]


def sampled(color_at, seconds, ramps, loop):
    return keyframes([(t, color_at(t)) for t in np.linspace(0, seconds, ramps + 1).tolist()], loop=loop)


def on_the_chip(effect):
    """The plan for an LP5521, the simulator's error, and its levels in the first millisecond."""
    plan = plan_of(effect)
    light = plan.lights["status"]
    assert light.engine == "program"
    simulator, start = loaded(plan)
    first = srgb_level(loaded(plan)[0].sample(start + np.arange(10) / 10_000) / 10)
    span = light.lead_in + light.period
    return (
        light,
        error_points(effect, lambda times: simulator.sample(start + 0.0005 + times), 10, span),
        first,
    )


@pytest.mark.parametrize("effect", LOOPS, ids=str)
def test_an_lp5521_plays_a_loop_from_any_phase_about_as_well_as_from_its_top(effect):
    from_the_top = plan_of(effect).lights["status"].error
    for share in (0.001, 0.05, 0.31, 0.5, 0.77, 0.999):
        turned = effect.after(share * effect.period)
        plan, error, first = on_the_chip(turned)
        assert error < from_the_top + 1 and plan.period_error < 0.5
        # It opens at the very colour. Near darkness, one count of PWM is five points.
        assert np.abs(first - turned.at(0)[:]).max(axis=1).min() < 0.05


@pytest.mark.parametrize(
    ("under", "top", "opacity"),
    [
        (breathe("blue"), keyframes([(0, "red"), (4, "red")]), 0.3),
        (breathe("amber"), keyframes([(0, "teal"), (4, "teal")]), 0.5),
        (breathe("red"), breathe("blue", 2), 0.5),
        (breathe("white"), rainbow(4), 0.25),
    ],
    ids=str,
)
def test_an_lp5521_plays_a_breath_under_another_layer(under, top, opacity):
    mixed = sampled(lambda t: under.at(t).mix(top.at(t), opacity), 4, 96, loop=True)
    assert all(on_the_chip(mixed.after(phase))[1] < 1 for phase in (0, 1.3))


def test_an_lp5521_plays_a_cross_fade_and_the_loop_after_it():
    breath = breathe("amber")
    fading_in = sampled(lambda t: Color("teal").mix(breath.at(t), t / 0.5), 0.5, 24, loop=False)
    assert on_the_chip(sequence(fading_in, breath.after(0.5)))[1] < 1


def test_no_generator_is_fitted_for_a_light_that_has_to_stream(monkeypatch):
    monkeypatch.setattr(patterns, "fit", None)
    monkeypatch.setattr(blinking, "fits", None)
    board = load_board(None)
    wish = Wish(board.lights["left"], breathe("amber", 3.21), engine="stream")
    assert board.chips["sides"].compile([wish]).lights["left"].engine == "stream"
    with pytest.raises(TypeError):
        board.chips["sides"].compile([Wish(wish.light, wish.effect)])
