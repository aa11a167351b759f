"""Timelines are judged and softened, before any chip sees them."""

from random import Random

import numpy as np
import pytest

from lumen import blink, breathe, heartbeat, keyframes, parse_effect, rainbow, repeat, sequence, solid
from lumen.chips.measure import levels_at
from lumen.engine.output.flashing.softening import keeps_cap, softened
from tests.flashing import counter, effects


def light(timeline, seconds, start=0.0, speed=1.0):
    return counter.share(levels_at(timeline, start + np.arange(seconds * 1000) / 1000 * speed))


@pytest.mark.parametrize(("on", "expected"), [(0.05, 10.5), (0.2, 3), (0.3, 2)])
def test_the_counter_counts_a_blink(on, expected):
    times = np.arange(3000)
    assert counter.flashes((times // round(on * 1000) % 2.0)[:, None]) == expected


@pytest.mark.parametrize(
    "effect",
    [
        blink("red"),
        blink("red", 0.25),
        blink("white", 0.2),
        blink("red", 0.02, 0.02, times=3),
        breathe("teal", 0.5),
        heartbeat("red"),
        rainbow(2),
        solid("red"),
    ],
    ids=str,
)
def test_everyday_effects_keep_a_cap_of_three(effect):
    assert keeps_cap(effect, 3, ripples=True)


@pytest.mark.parametrize(
    "text",
    [
        "blink(red, on=0.05)",
        "blink(red, on=0.05, times=4)",
        "blink(white, on=0.17)",  # under three a second, but not on a fast oscillator
        "blink(0.11, on=0.05)",  # 11 % in level, and 1 % in current
        "repeat(sequence(solid(0.95, 0.05), solid(1, 0.05)))",  # 5 % in level, and 11 % in current
        # Each channel flashes twice a second, and the light four times.
        "repeat(sequence(blink(red, 0.1, 0.15, 1), blink(green, 0.1, 0.15, 1)))",
    ],
)
def test_these_do_not(text):
    effect = parse_effect(text)
    assert counter.flashes(light(effect, 3, speed=1.1)) > 3
    assert not keeps_cap(effect, 3, ripples=False)


def test_a_shimmer_keeps_the_cap_unless_a_chip_rounds_it_up():
    shimmer = repeat(sequence(solid(0.5, 0.05), solid(0.53, 0.05)))
    assert keeps_cap(shimmer, 3, ripples=False)
    assert not keeps_cap(shimmer, 3, ripples=True)


@pytest.mark.parametrize(
    "text",
    [
        "blink(red, on=0.05)",
        "blink(amber, on=0.01, off=0.09)",
        "blink(teal, on=0.09, off=0.01)",
        "repeat(sequence(solid(red, 0.04), solid(blue, 0.04)))",
        "breathe(orange, period=0.2)",
        "rainbow(0.25)",
    ],
)
@pytest.mark.parametrize("cap", [1, 3])
def test_a_softened_loop_is_alive_and_of_like_colour_and_brightness(text, cap):
    effect = parse_effect(text)
    soft = softened(effect, cap)
    before, after = light(effect, 20 * effect.period), light(soft, 2 * soft.period)
    assert 0.5 <= counter.flashes(after) <= cap
    assert after.mean(axis=0) == pytest.approx(before.mean(axis=0), rel=0.25, abs=1e-6)


def test_only_the_part_that_flashes_is_changed():
    effect = sequence(breathe("blue", 4, 1), blink("red", 0.05, times=20), breathe("green", 4, 1))
    soft = softened(effect, 3)
    assert soft.duration == pytest.approx(10)
    for start in (0, 6.5):
        assert np.allclose(light(soft, 3.5, start), light(effect, 3.5, start))
    assert light(soft, 2, 4)[:, 0].max() == 1


def test_a_million_flashes_stay_a_repeat():
    soft = softened(
        sequence(repeat(sequence(blink("red", 0.02, times=500), solid("blue", 3)), 2000), "teal"), 3
    )
    assert soft.size < 200
    assert soft.intro.duration == pytest.approx(46_000)
    assert 1 <= counter.flashes(light(soft, 50, 30_000)) <= 3


def test_a_strobe_too_fast_to_see_is_softened_too():
    soft = softened(keyframes([(0, "red"), (0.0005, "black"), (0.001, "red")], loop=True), 3)
    assert 1 <= counter.flashes(light(soft, 3)) <= 3


@pytest.mark.parametrize("seed", range(16))
def test_whatever_is_passed_or_softened_keeps_the_cap_on_a_fast_chip(seed):
    chance = Random(seed)
    effect, cap = effects.timeline(chance), chance.choice([1, 2, 3, 3, 3, 5])
    shown = effect if keeps_cap(effect, cap, ripples=False) else softened(effect, cap)
    assert (shown.final, shown.finite) == (effect.final, effect.finite)
    assert shown.intro.duration == pytest.approx(effect.intro.duration)
    assert counter.flashes(light(shown, min(2 * shown.span + 2, 30), speed=1.15)) <= cap
