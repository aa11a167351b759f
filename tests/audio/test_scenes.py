"""The bundled music scenes, as the simulated chips show them."""

import anyio
import numpy as np
import pytest
import soundfile

from lumen import audio_sync
from lumen.audio.groove import RATE, Groove
from lumen.testing import open_rig
from tests.needs import shared

pytestmark = pytest.mark.anyio

SCENES = ["pulse", "spectrum", "vu", "beat", "party"]
RING = ["ring1", "ring2", "ring3", "ring4"]


@pytest.fixture
async def rig():
    async with open_rig() as opened:
        yield opened


def tone(hz, seconds=2.0, amplitude=0.5):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * 48_000)) / 48_000)


def rises(ma):
    """The times, in a recording at 1 kHz, at which a dark light comes on."""
    lit = ma.any(axis=1)
    return (np.flatnonzero(lit[1:] & ~lit[:-1]) + 1) / 1000


async def test_pulse_spares_the_screen_and_the_flash_and_goes_dark_with_the_music(rig):
    rig.feed_audio(tone(80))
    await rig.start("pulse")
    await rig.skip(1)
    assert [name for name in rig.engine.board.lights if rig.is_dark(name)] == ["backlight", "flash"]
    assert rig.shows("ring", "red", within=0.1)
    await rig.skip(5)
    assert rig.is_dark()


async def test_pulse_follows_the_loudness_of_real_music(rig):
    path = shared("data/music/mdb_reggae.ogg")
    rig.feed_audio(path)
    await rig.start("pulse")
    light = (await rig.record("status", 5, rate=100)).max(axis=1).reshape(50, -1).mean(axis=1)
    samples, rate = soundfile.read(path, always_2d=True)
    power = (samples.mean(axis=1)[: 5 * rate] ** 2).reshape(50, -1).mean(axis=1)
    assert np.corrcoef(light[20:], power[20:])[0, 1] > 0.6


@pytest.mark.parametrize(
    ("hz", "brightest"), [(90, "ring1"), (400, "ring2"), (1300, "ring3"), (5000, "ring4")]
)
async def test_spectrum_puts_a_tone_in_its_place(rig, hz, brightest):
    rig.feed_audio(tone(hz))
    await rig.start("spectrum")
    await rig.skip(1)
    assert max(RING, key=lambda name: rig.color(name).brightness) == brightest


async def test_vu_fills_the_ring_from_green_to_red(rig):
    rig.feed_audio(np.concatenate([tone(500), tone(500, amplitude=0.2)]))
    await rig.start("vu")
    await rig.skip(1.9)
    assert rig.shows("ring1", "green") and rig.shows("ring4", "red")
    await rig.skip(1)
    assert [not rig.is_dark(name) for name in RING] == [True, True, False, False]


@pytest.mark.parametrize("light", ["status", "ring1"])
async def test_the_light_itself_comes_on_with_the_beat(rig, light):
    rig.feed_audio("groove")
    start = anyio.current_time()
    await rig.start("beat")
    await anyio.sleep_until(start + 6.4)
    assert rises(await rig.record(light, 2)) == pytest.approx([0.1, 0.6, 1.1, 1.6], abs=0.02)


async def test_party_has_neighbours_take_turns_on_the_beat_until_the_music_ends(rig):
    rig.feed_audio(np.concatenate(list(Groove().read(0, RATE)))[: 9 * RATE], RATE)
    start = anyio.current_time()
    await rig.start("party")
    await anyio.sleep_until(start + 6.4)
    first, second = np.hsplit(await rig.record("ring", 2), 4)[:2]
    assert (first.any(axis=1) != second.any(axis=1)).mean() > 0.99
    assert sorted([*rises(first), *rises(second)]) == pytest.approx([0.1, 0.6, 1.1, 1.6], abs=0.02)
    await rig.skip(4)
    assert rig.is_dark()


async def test_party_leaves_the_sides_to_their_chip(rig):
    rig.feed_audio("groove")
    await rig.start("party")
    await rig.skip(1)
    rig.transfers.clear()
    left = await rig.record("left", 4, rate=100)
    assert rig.engine_of("left") == "audio-sync"
    assert left.max(axis=0).min() > 2 and left.min(axis=0).max() < 0.2  # mA: each colour comes and goes
    chips = {chip for chip, _ in rig.transfers}
    assert chips and rig.engine.board.lights["left"].chip not in chips


async def test_a_simulated_chip_that_nobody_watches_catches_up_when_asked(rig, monkeypatch):
    monkeypatch.setattr("lumen.engine.output.audiowire.is_virtual", lambda: False)
    rig.feed_audio(tone(2500, 10))
    await rig.start("party")
    sides = rig.engine.hardware.bench.simulators["sides"]
    await rig.skip(5)
    assert not sides.watched
    assert rig.color("left").b > 0.9 and rig.color("fun").brightness > 0.5
    assert sides.watched


async def test_the_host_shows_what_the_chip_does_where_no_audio_is_wired(rig):
    rig.feed_audio(tone(1500, amplitude=0.4))
    for light in "left", "status":
        await rig.play(light, audio_sync("frequency", gain=3))
    await rig.skip(1)
    assert (rig.engine_of("left"), rig.engine_of("status")) == ("audio-sync", "stream")
    assert rig.color("left").brightness > 0.3
    assert rig.shows("status", rig.color("left"), within=0.05)


@pytest.mark.parametrize("scene", SCENES)
async def test_each_scene_moves_a_board_with_one_white_light(tmp_path, scene):
    board = tmp_path / "board.toml"
    board.write_text(
        'version = 1\n[chips.one]\ntype = "lp5521"\nbus = "sim"\naddress = 0x32\n'
        '[lights.lamp]\nchip = "one"\noutputs = ["g"]\nmax_ma = 10\n'
    )
    async with open_rig(board) as rig:
        rig.feed_audio("groove")
        await rig.start(scene)
        await rig.skip(4)
        ma = await rig.record("lamp", 2, rate=100)
    assert ma.max() > 2 > 1 > ma.min()


@pytest.mark.parametrize("scene", SCENES)
async def test_silence_is_dark_and_leaves_the_bus_alone(rig, scene):
    await rig.start(scene)
    await rig.skip(2)  # a dark LP55281 goes into standby after a second
    rig.transfers.clear()
    await rig.skip(3)
    assert rig.is_dark()
    assert not [transfer for _, transfer in rig.transfers if transfer.op == "write"]
