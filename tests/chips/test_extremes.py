"""Effects at the edges of the limits are planned or refused clearly, with a bounded amount of work."""

import math
import random
import tracemalloc

import pytest

from lumen import InputError, Timeline, blink, fade, keyframes, parse_effect, repeat, sequence, solid
from lumen.board import load_board
from lumen.board.planning import plan_effect
from lumen.chips import Ladder, Wish
from lumen.chips.plan import ENGINES
from lumen.chips.streaming import FRAME, frame_at, next_frame
from lumen.effects.steps import Ramp
from tests.effects.shares import share_of
from tests.effects.strategies import extreme_text
from tests.plugins.test_linux_leds import board as kernel_board

HANDHELD = load_board(None)
LIGHTS = [(HANDHELD, name) for name in ("status", "left", "logo", "backlight", "flash", "ring1")]
LIGHTS += [(kernel_board(), name) for name in ("status", "power")]
LADDERS = [Ladder.of([(code, code) for code in range(16)], 15)] * 3


@pytest.mark.parametrize(
    "text",
    [
        "repeat(scale(scale(repeat(rainbow(period=1),times=1000000),time=0.001),time=0.001))",
        "repeat(scale(fade(red, blue, 0.001), time=0.001), times=1000000)",
    ],
)
def test_a_repeat_too_fast_for_any_light_is_refused_as_it_is_made(text):
    with pytest.raises(InputError, match=r"repeats every 1e-06 s.*at least 0.00001 s"):
        parse_effect(text)


def test_a_repeat_too_fast_for_an_engine_is_streamed():
    effect = parse_effect("repeat(scale(rainbow(period=0.1, times=10000), time=0.001))")
    plan = plan_effect(HANDHELD, "status", effect)["indicator"].lights["status"]
    assert plan.engine == "stream"
    assert "faster than an engine's clock" in dict(plan.refusals)["program"]


def test_grey_keeps_the_time_of_ramps_too_short_to_cut():
    effect = parse_effect("scale(scale(scale(fade(red, blue), time=0.001), time=0.001), time=0.001)")
    assert effect.grey.duration == pytest.approx(1e-9, abs=0)


def extreme_effect(chance):
    while True:
        try:
            return share_of(parse_effect(extreme_text(chance)), chance.randrange(4), 4)
        except InputError:
            continue


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(12))
def test_every_chip_plans_an_extreme_effect_in_little_memory(seed):
    chance = random.Random(seed)
    effect = extreme_effect(chance)
    for board, name in LIGHTS:
        terms = chance.choice([{}, {}, {"native_only": True}, {"engine": chance.choice(ENGINES)}])
        wish = Wish.of(board.lights[name], effect, gain=chance.choice([1, 1, 0.3, 1e-3, 1e-300]), **terms)
        tracemalloc.start()
        try:
            plan = board.chips[wish.light.chip].compile([wish]).lights[name]
            assert 0 <= plan.error <= 100 and 0 <= plan.period_error < math.inf
            assert tracemalloc.get_traced_memory()[1] < 32 * 2**20
        except InputError as error:
            assert f"cannot use the {wish.engine} engine" in str(error)
        finally:
            tracemalloc.stop()


def test_an_effect_too_dim_for_a_kernel_led_is_still_planned():
    assert plan_effect(kernel_board(), "status", blink(0.004))["kernel"].lights["status"].error < 1


@pytest.mark.parametrize(
    "effect",
    [
        blink(0.004),
        sequence(blink(0.004, times=10**6), solid(0.01)),
        keyframes([(t, t % 2 / 99) for t in range(9000)]),
    ],
    ids=["loop", "repeat", "keyframes"],
)
def test_a_stream_whose_codes_never_change_never_wakes(effect):
    assert next_frame(effect, LADDERS, 0) == math.inf


def test_a_stream_sleeps_through_a_long_repeat_that_changes_no_code():
    effect = repeat(sequence(blink(0.004, on=0.01, times=50_000), solid("red", 1)))
    assert next_frame(effect, LADDERS, 0) == pytest.approx(1000, abs=FRAME)


@pytest.mark.parametrize(
    "effect",
    [
        sequence(blink("red", on=FRAME / 4, off=FRAME * 3 / 4, times=1000), fade("red", "blue")),
        keyframes([*((t / 1000, t % 2 / 99) for t in range(19_000)), (19, "red"), (20, "red")]),
    ],
    ids=["flashes between the frames", "many ramps on one rung"],
)
def test_a_search_that_gives_up_early_misses_no_change(effect, monkeypatch):
    first = next(n for n in range(2000) if frame_at(effect, LADDERS, n * FRAME) != (0, 0, 0))
    looks, at, start = [], Timeline.at, Ramp.start
    monkeypatch.setattr(Timeline, "at", lambda *args: looks.append(1) or at(*args))
    assert effect.peak.r == 1
    monkeypatch.setattr(Ramp, "start", property(lambda ramp: looks.append(1) or start.__get__(ramp)))
    t, wakes = 0.0, 0
    while frame_at(effect, LADDERS, t) == (0, 0, 0):
        looks.clear()
        t, wakes = next_frame(effect, LADDERS, t), wakes + 1
        assert len(looks) < 2000
    assert round(t / FRAME) == first
    assert wakes < first / 10
