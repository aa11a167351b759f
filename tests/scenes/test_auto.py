"""`auto`, conducting plain scenes, on music whose form is known."""

import logging
from itertools import pairwise

import anyio
import numpy as np
import pytest

from lumen import InputError
from lumen.audio import Groove
from lumen.audio.score import BAR, RATE, start_of
from lumen.testing import open_rig
from tests.scenes.conducting import SCENES, turns_of
from tests.scenes.own import open_rig_with

pytestmark = pytest.mark.anyio

PLAIN = {"quiet": "a", "lively": "b,c", "loud": "c,tinted"}


@pytest.fixture
async def small(tmp_path):
    async with open_rig_with(SCENES, tmp_path) as rig:
        yield rig


def groove(seconds):
    length = round(seconds * RATE)
    return np.resize(next(Groove().read(0, length)), length)


def silence(seconds):
    return np.zeros(round(seconds * RATE), np.float32)


def air(seconds):
    """A slow tune in free time, each of whose notes swells and dies away."""
    dice, notes = np.random.default_rng(1), []
    while sum(map(len, notes)) < seconds * RATE:
        t = np.arange(round(dice.uniform(0.8, 3) * RATE)) / RATE
        hz = 220 * 2 ** (dice.choice([0, 3, 5, 7, 10, 12]) / 12)
        notes.append(0.2 * np.hanning(len(t)) ** 0.25 * np.sin(2 * np.pi * hz * t))
    return np.concatenate(notes)[: round(seconds * RATE)]


async def conducted(rig, *pieces, **parameters):
    """The turns, timed from the start of the sound."""
    turns, start, sound = turns_of(rig), anyio.current_time(), np.concatenate(pieces)
    rig.feed_audio(sound, RATE)
    rig.engine.start("auto", **PLAIN | parameters)
    await rig.skip(len(sound) / RATE)
    assert rig.status().jobs["auto"].error is None
    return [turn._replace(time=turn.time - start) for turn in turns]


async def test_it_changes_on_bar_lines_and_cuts_at_the_drop(small, caplog):
    caplog.set_level(logging.INFO)
    idle, first, *others = await conducted(small, groove(44))
    assert idle.scene == "ambient" and first.time < 1.5
    (drop,) = [turn for turn in others if not turn.fade]
    assert drop.time == pytest.approx(start_of("drop"), abs=0.1) and drop.scene in ("c", "tinted")
    assert f"drop, loud: {drop.scene}" in caplog.text
    before, after = others[0], others[others.index(drop) + 1]
    assert before.time < start_of("break") + 0.1
    assert before.time == pytest.approx(BAR * round(before.time / BAR), abs=0.07)
    assert min(abs(after.time - start_of("drop") - bars * BAR) for bars in (4, 8)) < 0.07
    assert all(one.scene != other.scene for one, other in pairwise([first, *others]))


async def test_calm_music_with_no_pulse_gets_scenes_that_need_none_in_cool_colours(small):
    _, *turns = await conducted(small, air(22), quiet="b,tinted", need_pulse="b")
    assert [(turn.scene, turn.palette) for turn in turns] == [("tinted", "ocean"), ("tinted", "twilight")]
    assert turns[1].time - turns[0].time == pytest.approx(8 * 2.5, abs=0.5)


async def test_a_phrase_is_eight_bars_in_three_time_too_and_four_if_the_pulse_has_gone(small):
    small.set_tempo(180, per_bar=3)  # a bar a second
    _, _, *turns = await conducted(small, air(17.5), quiet="a,b")
    assert turns[1].time - turns[0].time == pytest.approx(8, abs=0.01)
    turns = turns_of(small)
    small.feed_audio(air(12), RATE)
    small.set_tempo(None)
    await small.skip(12)
    assert len(turns) == 1


async def test_a_drop_is_bright_at_once_whatever_the_next_scene_shows(small):
    small.feed_audio(groove(25)[14 * RATE :], RATE)
    await small.start("auto", quiet="a color=blue", lively="a color=blue", loud="b color=red")
    await small.skip(start_of("drop") - 14 + 0.12)
    assert min(small.color("status")) > 0.5
    await small.skip(0.4)
    assert small.shows("status", "red")


async def test_it_idles_between_pieces_but_not_in_a_short_rest(small):
    pieces = silence(2), groove(4), silence(1), groove(3), silence(8), groove(3)
    turns = await conducted(small, *pieces, idle="b color=red", lively="c")
    idle = [turn.time for turn in turns if turn.scene == "b"]
    assert len(idle) == 2 and idle[0] == pytest.approx(0, abs=0.01) and 10 < idle[1] < 15
    starts = [later.time for earlier, later in pairwise(turns) if earlier.scene == "b"]
    assert 2 < starts[0] < 3.5 and 18 < starts[1] < 19.5


async def test_scenes_that_fail_neither_end_the_show_nor_spin(small):
    turns = await conducted(small, silence(3), air(6), idle="broken", quiet="broken,brief")
    assert 4 < len(turns) <= 7


async def test_a_wrong_scene_is_refused_at_once_though_its_turn_is_far_off(small):
    error = await small.failure("auto", **PLAIN | {"loud": "c,candel"})
    assert isinstance(error, InputError) and 'did you mean "candle"' in str(error)


async def test_the_default_idle_scene_is_lit_and_leaves_the_bus_silent():
    async with open_rig() as rig:
        await rig.start("auto")
        await rig.skip(5)
        rig.transfers.clear()
        await rig.skip(10)
        assert not [transfer for _, transfer in rig.transfers if transfer.op == "write"]
        assert [name for name in rig.engine.board.lights if rig.is_dark(name)] == ["backlight", "flash"]
