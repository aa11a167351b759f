"""Light lands on the beat."""

import mir_eval
import numpy as np
import pytest
import soundfile

from lumen.dsp.analysis import LEAD, Analyzer, Part
from tests.dsp.sounds import RATE, beats_at, listen, rock, room, silence, strokes, tone
from tests.needs import shared


def assert_on_the_beat(sound, truth, after=5.0, within=0.015):
    """From `after` on, each beat is found and no other."""
    truth = truth[truth > after]
    found = listen(sound, Part.BEATS).beats
    assert found[(found > truth[0] - 0.1) & (found < truth[-1] + 0.1)] == pytest.approx(truth, abs=within)


@pytest.mark.parametrize("bpm", [80, 97, 120, 143, 171, 190])
def test_beats_fall_on_the_drums(bpm):
    beats = beats_at(bpm, 14)
    assert_on_the_beat(rock(beats, 14), beats)


@pytest.mark.parametrize("bpm", [60, 100, 160])
def test_a_metronome_is_followed_through_its_silences(bpm):
    beats = beats_at(bpm, 14)
    assert_on_the_beat(strokes(14, snare=beats), beats, after=6)


@pytest.mark.parametrize("bar", ["kss", "kskss", "ksksksk"])
def test_odd_metres_keep_the_beat(bar):
    beats = beats_at(138, 14)
    assert_on_the_beat(rock(beats, 14, bar=bar), beats)


def test_swing_is_not_taken_for_a_faster_tempo():
    beats = beats_at(105, 14)
    assert_on_the_beat(
        strokes(14, kick=beats[::2], snare=beats[1::2], hat=[*beats, *beats + 40 / 105]), beats
    )


def test_sharp_off_beats_do_not_outweigh_bass_and_chords():
    beats = beats_at(120, 14, start=0)
    chords = [sum(tone(root * k, 0.5, -28) for k in (1, 2, 3, 4)) for root in (110, 147, 131, 165) * 7]
    assert_on_the_beat(np.concatenate(chords) + strokes(14, kick=beats, hat=beats + 0.25), beats)


def test_a_beat_is_announced_even_in_long_blocks_before_it_falls():
    heard = listen(rock(beats_at(133, 14), 14), block=RATE // 5)
    notice = (heard.beats - heard.announced)[1:]
    assert len(notice) > 20
    assert notice.min() > 0
    assert notice.max() <= LEAD


def test_the_beat_carries_on_through_a_short_rest():
    beats = beats_at(120, 14)
    sound = rock(beats, 14)
    sound[round(8.2 * RATE) : round(9.25 * RATE)] = 0
    assert_on_the_beat(sound, beats)


def test_a_band_that_speeds_up_is_followed():
    beats = 0.3 + np.cumsum(60 / np.linspace(110, 130, 48))
    assert_on_the_beat(rock(beats, 24.5), beats, within=0.04)


@pytest.mark.parametrize(("first", "second"), [(100, 135), (150, 112)])
def test_a_new_tempo_is_found_within_five_seconds(first, second):
    beats = np.concatenate([beats_at(first, 12), beats_at(second, 22, start=12.4)])
    assert_on_the_beat(rock(beats, 22), beats, after=17.4)


def test_the_next_song_starts_afresh():
    beats = beats_at(146, 19, start=11.2)
    sound = np.concatenate([rock(beats_at(100, 8), 8), silence(11)]) + rock(beats, 19)
    assert_on_the_beat(sound, beats, after=14.5)


def test_tempo_phase_and_confidence_describe_the_pulse():
    analyzer = Analyzer(RATE)
    beat = analyzer.feed(rock(beats_at(120, 10.425), 10.425)).beats[-1]
    assert (analyzer.tempo, beat.tempo) == pytest.approx((120, 120), rel=0.01)
    assert analyzer.phase == pytest.approx(0.25, abs=0.03)
    assert 0.8 < analyzer.confidence <= 1


@pytest.mark.parametrize("sound", [room("pink", 20, db=-15), tone(440, 20)], ids=["noise", "tone"])
def test_a_loud_sound_with_no_pulse_has_no_beats(sound):
    heard = listen(sound)
    assert heard.analyzer.levels.level > 0.4
    assert not (heard.onsets > 0.2).any()
    assert not heard.beats.any()
    assert heard.analyzer.confidence < 0.2


def test_beats_end_when_the_pulse_does_though_the_sound_goes_on():
    heard = listen(np.concatenate([rock(beats_at(120, 8), 8), silence(12)]) + room("pink", 20, db=-25))
    assert 7.5 < heard.beats[-1] < 13
    assert heard.analyzer.tempo == 0


def test_real_music_is_tracked():
    scores = []
    for path in sorted(shared("data/music").glob("*.ogg")):
        samples, rate = soundfile.read(path, dtype="float32")
        found = np.array([beat.time for beat in Analyzer(rate, Part.BEATS).feed(samples).beats])
        truth = np.loadtxt(path.with_suffix(".beats"))
        scores.append(mir_eval.beat.f_measure(*map(mir_eval.beat.trim_beats, (truth, found))))
    assert np.mean(scores) >= 0.88
