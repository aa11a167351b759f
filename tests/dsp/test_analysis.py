"""Levels, spectrum and onsets, and what holds for the analysis as a whole."""

import tracemalloc

import numpy as np
import pytest

from lumen.dsp.analysis import Analyzer, Levels, Part
from lumen.errors import InputError
from tests.dsp.sounds import RATE, beats_at, listen, rock, room, silence, strokes, tone

BEATS = beats_at(124, 8)
MUSIC = rock(BEATS, 8)


@pytest.fixture(scope="module")
def usual():
    heard = listen(MUSIC)
    assert len(heard.beats) > 8
    assert len(heard.onsets) >= len(BEATS)
    return heard


@pytest.mark.parametrize(("hz", "name"), [(80, "bass"), (900, "mid"), (6000, "treble")])
def test_a_tone_lights_its_own_range_only(hz, name):
    levels = listen(tone(hz, 2)).analyzer.levels._asdict()
    assert levels.pop(name) > 0.9
    assert levels.pop("level") > 0.9
    assert max(levels.values()) < 0.05


@pytest.mark.parametrize("band", [0, 3, 8, 12, 15])
def test_a_tone_peaks_at_its_place_in_the_spectrum(band):
    hz = 60 * (8000 / 60) ** (band / 15)
    spectrum = listen(tone(hz, 1, rate=48_000), rate=48_000).spectrum[-1]
    assert spectrum[band] > 0.9
    assert np.delete(spectrum, range(max(band - 2, 0), min(band + 3, 16))).max() < 0.1


def test_light_rises_at_once_and_falls_slowly():
    heard = listen(np.concatenate([silence(1), tone(900, 1), silence(3)]), block=80)
    level = heard.levels[:, 0]
    assert 1 < heard.time[level > 0.8][0] < 1.07
    assert 2.2 < heard.time[level > 0.1][-1] < 2.5
    assert heard.analyzer.levels == Levels(0, 0, 0, 0)


def test_drums_use_the_whole_range_of_the_light(usual):
    for values in (usual.levels, usual.spectrum):
        assert 0 <= values.min() <= values.max() <= 1
    assert usual.levels[-80:].max(axis=0).min() > 0.7
    assert usual.levels[-80:].min(axis=0).max() < 0.3


def test_the_gain_follows_music_that_is_turned_down():
    heard = listen(np.concatenate([MUSIC, MUSIC / 10]), Part.LEVELS)
    assert heard.levels[(heard.time > 8.5) & (heard.time < 10), 0].max() < 0.2
    assert heard.levels[heard.time > 15, 0].max() > 0.7


def test_each_stroke_is_one_onset_within_35_ms():
    times = 0.5 + np.cumsum(np.random.default_rng(0).uniform(0.12, 0.5, 24))
    onsets = listen(strokes(10, kick=times[::3], snare=times[1::3], hat=times[2::3])).onsets
    assert onsets - times == pytest.approx(0.0175, abs=0.0175)


def test_a_harder_stroke_is_a_stronger_onset():
    stroke = strokes(0.5, snare=[0.1])
    sound = np.concatenate([stroke, stroke / 4, stroke]) + tone(200, 1.5, -25)
    soft, hard = Analyzer(RATE).feed(sound).onsets[-2:]
    assert 0 < soft.strength < hard.strength <= 1


@pytest.mark.parametrize("block", [7, 1024, len(MUSIC)])
def test_block_size_changes_nothing(usual, block):
    heard = listen(MUSIC, block=block)
    assert heard.beats.tolist() == usual.beats.tolist()
    assert heard.onsets.tolist() == usual.onsets.tolist()
    assert heard.analyzer.levels == usual.analyzer.levels
    assert heard.analyzer.spectrum == usual.analyzer.spectrum


@pytest.mark.parametrize("rate", [8000, 11_025, 44_100, 192_000])
def test_sample_rate_changes_only_a_hair(usual, rate):
    heard = listen(rock(BEATS, 8, rate), rate=rate)
    assert heard.beats == pytest.approx(usual.beats, abs=0.009)
    assert heard.onsets == pytest.approx(usual.onsets, abs=0.017)
    assert heard.analyzer.levels == pytest.approx(usual.analyzer.levels, abs=0.02)


def test_music_30_db_quieter_gives_the_same(usual):
    heard = listen(MUSIC * 10 ** (-30 / 20))
    assert heard.beats[-8:] == pytest.approx(usual.beats[-8:], abs=0.009)
    assert heard.onsets[-20:] == pytest.approx(usual.onsets[-20:], abs=0.001)
    assert heard.levels[-80:] == pytest.approx(usual.levels[-80:], abs=0.05)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 3e38])
def test_bad_samples_leave_no_trace(usual, bad):
    spoilt = MUSIC.copy()
    spoilt[0] = spoilt[2 * RATE : 2 * RATE + 300] = bad
    heard = listen(spoilt)
    assert np.isfinite(heard.spectrum).all()
    assert heard.beats[-5:] == pytest.approx(usual.beats[-5:], abs=0.009)
    assert heard.analyzer.levels == pytest.approx(usual.analyzer.levels, abs=0.05)
    np.testing.assert_equal(spoilt[0], np.float32(bad))


@pytest.mark.parametrize("part", list(Part.ALL))
def test_a_part_alone_gives_the_same_and_the_others_nothing(usual, part):
    heard = listen(MUSIC, part)
    for each in Part.ALL:
        result, expected = (getattr(run, each.name.lower()) for run in (heard, usual))
        assert np.array_equal(result, expected) if each is part else not result.any()


def test_a_part_can_join_midway_without_disturbing_the_others(usual):
    analyzer = listen(MUSIC[: 2 * RATE], Part.LEVELS).analyzer
    analyzer.parts |= Part.BEATS | Part.ONSETS
    heard = listen(MUSIC[2 * RATE :], analyzer=analyzer)
    assert analyzer.levels == usual.analyzer.levels
    assert heard.beats[-3:] == pytest.approx(usual.beats[-3:], abs=0.015)
    assert heard.onsets[0] == usual.onsets[usual.onsets > 2][0]


def test_an_empty_block_is_harmless():
    analyzer = Analyzer(RATE)
    assert analyzer.feed(silence(0)) == ([], [])
    assert analyzer.time == 0


def test_a_long_stream_takes_no_more_memory():
    analyzer = listen(MUSIC).analyzer
    noisy = MUSIC + room("white", 8)
    tracemalloc.start()
    analyzer.feed(noisy)
    before, _ = tracemalloc.get_traced_memory()
    analyzer.feed(noisy)
    after, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert after - before < 10_000


@pytest.mark.parametrize("rate", [0, 7999, 384_000, float("nan")])
def test_a_rate_out_of_range_is_refused(rate):
    with pytest.raises(InputError, match="between 8000 and 192000 Hz"):
        Analyzer(rate)
