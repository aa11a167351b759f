"""`playlist`."""

import asyncio
import gc
import logging
from itertools import pairwise

import anyio
import pytest

from lumen import InputError
from lumen.daemon.system.logs import Thinning
from tests.scenes.conducting import SCENES, turns_of
from tests.scenes.own import open_rig_with

pytestmark = pytest.mark.anyio


@pytest.fixture
async def rig(tmp_path):
    async with open_rig_with(SCENES, tmp_path) as rig:
        yield rig


async def test_scenes_take_turns_with_their_parameters_and_cross_fade(rig):
    await rig.start("playlist", scenes="a color=red, b color=blue", seconds=10)
    await rig.skip(9)
    assert rig.shows("status", "red") and list(rig.status().jobs) == ["playlist", "playlist/a"]
    await rig.skip(2)
    assert rig.shows("status", (0.5, 0, 0.5)) and list(rig.status().jobs) == ["playlist", "playlist/b"]
    await rig.skip(12)
    assert rig.shows("status", "red")


async def test_with_no_parameters_it_plays_the_twelve_music_scenes(rig):
    turns = turns_of(rig)
    await rig.start("playlist", seconds=1, transition=0)
    await rig.skip(11.5)
    assert len({turn.scene for turn in turns}) == 12


@pytest.mark.parametrize("scenes", ["a,b", "a,b,c,d", "a color=red,a color=blue,a,b"])
async def test_a_shuffle_never_plays_a_scene_twice_in_a_row(rig, scenes):
    turns = turns_of(rig)
    await rig.start("playlist", scenes=scenes, seconds=1, shuffle=True, transition=0)
    await rig.skip(79.5)
    names = [turn.scene for turn in turns]
    assert len(names) == 80 and all(one != other for one, other in pairwise(names))
    if "d" in names:
        rounds = [tuple(names[first : first + 4]) for first in range(0, 80, 4)]
        assert all(sorted(each) == list("abcd") for each in rounds) and len(set(rounds)) > 2


async def test_a_shuffle_of_one_scene_goes_on(rig):
    await rig.start("playlist", scenes="a color=red", seconds=3, shuffle=True)
    await rig.skip(10)
    assert rig.shows("status", "red")


async def test_bars_are_counted_on_the_music(rig):
    turns, start = turns_of(rig), anyio.current_time()
    rig.feed_audio("groove")  # a bar is 2 s, from 0
    await rig.start("playlist", scenes="a,b", bars=2)
    await rig.skip(17)
    times = [turn.time - start for turn in turns[-3:]]
    assert [later - earlier for earlier, later in pairwise(times)] == pytest.approx([4, 4], abs=0.05)
    assert times[-1] == pytest.approx(2 * round(times[-1] / 2), abs=0.07)


async def test_with_no_pulse_the_clock_counts_the_bars(rig):
    turns = turns_of(rig)
    await rig.start("playlist", scenes="a,b", bars=2)
    await rig.skip(11)
    assert [turn.time - turns[0].time for turn in turns] == pytest.approx([0, 5, 10], abs=0.01)


@pytest.mark.parametrize(
    ("scenes", "complaint"),
    [("a,candel", 'did you mean "candle"'), ("a,playlist", "its own scenes"), ("", "name at least one")],
)
async def test_a_wrong_list_is_refused_before_anything_plays(rig, scenes, complaint):
    turns, error = turns_of(rig), await rig.failure("playlist", scenes=scenes)
    assert isinstance(error, InputError) and complaint in str(error) and not turns


async def test_scenes_that_fail_or_end_give_way_without_spinning(rig):
    turns = turns_of(rig)
    rig.engine.start("playlist", scenes="broken,brief,a", seconds=5)
    await rig.skip(7.5)
    assert [turn.scene for turn in turns] == ["broken", "brief", "a", "broken"]
    assert [turn.time - turns[0].time for turn in turns] == pytest.approx([0, 1, 2, 7], abs=0.01)
    assert "ZeroDivisionError" in rig.status().jobs["playlist/broken"].error


@pytest.mark.parametrize(("scene", "lines"), [("a", 10), ("brief", 4)])
async def test_the_log_has_every_turn_but_thins_those_that_are_cut_short(rig, caplog, scene, lines):
    caplog.set_level(logging.INFO)
    await rig.start("playlist", scenes=scene, seconds=2)
    await rig.skip(19)
    thinning = Thinning(clock=lambda: 0)
    assert sum(map(thinning.filter, caplog.records)) == lines


async def test_stopping_the_scene_that_plays_skips_to_the_next(rig):
    await rig.start("playlist", scenes="a,b")
    await rig.skip(3)
    await rig.stop("playlist/a")
    assert list(rig.status().jobs) == ["playlist", "playlist/b"]


async def test_a_scene_that_a_reload_takes_away_is_passed_over(rig, tmp_path):
    turns = turns_of(rig)
    await rig.start("playlist", scenes="a,ambient", seconds=2)
    (tmp_path / "mine.py").unlink()
    rig.engine.reload(rig.engine.catalog.reloaded())
    await rig.skip(6)
    assert [turn.scene for turn in turns] == ["a", "ambient", "ambient"]


async def test_hundreds_of_turns_leave_nothing_behind(rig):
    def held():
        rig.transfers.clear()
        gc.collect()
        kinds = ("Job", "Owner", "Claim", "Fade", "Subscription", "Stage")
        return len(asyncio.all_tasks()), sum(type(each).__name__ in kinds for each in gc.get_objects())

    rig.engine.start("playlist", scenes="a,b,brief", seconds=2, transition=0.05)
    await rig.skip(20.5)
    before = held()
    await rig.skip(300)
    assert held() == before
