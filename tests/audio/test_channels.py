"""Channels that are out of phase do not cancel, and ordinary stereo is simply averaged."""

import json

import anyio
import numpy as np
import pytest
import soundfile

from lumen.audio import Groove, Samples
from lumen.audio.score import RATE
from tests.audio.soundcards import Card
from tests.audio.test_commands import lumen
from tests.audio.test_files import heard, tone
from tests.audio.test_microphone import capturing

MUSIC = next(Groove().read(0, 4 * RATE))  # one column


def noise(shape, level):
    return np.random.default_rng(2).normal(0, level, shape).astype(np.float32)


def mixed(frames):
    return heard(Samples(frames, RATE))


@pytest.mark.parametrize("right", [-1, 0])
def test_stereo_drums_with_one_channel_inverted_or_silent_are_analysed_as_in_phase(tmp_path, right):
    def analysis(gain):
        soundfile.write(tmp_path / "a.wav", next(Groove().read(0, 10 * RATE)) * [1, gain], RATE, "FLOAT")
        return json.loads(lumen("analyze", tmp_path / "a.wav", "--json").stdout)

    found, in_phase = analysis(right), analysis(1)
    assert found["tempo"] == pytest.approx(120, abs=1)
    assert found["beats"][-10:] == pytest.approx(in_phase["beats"][-10:], abs=0.02)
    assert len(found["onsets"]) == pytest.approx(len(in_phase["onsets"]), rel=0.1)
    assert right == 0 or found == in_phase


@pytest.mark.parametrize("gains", [(1, -1), (1, -0.3), (1, 1, -1, -1), (-1, 1, 1, 0, 1, 1), (0, 1, -1)])
def test_any_channels_may_be_inverted(gains):
    frames = MUSIC * gains + noise((len(MUSIC), len(gains)), 0.001)
    np.testing.assert_allclose(abs(mixed(frames)), abs(MUSIC[:, 0]) * np.abs(gains).mean(), atol=0.005)


def test_wide_stereo_is_known_to_be_inverted_by_its_bass():
    frames = MUSIC + np.diff(noise((len(MUSIC) + 1, 2), 0.1), axis=0)
    np.testing.assert_allclose(mixed(frames * [1, -1])[RATE:], frames.mean(axis=1)[RATE:], atol=1e-6)


def test_an_offset_in_both_channels_does_not_hide_it():
    np.testing.assert_allclose(mixed(MUSIC * [0.05, -0.05] + 0.2), 0.05 * MUSIC[:, 0], atol=1e-6)


@pytest.mark.parametrize("hz", [55, 440])
def test_a_phase_that_changes_midway_is_followed_without_a_click(hz):
    left = 0.5 * np.sin(2 * np.pi * hz * np.arange(3 * RATE) / RATE)
    samples = mixed(np.column_stack([left, left * np.repeat([1, -1, 1], RATE)]))
    np.testing.assert_allclose(
        samples.reshape(3, -1)[:, RATE // 2 :], left.reshape(3, -1)[:, RATE // 2 :], atol=1e-6
    )
    assert abs(np.diff(samples)).max() < abs(np.diff(left)).max() + 0.002


@pytest.mark.parametrize(
    "side",
    [
        noise(len(MUSIC), 0.1),
        0.5 * (np.roll(MUSIC[:, 0], 400) - MUSIC[:, 0]),  # one channel is late
        0.5 * tone(RATE, 4),  # a pad that is out of phase by design, and louder than the rest
    ],
    ids=["reverb", "spaced", "pad"],
)
def test_ordinary_stereo_is_the_mean_of_its_channels_to_the_bit(side):
    left, right = (MUSIC[:, 0] + side).astype(np.float32), (MUSIC[:, 0] - side).astype(np.float32)
    assert np.array_equal(mixed(np.column_stack([left, right])), (left + right) / 2)


@pytest.mark.anyio
async def test_a_microphone_with_one_channel_inverted_is_heard(cards):
    cards.plugged = [Card("Interface", rates=(RATE,), channels=(2,), music=MUSIC * [1, -1])]
    async with capturing() as (_, blocks):
        await anyio.sleep(1)
    samples = np.concatenate([block.samples for block in blocks])
    assert len(samples) > 1.5 * RATE
    np.testing.assert_allclose(samples, MUSIC[: len(samples), 0], atol=1e-6)
