"""Passages that play once and hold their last colour, and their start on a beat, judged by the simulator's light."""

import anyio
import numpy as np
import pytest

from lumen import fade, keyframes, solid
from lumen.chips import Wish
from tests.lp3952.bench import FULL_MA, board, hardware
from tests.on_time import Player, passage

pytestmark = pytest.mark.anyio

CELL = 0.1966  # seconds, the datasheet's shortest command
BENCHES = pytest.mark.parametrize(("seed", "dark"), [(None, True), (None, False), (1, None), (2, None)])


def flash(seconds, color="red"):
    return passage(keyframes([(0, color), (seconds, color), (seconds, "black")]))


def steps(seconds, *colors):
    held = [(t * seconds, color) for place, color in enumerate(colors[:-1]) for t in (place, place + 1)]
    return passage(keyframes([*held, (held[-1][0], colors[-1])]))


def plan_of(light, effect, device=None, **terms):
    device = device or board()
    return device.chip("chip").compile([Wish.of(device.lights[light], effect, **terms)]).lights[light]


async def player(*arguments, **options):
    found = hardware(*arguments, **options)
    await found.drivers["chip"].bring_up()
    return Player(found.drivers["chip"], found.bench.simulators["chip"], found.buses["chip"])


@pytest.mark.parametrize(
    ("light", "effect", "engine"),
    [
        ("left", flash(0.125), "blink"),
        ("left", flash(0.333), "stream"),  # the blink engine has 300 and 375 ms
        ("right", flash(0.125), "stream"),
        ("right", flash(0.2), "pattern"),
        ("right", flash(0.4), "pattern"),
        ("right", flash(0.17), "stream"),
        ("right", steps(0.4, "red", "green", "blue", "white"), "pattern"),
        ("right", steps(0.5, "red", "green", "blue", "white"), "stream"),
        ("right", passage(fade("white", "black", 1.09)), "pattern"),  # five cells and a half
    ],
)
def test_an_engine_gets_the_passages_that_it_can_time(light, effect, engine):
    assert plan_of(light, effect).engine == engine


def test_a_flash_that_outlasts_its_passage_is_measured_with_what_it_adds():
    plan = plan_of("right", flash(0.15), engine="pattern")
    # It is lit for a cell: 37 ms beyond the slack, against the passage's 150.
    assert plan.error == pytest.approx(100 * (CELL - 0.16) / 0.15, abs=1)


def test_a_single_blink_is_offered_only_where_the_host_will_stop_it():
    assert not plan_of("left", flash(0.125)).native
    assert plan_of("left", flash(0.125), native_only=True).engine != "blink"
    assert plan_of("left", flash(0.125), board(left='on_exit = "keep"')).engine == "stream"


@BENCHES
@pytest.mark.parametrize(
    ("light", "column", "seconds", "engine"), [("left", 0, 0.125, "blink"), ("right", 3, CELL, "pattern")]
)
async def test_a_flash_starts_on_each_beat_even_from_standby(seed, dark, light, column, seconds, engine):
    play = await player(seed=seed, dark=dark)
    beats = await play.beats([{light: flash(seconds)}] * 4, gaps=[0.5, 2.0, 0.5, 0.5])
    for beat in beats:
        assert beat.plan.lights[light].engine == engine
        assert beat.lead < 0.035
        assert play.first_light(beat.at - 0.1) == pytest.approx(beat.at, abs=0.001)
        lit = play.between(beat.at - 0.01, beat.until - 0.01, 0.001)[:, column] > FULL_MA - 0.01
        assert lit.sum() / 1000 == pytest.approx(seconds / play.simulator.oscillator, abs=0.003)
    assert [[each.register for each in beat.transfers] for beat in beats[1:]] == [[0x11, 0x11]] * 3


@pytest.mark.parametrize("oscillator", [0.91, 1.09])
@pytest.mark.parametrize("light", ["left", "right"])
async def test_if_no_beat_follows_there_is_no_other_flash_and_the_chip_goes_into_standby(light, oscillator):
    play = await player(dark=False)
    play.simulator.oscillator = oscillator
    (beat,) = await play.beats([{light: flash(0.2)}], gaps=[9])
    assert not play.between(beat.at + 0.23, beat.until - 0.01, 0.001).any()
    assert play.simulator.in_standby(anyio.current_time())


