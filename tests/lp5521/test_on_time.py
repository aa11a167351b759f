"""`lead_time` and `apply_at`: passages that start on a beat, judged by the simulator's light."""

import random

import anyio
import numpy as np
import pytest

from lumen import Color, blink, breathe, fade, keyframes, program, repeat, solid
from lumen.chips.programs.machine import Machine
from tests.lp5521.bench import (
    ALL_NO,
    EVERY_READING,
    RGB,
    THREE,
    TICK,
    board,
    hooked_up,
    keys_of,
    onsets,
    reading_id,
)
from tests.on_time import Player, passage

pytestmark = pytest.mark.anyio

FLASH = passage(fade("orange", "black", 0.35))
SWELL = passage(fade("red", "blue", 0.5))  # it fills its beat, and ends lit
STROBE = passage(keyframes([(0, "orange"), (0.04, "orange"), (0.04, "black"), (0.0625, "black")]), times=8)
BUSES = pytest.mark.parametrize("khz", [100, 400])
OSCILLATORS = pytest.mark.parametrize("oscillator", [0.93, 1.07])


async def player(keys="", lights=RGB, seed=None, readings=ALL_NO, oscillator=None):
    driver, simulator, bus = hooked_up(board(keys, lights), seed, readings)
    simulator.oscillator = oscillator or simulator.oscillator
    await driver.bring_up()
    return Player(driver, simulator, bus)


@BUSES
@OSCILLATORS
@pytest.mark.parametrize("keys", ["", 'int_pin = "gpiochip0:4"'])
async def test_a_flash_that_has_ended_starts_again_with_one_write(khz, oscillator, keys):
    play = await player(f"bus_khz = {khz}\n{keys}", oscillator=oscillator)
    beats = await play.beats([{"status": FLASH}] * 6)
    for beat in beats:
        assert 0 <= play.first_light(beat.at - 0.1) - beat.at < 0.001
        assert play.at(beat.at + 0.002) == pytest.approx([10, 3.76, 0], rel=0.03)
    # CHIP_EN, and R_EXEC and G_EXEC at "run".
    assert [[each[1:] for each in beat.transfers] for beat in beats[1:]] == [[("write", 0, b"\x68")]] * 5
    assert not play.simulator.pulls_low(anyio.current_time())
    assert play.driver.due() is None


@BUSES
@OSCILLATORS
async def test_a_passage_that_fills_its_beat_is_sent_back_in_two_writes_and_hardly_goes_dark(khz, oscillator):
    play = await player(f"bus_khz = {khz}", oscillator=oscillator)
    beats = await play.beats([{"status": SWELL}] * 6)
    assert [len(beat.transfers) for beat in beats[2:]] == [2] * 4
    for beat in beats[1:]:
        assert play.at(beat.at - 0.0002)[2] > 7
        assert play.at(beat.at + 0.002) == pytest.approx([10, 0, 0], abs=0.3)
        assert play.dark_seconds(beat.at - 0.05, beat.at + 0.05) < 0.0007


@BUSES
@pytest.mark.parametrize("seed", [None, 1, 2])
async def test_a_new_colour_is_loaded_in_the_dark_and_started_by_one_write(khz, seed):
    play = await player(f"bus_khz = {khz}", seed=seed)
    colors = {"red": [10, 0, 0], "cyan": [0, 10, 10], "white": [10, 10, 10], "#000080": [0, 0, 2.16]}
    lengths = [0.35, 0.3, 0.25, 0.2]
    passages = [
        {"status": passage(fade(color, "black", t))} for color, t in zip(colors, lengths, strict=True)
    ]
    for beat, ma in zip(await play.beats(passages * 2), [*colors.values()] * 2, strict=True):
        assert 0 <= play.first_light(beat.at - 0.1) - beat.at < 0.002
        assert play.at(beat.at + 0.002) == pytest.approx(ma, rel=0.05)
        assert sum(each.t > beat.at - 1e-6 for each in beat.transfers) == 1
        assert beat.lead < 0.02


async def test_a_new_tempo_costs_a_transfer_for_each_engine_and_three_more():
    play = await player()
    *_, beat = await play.beats([{"status": FLASH}, {"status": passage(fade("orange", "black", 0.33))}])
    assert len(beat.transfers) == 5


@pytest.mark.parametrize(("khz", "gap"), [(100, 0.0045), (400, 0.002)])
@pytest.mark.parametrize(
    "before", [solid("#808080"), passage(fade("black", "#808080", 0.2))], ids=["static", "ended"]
)
async def test_a_lit_light_is_held_as_it_is_while_the_next_passage_is_loaded(khz, gap, before):
    play = await player(f"bus_khz = {khz}")
    _, beat = await play.beats([{"status": before}, {"status": passage(fade("white", "black", 0.3))}])
    ahead = play.between(beat.at - 0.05, beat.at - 0.0001)
    assert ahead.max() == pytest.approx(2.16, rel=0.03)
    assert ((ahead < 2).mean(axis=0) * 0.05 < gap).all()
    assert play.at(beat.at + 0.003) == pytest.approx([10] * 3, rel=0.05)


async def test_a_passage_that_is_cut_short_is_held_where_it_has_got_to():
    play = await player("bus_khz = 100")
    _, beat = await play.beats([{"status": passage(fade("black", "white", 1))}, {"status": FLASH}])
    assert play.at(beat.at - 0.0005) == pytest.approx(
        [2.1] * 3, abs=0.25
    )  # half level is 21 % of the current


