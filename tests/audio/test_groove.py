"""The built-in groove sounds as its score says."""

import tracemalloc

import numpy as np
import pytest

from lumen.audio import Groove
from lumen.audio.score import BAR, BARS, DURATION, HARMONY, RATE, start_of


@pytest.fixture(scope="module")
def samples():
    return np.concatenate(list(Groove().read(0, 50_000)))[:, 0]


def power(samples, low, high):
    """In decibels, between two frequencies, for each bar."""
    spectra = abs(np.fft.rfft(samples.reshape(BARS, -1) * np.hanning(BAR * RATE))) ** 2
    return 10 * np.log10(spectra[:, round(low * BAR) : round(high * BAR)].sum(axis=1))


def test_the_groove_is_loud_unclipped_and_seamless(samples):
    assert (len(samples), samples.dtype) == (40 * 32_000, np.float32)
    assert Groove().duration == DURATION == 40
    assert 0.5 < np.abs(samples).max() < 0.9
    assert np.abs(samples[: RATE // 50]).max() > 0.5
    lines = np.arange(BARS) * round(BAR * RATE)
    assert np.abs(samples[lines] - samples[lines - 1]).max() < 0.05


def test_the_bass_leaves_for_the_break_and_the_drop_is_the_loudest_part(samples):
    assert [start_of(section) for section in ("verse", "break", "build-up", "drop")] == [0, 16, 20, 24]
    bass, highs = power(samples, 30, 150), power(samples, 2000, 16_000)
    assert bass[8:12].max() < min(*bass[:8], *bass[12:]) - 20
    assert highs[9] + 3 < highs[10] < highs[11] - 3
    loudness = samples.reshape(BARS, -1).std(axis=1)
    assert 2 * loudness[8:10].max() < loudness[:8].min()
    assert loudness[:12].max() < loudness[12:].min()


def test_the_chords_of_the_break_change_on_the_bar_lines(samples):
    notes = range(55, 69)
    pitches = [440 * 2 ** ((note - 69) / 12) for note in notes]
    heard = np.array([power(samples, 0.98 * hz, 1.02 * hz) for hz in pitches])
    for bar, (_, chord) in enumerate(HARMONY, 8):
        assert sorted(notes[index] for index in heard[:, bar].argsort()[-4:]) == list(chord)


@pytest.mark.parametrize("first", [1, 63_999, 64_000, 24 * RATE + 7, 40 * RATE - 5, 40 * RATE])
def test_it_is_the_same_wherever_it_is_taken_up(samples, first):
    piece = next(Groove().read(first, 70_000), np.empty((0, 1)))
    assert np.array_equal(piece[:, 0], samples[first : first + 70_000])


def test_it_is_never_in_memory_as_a_whole(samples):
    tracemalloc.start()
    try:
        assert sum(map(len, Groove().read(0, 5000))) == len(samples)
        assert tracemalloc.get_traced_memory()[1] < samples.nbytes * 0.7
    finally:
        tracemalloc.stop()
