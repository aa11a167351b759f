"""Dimmed plans, by the currents that the simulator gives."""

import random

import numpy as np
import pytest

from lumen.effects import keyframes, parse_effect, program
from tests.chips.looks import random_color
from tests.lp5521.bench import loaded, plan_of
from tests.lp5521.test_timing import wandering
from tests.reference import srgb_level

GAINS = sorted({1, 0.99, 1e-6, *np.geomspace(1e-4, 0.9, 14).tolist(), *np.arange(0.04, 0.13, 0.009).tolist()})


def peak_ma(effect, **terms):
    simulator, start = loaded(plan_of(effect, **terms))
    return simulator.sample(start + np.arange(0.001, 1, 0.002)).max(axis=0)


@pytest.mark.parametrize(
    "effect",
    [
        "#ff8020",
        "blink('#ff8020', on=0.02, off=0.98)",
        "breathe('#40ff00', period=1)",
        program("40FF600040006000"),
    ],
    ids=str,
)
def test_dimming_never_brightens_and_never_puts_out(effect):
    peaks = np.array([peak_ma(effect, gain=gain, native_only=True) for gain in GAINS])
    assert peaks.max(axis=1).min() > 0
    assert (peaks[:-1] <= peaks[1:] * 1.005 + 1e-9).all()
    near = [gain >= 0.003 for gain in GAINS]
    assert peaks.max(axis=1)[near] == pytest.approx(10 * np.array(GAINS)[near], rel=0.075)


@pytest.mark.parametrize("effect", ["white", "blink(white)", program("40FF600040006000")], ids=str)
def test_the_nearest_step_is_taken_but_never_above_a_cap(effect):
    assert peak_ma(effect, gain=0.499).max() == pytest.approx(4.99, abs=0.011)
    assert 4.85 < peak_ma(effect, gain=0.499, ceiling=0.499).max() <= 4.99 + 1e-9


def test_a_cap_holds_for_a_dim_effect_that_is_not_dimmed():
    assert 0.7 < peak_ma("blink(0.3)", ceiling=0.0735).max() <= 0.735


def test_a_faint_colour_beside_a_bright_one_stays_lit():
    effect = parse_effect("keyframes([(0, 1.0), (0.5, 1.0), (0.5, 0.2), (1, 0.2)], loop=True)")
    simulator, start = loaded(plan_of(effect, gain=1e-4, engine="program"))
    bright, faint = simulator.sample(start + np.array([0.25, 0.75]))[:, 0]
    assert 0 < faint < bright


@pytest.mark.parametrize("gain", [1, 0.03])
def test_no_level_jumps_at_a_page_turn(gain):
    book = plan_of(wandering(), gain=gain, byte_seconds=9e-5).lights["status"].content.book
    for number, page in enumerate(book.pages):
        first = [words[0] & 0xFF for words in book.pages[book.after(number)].programs]
        assert (np.array(first) / 255) ** (1 / 2.4) == pytest.approx(
            (np.array(page.final) / 255) ** (1 / 2.4), abs=0.04
        )


def test_a_loop_that_is_short_of_words_does_not_jump_where_it_goes_round():
    chance = random.Random(52)
    colors = [random_color(chance) for _ in range(chance.randint(3, 14))]
    effect = keyframes([(20 * index, color) for index, color in enumerate([*colors, colors[0]])], loop=True)
    simulator, start = loaded(plan_of(effect, engine="program"))
    before, after = srgb_level(simulator.sample(start + effect.period + np.array([-0.1, 0.1])) / 10)
    assert after[0] == pytest.approx(before[0], abs=0.025), "red is near full, where a count is small"
