"""Capture through everything that happens to sound cards."""

import ctypes.util
import sys
from contextlib import asynccontextmanager

import anyio
import numpy as np
import pytest

from lumen.audio import Microphone, Samples
from tests.audio.soundcards import Card

pytestmark = pytest.mark.anyio


@asynccontextmanager
async def capturing(name=None):
    microphone, blocks = Microphone(name), []
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(microphone.run, blocks.append)
        await anyio.sleep(1)
        yield microphone, blocks
        tasks.cancel_scope.cancel()


def is_live(blocks):
    return anyio.current_time() - blocks[-1].end < 0.03


@pytest.mark.parametrize("name", ["usb", "USB Mic", "USB Mic (hw:1,0)"])
async def test_a_named_device_is_found_again_when_the_numbers_shift(cards, name):
    webcam, usb = Card("Webcam", level=0.25), Card("USB Mic", level=0.5)
    cards.plugged = [webcam, usb]
    async with capturing(name) as (microphone, blocks):
        cards.plugged = [webcam]
        await anyio.sleep(2)
        assert f'no audio input called "{name}"' in microphone.health
        cards.plugged = [usb, webcam]
        await anyio.sleep(5)
        assert is_live(blocks)
    assert {float(block.samples[0]) for block in blocks} == {0.5}


async def test_a_card_whose_name_is_not_utf_8_hides_no_other(cards):
    cards.plugged = [Card("Micr\udcf3fono", level=0.25), Card("USB Mic", level=0.5)]
    async with capturing() as (_, blocks):
        assert blocks[-1].samples[0] == 0.5


async def test_a_microphone_may_come_and_go(cards):
    async with capturing() as (microphone, blocks):
        assert microphone.health.startswith("waiting: there is no audio input")
        cards.plugged = [Card("USB Mic")]
        await anyio.sleep(5)
        assert microphone.health == 'capturing "USB Mic (hw:0,0)" at 48000 Hz'
        assert is_live(blocks)
        cards.plugged = []
        await anyio.sleep(0.1)
        assert microphone.health == "waiting: the device has gone"
        assert cards.streams == []


async def test_a_device_that_never_opens_is_retried_gently_and_logged_once(cards, caplog):
    cards.plugged = [Card("USB Mic", busy=True)]
    async with capturing() as (microphone, _):
        await anyio.sleep(600)
        assert microphone.health == 'waiting: "USB Mic (hw:0,0)" cannot be opened: Device unavailable'
    assert 100 < cards.opens < 160
    assert len(caplog.records) == 1


async def test_a_name_that_fits_two_devices_is_not_guessed_at(cards):
    cards.plugged = [Card("USB Mic"), Card("USB Camera")]
    async with capturing("usb") as (microphone, blocks):
        assert "give more of the name" in microphone.health
    assert blocks == []


@pytest.mark.parametrize("rate", [16_000, 44_100, 48_000])
@pytest.mark.parametrize("channels", [1, 2, 6, 18])
async def test_a_device_is_opened_in_the_only_format_that_it_takes(cards, rate, channels):
    cards.plugged = [Card("Odd", rates=(rate,), channels=(channels,))]
    async with capturing() as (_, blocks):
        assert blocks[-1].rate == rate
        assert blocks[-1].samples[:5:2] == pytest.approx([0.5 / channels, 0, -0.5 / channels])


async def test_a_frozen_device_is_noticed_and_comes_back(cards):
    cards.plugged = [card := Card("USB Mic")]
    async with capturing() as (microphone, blocks):
        card.frozen = True
        await anyio.sleep(2.1)
        assert microphone.health == "waiting: the device has stopped sending audio"
        card.frozen = False
        await anyio.sleep(1)
        assert is_live(blocks)


async def test_old_audio_is_dropped_and_never_queued(cards):
    cards.plugged = [Card("USB Mic")]
    async with capturing() as (_, blocks):
        blocks.clear()
        for number in range(1, 501):
            cards.streams[0].send(number / 1000)
        await anyio.sleep(0.001)
    heard = np.concatenate([block.samples for block in blocks])
    assert len(heard) <= 0.2 * 48_000
    assert heard[::1200].min() > 0.48


async def test_blocks_follow_each_other_on_the_loops_clock(cards):
    cards.plugged = [Card("USB Mic")]
    async with capturing() as (_, blocks):
        assert [block.time for block in blocks[1:]] == pytest.approx([block.end for block in blocks[:-1]])


async def test_the_device_is_closed_when_capture_stops(cards):
    cards.plugged = [Card("USB Mic")]
    async with capturing() as (microphone, _):
        assert len(cards.streams) == 1
    assert (cards.streams, microphone.health) == ([], "idle")


async def test_a_missing_portaudio_names_the_package(cards, monkeypatch):
    monkeypatch.delitem(sys.modules, "sounddevice")
    monkeypatch.setattr(ctypes.util, "find_library", lambda name: None)
    async with capturing() as (microphone, _):
        assert "apt-get install libportaudio2" in microphone.health


async def test_a_clip_plays_on_in_silence_with_no_output(cards):
    clip, said = Samples(np.zeros(48_000), 48_000, aloud=True), []
    await clip.run(lambda block: said.append(clip.health))
    assert said == ["playing silently (there is no audio output)"] * 60


@pytest.mark.parametrize(
    ("level", "heard"), [(1.5, 1.5), (-3, -3), (50, 4), (-1e30, -4), (np.nan, 0), (np.inf, 0)]
)
async def test_wild_samples_from_a_card_are_clipped_or_silenced(cards, level, heard):
    music = np.zeros((60_000, 1), np.float32)
    music[1234] = level
    cards.plugged = [Card("Mic", music=music)]
    async with capturing() as (_, blocks):
        samples = np.concatenate([block.samples for block in blocks])
    assert samples[1233:1236].tolist() == [0, heard, 0]
