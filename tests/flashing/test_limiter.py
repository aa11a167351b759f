"""The limiter, frame by frame."""

from random import Random

import numpy as np
import pytest

from lumen import Color, blink, breathe, parse_effect, sequence
from lumen.chips import Ladder
from lumen.engine.output.flashing.limiter import Limiter, Scale
from tests.flashing import counter, effects

RATE = 60


def limited(color_at, seconds, cap=3, steps=255):
    """The shares of full current that are asked for in each frame, and those that are shown."""
    ladder = Ladder.of(((code, code) for code in range(steps + 1)), steps)
    limiter, scale = Limiter(cap), Scale([ladder] * 3, 1.0)
    asked = [tuple(map(ladder.rung, color_at(frame / RATE + 1e-6))) for frame in range(round(seconds * RATE))]
    shown = [limiter.step(rungs, scale, frame / RATE) for frame, rungs in enumerate(asked)]
    return np.array(asked) / steps, np.array(shown) / steps


@pytest.mark.parametrize(
    "effect",
    [blink("red", 0.25), blink("white", 0.05, 0.35), breathe("amber", 0.6), blink("red", 0.05, times=3)],
    ids=str,
)
def test_values_within_the_cap_pass_unchanged(effect):
    asked, shown = limited(effect.at, 4)
    assert (asked == shown).all()


@pytest.mark.parametrize(
    "text",
    ["blink(red, 0.05)", "breathe(amber, 0.2)", "repeat(sequence(solid(red, 0.05), solid(blue, 0.05)))"],
)
def test_a_strobe_goes_on_pulsing_in_its_own_colours(text):
    asked, shown = (each[2 * RATE :] for each in limited(parse_effect(text).at, 8))
    assert 1.5 <= counter.flashes(shown, RATE) <= 3
    assert counter.level(shown).mean(axis=0) == pytest.approx(counter.level(asked).mean(axis=0), abs=0.2)
    assert shown.max(axis=0) == pytest.approx(asked.max(axis=0), abs=0.1)


@pytest.mark.parametrize("last", ["black", "white", "teal", 0.05])
def test_the_last_value_lands(last):
    asked, shown = limited(sequence(blink("red", 0.05, times=14), Color(last)).at, 1.4 + 1.3)
    assert (shown[-1] == asked[-1]).all()


@pytest.mark.parametrize("seed", range(20))
def test_no_values_break_the_cap_on_any_steps(seed):
    chance = Random(seed)
    cap, steps, effect = (
        chance.choice([1, 2, 3, 3, 5]),
        chance.choice([4, 7, 63, 255]),
        effects.timeline(chance),
    )
    asked, shown = limited(lambda t: effect.at(min(t, 5)), 7.5, cap, steps)
    assert counter.flashes(shown, RATE) <= cap
    assert (shown[-1] == asked[-1]).all()