@pytest.mark.parametrize("readings", EVERY_READING, ids=reading_id)
@pytest.mark.parametrize("tested", [False, True], ids=["safe", "with the keys"])
async def test_counted_flashes_that_are_cut_short_all_come_on_the_next_beat(readings, tested):
    play = await player(keys_of(readings) * tested, readings=readings)
    beats = await play.beats([{"status": STROBE}] * 3, gaps=[0.3, 0.3, 0.7])
    for beat, flashes in zip(beats, (5, 5, 8), strict=True):
        for column in play.between(beat.at - 0.0005, beat.until - 0.02, 0.0005).T[:2]:
            starts = onsets(column) * 0.0005
            assert starts[starts > 0.003] == pytest.approx(np.arange(1, flashes) / 16, abs=0.003)


async def test_a_look_spares_counted_flashes_a_scrub_if_they_have_ended():
    play = await player(oscillator=1.0)
    beats = await play.beats([{"status": STROBE}] * 4, gaps=[0.53] * 4)
    assert [[each.op for each in beat.transfers] for beat in beats[1:]] == [["read", "write"]] * 3


async def test_steady_colours_take_one_write_and_black_does_not_bring_standby():
    play = await player()
    beats = await play.beats([{"status": solid(color)} for color in ("red", "black", "red", "black", "red")])
    for beat, ma in zip(beats, (10, 0, 10, 0, 10), strict=True):
        assert [play.at(beat.at + t)[0] for t in (-0.0002, 0.001)] == pytest.approx([10 - ma, ma])
    assert [len(beat.transfers) for beat in beats[1:]] == [1] * 4


@OSCILLATORS
@pytest.mark.parametrize("seconds", [0.3, 1.12, 1.2, 1.28])  # a beat comes at 1.2
async def test_other_lights_of_the_chip_neither_stop_nor_play_again(oscillator, seconds):
    play = await player(lights=THREE, oscillator=oscillator)
    others = {"g": fade("white", "#404040", seconds), "b": blink(on=0.1, off=0.2)}
    began = await play.show(others)
    beats = await play.beats([{"r": passage(fade("white", "black", 0.2))}] * 6, beside=others)
    for beat in beats:
        assert play.at(beat.at - 0.0002)[0] == 0
        assert play.at(beat.at + 0.002)[0] > 9
    _, green, blue = play.between(began + 0.001, began + 2.9, 0.001).T
    assert (np.diff(green) <= 0).all()
    assert green[round(1000 * seconds / oscillator) + 15 :] == pytest.approx(0.513, abs=10 / 255)
    assert onsets(blue)[:9] == pytest.approx(np.arange(9) * 300 / oscillator, abs=8)


@pytest.mark.parametrize(("times", "flashes"), [(None, 7), (3, 3)])
async def test_a_light_that_an_earlier_run_left_blinking_goes_on_to_its_end(times, flashes):
    play = await player(lights=THREE)
    began = await play.show({"g": blink(on=0.1, off=0.2, times=times)})
    await play.driver.bring_up(keep=["g"])
    for beat in await play.beats([{"r": passage(fade("white", "black", 0.2))}] * 4):
        assert [play.at(beat.at + t)[0] > 9 for t in (-0.0002, 0.002)] == [False, True]
    green = play.between(began + 0.001, began + 2, 0.001)[:, 1]
    assert onsets(green) == pytest.approx(np.arange(flashes) * 300, abs=10)


async def test_a_paged_passage_starts_on_time_and_has_its_pages_turned():
    dice = random.Random(1)
    colors = [Color(*(dice.uniform(0.3, 1) for _ in "rgb")) for _ in range(17)]
    long = passage(keyframes([(step / 4, color) for step, color in enumerate(colors)]))
    play = await player()
    beats = await play.beats([{"status": long}] * 2, gaps=[4, 4], engine="paged")
    assert len(beats[0].plan.lights["status"].content.book.pages) > 1
    for beat in beats:
        for t, color in ((0.002, colors[0]), (3.25, colors[13])):
            assert play.at(beat.at + t) == pytest.approx([10 * level**2.2 for level in color], abs=0.7)


async def test_a_passage_follows_a_raw_program_on_the_logarithmic_curve():
    play = await player()
    await play.show({"status": program(r="40800000", log=True)})
    (beat,) = await play.beats([{"status": passage(fade("#bcbcbc", "#bbbbbb", 0.3))}])
    assert play.at(beat.at + 0.02) == pytest.approx([5] * 3, rel=0.03)


@pytest.mark.parametrize("seed", range(6))
async def test_any_passage_after_any_other_plays_as_on_a_fresh_chip(seed):
    dice, play = random.Random(seed), await player(seed=seed, readings={})
    choices = [FLASH, SWELL, STROBE, solid("teal"), solid("black"), breathe("amber", period=0.4)]
    choices += [passage(repeat(blink("blue", on=0.03, off=0.03), 5)), passage(fade("black", "blue", 0.3))]
    passages = [{"status": dice.choice(choices)} for _ in range(14)]
    for beat in await play.beats(passages, gaps=[dice.uniform(0.15, 0.7) for _ in passages]):
        if (plan := beat.plan.lights["status"]).engine == "static":
            continue
        machine, start = Machine.running(plan.content.book.pages[0].programs), beat.transfers[-1].t
        assert start == pytest.approx(beat.at, abs=0.002)
        for t in np.arange(0.005, beat.until - start - 0.04, 0.011):
            tick, near = t * play.simulator.oscillator / TICK, []
            for each in tick + np.arange(-3, 3):
                machine.advance(each)
                near.append([engine.stroke.at(each) for engine in machine.engines])
            ma = np.array(near) / 255 * plan.content.currents / 10
            assert (ma.min(axis=0) - 1e-6 <= play.at(start + t)).all()
            assert (play.at(start + t) <= ma.max(axis=0) + 1e-6).all()
