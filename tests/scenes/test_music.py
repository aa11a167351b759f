"""What holds for each of the twelve music scenes."""

import asyncio
from itertools import combinations
from unittest.mock import patch

import anyio
import numpy as np
import pytest

from lumen.board import parse_board
from lumen.bus.clock import VirtualLoop
from lumen.testing import open_rig
from tests.needs import ROOT
from tests.scenes.music import SCENES, groove, matrix, one_led, plucks, watch

pytestmark = pytest.mark.anyio

each_scene = pytest.mark.parametrize("scene", SCENES)

PHONE = parse_board("""
version = 1
chips.panel = { type = "lp39542", bus = "sim", r_rgb = 5600, r_flash = 1200 }
chips.small = { type = "lp5521", bus = "sim" }
lights.main = { chip = "panel", outputs = "wled1_4" }
lights.outer = { chip = "panel", outputs = ["r1", "g1", "b1"], role = "screen" }
lights.cam = { chip = "panel", outputs = "flash" }
lights.charge = { chip = "small", outputs = ["r", "g", "b"] }
groups = { all = ["main", "outer", "cam", "charge"], ring = ["cam", "outer", "charge"], left = ["main", "cam"] }
""")
NO_LAMPS = parse_board("""
version = 1
chips.small = { type = "lp5521", bus = "sim" }
lights.screen = { chip = "small", outputs = "r" }
""")


async def start_on_a_downbeat(rig, scene, **parameters):
    """Two bars of the groove begin as this returns. A metronome spares the wait for the tracker."""
    rig.set_tempo(120)
    await rig.start(scene, **parameters)
    await rig.skip(0.5)
    rig.feed_audio(*groove(8, 12))


async def timers_set_in(seconds):
    loop = asyncio.get_running_loop()
    with patch.object(loop, "call_at", wraps=loop.call_at) as call_at:
        await anyio.sleep(seconds)
    return call_at.call_count


@pytest.fixture(scope="module")
def films():
    """A bar of each scene, on a strip."""

    async def film(scene):
        async with open_rig(matrix(8)) as rig:
            await start_on_a_downbeat(rig, scene)
            await rig.skip(1)
            return await watch(rig, "every", 2, rate=50)

    return {scene: anyio.run(film, scene, backend_options={"loop_factory": VirtualLoop}) for scene in SCENES}


@each_scene
def test_it_fits_on_a_screen_and_uses_only_public_names(scene):
    text = (ROOT / f"scenes/{scene}.py").read_text()
    assert len(text.splitlines()) <= 40
    assert "from lumen." not in text and "import lumen" not in text


@each_scene
def test_it_is_neither_pinned_nor_dark_nor_white_and_differs_along_a_strip(films, scene):
    film = films[scene]
    bright = film.max(axis=2)
    assert 0.15 < bright.mean() < 0.85
    assert (film.min(axis=2) > 0.6).mean() < 0.1
    assert np.ptp(film, axis=0).max() > 0.2
    assert np.ptp(film, axis=1).max() > 0.15


def test_no_two_look_alike(films):
    """Their colours are left out of it, since a palette would undo that difference."""
    for first, second in combinations(SCENES, 2):
        likeness = np.corrcoef(films[first].max(axis=2).flat, films[second].max(axis=2).flat)[0, 1]
        assert likeness < 0.8, (first, second)


@each_scene
async def test_it_takes_its_colours_from_the_palette(scene):
    async with open_rig(matrix(2)) as rig:
        await start_on_a_downbeat(rig, scene, palette="blue")
        red, green, blue = (await watch(rig, "l1", 1.6))[:, 0].T  # `party` gives l0 to audio sync
    assert blue.max() > 0.3
    assert red == pytest.approx(green) and (red <= 0.6 * blue).all()  # a spark may be paler


@each_scene
async def test_it_leaves_screens_and_flashes_alone_whatever_groups_they_are_in(scene):
    async with open_rig(PHONE) as rig:
        taken = set()
        rig.engine.arbiter.on_show.append(
            lambda group: taken.update(each.light.name for each in group.claims)
        )
        await rig.start(scene)
        assert taken == {"charge"}
        rig.set_tempo(120)
        await rig.skip(0.1)
        assert taken == {"charge"}
    async with open_rig(NO_LAMPS) as rig:
        await start_on_a_downbeat(rig, scene)
        await rig.skip(0.1)
        assert rig.is_dark()


@each_scene
async def test_it_moves_a_single_led_and_rests_when_the_music_is_over(scene):
    async with open_rig(one_led("g")) as rig:
        music, rate = groove(8, 11)
        rig.feed_audio(np.pad(music, (0, 10 * rate)), rate)
        await rig.start(scene)
        levels = await watch(rig, "led", 3)
        assert levels[100:].max() > 0.4 and np.ptp(levels[100:]) > 0.15
        await rig.skip(7.5)
        assert rig.is_dark()

        rig.transfers.clear()
        with_the_scene = await timers_set_in(0.5)
        assert not rig.transfers
        with rig.engine.audio.level.listen():
            await rig.stop(scene)
            assert with_the_scene <= await timers_set_in(0.5) + 1  # which listening alone takes


@each_scene
async def test_it_follows_music_that_has_no_drums_no_bass_and_no_pulse(scene):
    async with open_rig(one_led("rgb")) as rig:
        rig.feed_audio(plucks([0.2, 0.75, 1.5], seconds=2))
        await rig.start(scene)
        bright = (await watch(rig, "led", 2)).max(axis=(1, 2))
    assert not bright[:20].any()
    for note in 75, 150:
        assert bright[note : note + 40].max() > max(bright[note - 2] + 0.03, 0.3)


@each_scene
async def test_it_lets_go_of_the_microphone_while_hidden(scene):
    async with open_rig(matrix(2)) as rig:
        rig.feed_audio(*groove(8, 12))
        await rig.start(scene)
        await rig.skip(0.2)
        listening = rig.engine.audio.health
        await rig.play("every", "black", priority=10, name="cover")
        await rig.skip(1)
        assert "idle" in rig.engine.audio.health and "idle" not in listening
        await rig.stop("cover")
        assert (await watch(rig, "every", 0.8)).max() > 0.25