async def test_a_single_blink_that_is_not_on_a_beat_is_stopped_once_it_is_over():
    play = await player(dark=False)
    began = await play.show({"left": flash(0.125)})
    await play.rest(began + 0.15)
    assert play.simulator.in_standby(anyio.current_time())
    await play.driver.apply(play.plan({"left": flash(0.125), "right": solid("blue")}), ["right"], {})
    await play.rest(began + 6)
    assert not play.between(began + 0.13, began + 5.9, 0.001)[:, :3].any()


@BENCHES
async def test_a_passage_that_opens_dark_shows_nothing_of_its_restart(seed, dark):
    play = await player(seed=seed, dark=dark)
    swell = passage(keyframes([(0, "black"), (1, "red"), (2, "black")]))
    for beat in await play.beats([{"right": swell}] * 2, gaps=[2.3] * 2):
        assert play.between(beat.at - 0.02, beat.at + 0.02).max() < 0.02 * FULL_MA
        assert play.between(beat.at, beat.until - 0.1, 0.01).max() > 0.6 * FULL_MA
    assert len(beat.transfers) == 4


async def test_both_banks_play_one_passage_together():
    play = await player()
    both = dict.fromkeys(("left", "right"), steps(0.4, "red", "green", "blue"))
    for beat in await play.beats([both] * 2, gaps=[1.2] * 2):
        for t, color in ((0.002, [1, 0, 0]), (0.6, [0, 1, 0]), (1.1, [0, 0, 1])):
            assert play.at(beat.at + t) == pytest.approx(np.array(color * 2) * FULL_MA)


async def test_a_blink_on_the_other_bank_keeps_its_time():
    play = await player(dark=False)
    other = {"left": keyframes([(0, "green"), (0.3, "green"), (0.3, "black"), (1, "black")], loop=True)}
    began = await play.show(other)
    await play.beats([{"right": flash(0.2)}] * 5, gaps=[0.45] * 5, beside=other)
    green = play.between(began, began + 2.4, 0.001)[:, 1] > 0
    assert np.flatnonzero(np.diff(green)) == pytest.approx([299, 999, 1299, 1999, 2299], abs=2)


@pytest.mark.parametrize(
    ("light", "column", "ma"), [("left", 0, FULL_MA), ("right", 3, FULL_MA), ("keys", 7, 25.5)]
)
@pytest.mark.parametrize("seed", [None, 3])
async def test_steady_colours_change_on_the_beat_with_no_standby_between(light, column, ma, seed):
    play = await player(part="lp39542", keys="max_ma = 25.5", seed=seed)
    beats = await play.beats([{light: solid(color)} for color in ("red", "black") * 2], gaps=[0.5, 2] * 2)
    for beat, lit in zip(beats, (1, 0, 1, 0), strict=True):
        shown = [play.at(beat.at + t)[column] for t in (-0.001, 0.002)]
        assert shown == pytest.approx([ma * (1 - lit), ma * lit])
    assert not [each for beat in beats[1:] for each in beat.transfers if each.register == 0x0B]


async def test_a_backlight_fades_from_each_beat():
    play = await player(part="lp39542", keys="max_ma = 25.5")
    beats = await play.beats(
        [{"keys": passage(fade("white", "black", 1.3))}] * 3, gaps=[1.5] * 3, engine="fade"
    )
    for beat in beats:
        assert play.first_light(beat.at - 0.1) == pytest.approx(beat.at, abs=0.001)
        # The faster slope, 0.65 s from end to end, is the nearer to a fade that is straight in level.
        shown = [play.at(beat.at + t)[7] for t in (0.002, 0.325, 0.7)]
        assert shown == pytest.approx([25.5, 12.75, 0], abs=0.2)
    assert len(beat.transfers) == 4


async def test_a_light_that_leaves_the_beat_lets_the_chip_go_into_standby():
    play = await player()
    await play.beats([{"left": flash(0.125)}])
    await play.show({"left": solid("black")})
    assert play.simulator.in_standby(anyio.current_time())
    assert play.driver.due() is None
