"""Light lands on the beat."""

from itertools import islice, pairwise

import mir_eval
import numpy as np
import pytest
import soundfile
from scipy import signal

from lumen.audio import score, synth
from lumen.dsp.analysis import LEAD, Analyzer, Part
from lumen.dsp.beats import BeatTracker
from lumen.dsp.frames import FRAME_RATE, Frames
from tests.dsp.sounds import RATE, at_db, beats_at, listen, rock, room, silence, strokes, tone
from tests.needs import shared


def assert_on_the_beat(sound, truth, after=5.0, within=0.015):
    """From `after` on, each beat is found and no other."""
    truth = truth[truth > after]
    found = listen(sound, Part.BEATS).beats
    assert found[(found > truth[0] - 0.1) & (found < truth[-1] + 0.1)] == pytest.approx(truth, abs=within)


def tracked(sound, rate=RATE):
    """The tracker's beats, with no noise gate before it to hide its mistakes."""
    frames, tracker = Frames(rate), BeatTracker()
    beats = [tracker.step(*frames.spectrum(ahead=True), frames.count) for _ in frames.feed(sound)]
    return np.array([beat / FRAME_RATE for beat in beats if beat is not None])


def notes(seconds, times, chords, ring=0.4):
    """At each time its chord, of MIDI notes, plucked."""
    t = np.arange(round(4 * ring * RATE)) / RATE
    track = np.zeros(round(seconds * RATE) + len(t))
    for time, chord in zip(times, chords, strict=False):
        partials = [(440 * 2 ** ((note - 69) / 12) * k, k) for note in chord for k in (1, 2, 3, 4)]
        sound = sum(np.sin(2 * np.pi * hz * t) / k for hz, k in partials) * np.exp(-t / ring)
        track[round(time * RATE) :][: len(t)] += sound * np.minimum(t / 0.004, 1) * (1 - t / t[-1])
    return at_db(track[: round(seconds * RATE)], -22)


def pad(chord, seconds):
    """Two detuned saws for each note, which swell in and out."""
    t = np.arange(round(seconds * RATE)) / RATE
    pitches = [440 * 2 ** ((note + detune - 69) / 12) for note in chord for detune in (-0.08, 0.08)]
    sound = sum(np.sin(2 * np.pi * hz * k * (t + 1)) / k for hz in pitches for k in range(1, 7))
    return at_db(sound * signal.windows.tukey(len(t), 0.2), -26)


HARMONY = [(36, 60, 64, 67), (41, 60, 65, 69), (43, 59, 62, 67), (45, 57, 60, 64)] * 8


def oom_pah(beats, per_bar, seconds):
    """The bass in octaves on each downbeat and its chord on the other beats, with no drums."""
    played = [
        chord[1:] if place else (chord[0], chord[0], chord[0] + 12)
        for chord in HARMONY
        for place in range(per_bar)
    ]
    return notes(seconds, beats, played, ring=0.25)


def mains(hz, seconds, db):
    return at_db(sum(tone(hz * k, seconds, 0) / k for k in range(1, 12)), db)


def talk(seconds):
    """A gliding buzz in syllables of uneven length, each with a vowel of its own."""
    random, syllables = np.random.default_rng(3), []
    while sum(map(len, syllables)) < seconds * RATE:
        length = round(random.uniform(0.09, 0.38) * RATE)
        buzz = np.cumsum(np.linspace(*random.uniform(100, 150, 2), length)) / RATE % 1 - 0.5
        formants = random.uniform([300, 900], [800, 2200])
        vowel = sum(signal.lfilter(*signal.iirpeak(hz, 6, RATE), buzz) for hz in formants)
        syllables += [vowel * np.hanning(length) ** 0.5, silence(random.choice([0, 0, 0, 0.04, 0.1, 0.5]))]
    return at_db(np.concatenate(syllables), -20)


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


def test_a_slow_backbeat_with_busy_hats_is_not_doubled():
    beats = beats_at(84, 14)
    step = 15 / 84
    kicks = [*beats[::4], *beats[::4] + 7 * step, *beats[::4] + 10 * step]
    hats = np.arange(0.3, 14, step)
    assert_on_the_beat(strokes(16, kick=kicks, snare=beats[1::2], hat=hats), beats[:-1])


def test_a_syncopated_kick_does_not_move_the_beat():
    beats = beats_at(108, 14)
    kicks = (beats[::4, None] + np.array([0, 3, 6, 10, 13]) * 15 / 108).ravel()
    assert_on_the_beat(
        strokes(16, kick=kicks, snare=beats[1::2], hat=np.arange(0.3, 14, 30 / 108)), beats[:-1]
    )


def test_broken_chords_with_no_drums_have_a_beat():
    beats = beats_at(112, 14)
    played = [(chord[n],) for chord in HARMONY for n in (0, 2, 3, 2, 1, 2, 3, 2)]
    assert_on_the_beat(notes(14, np.arange(0.3, 14, 30 / 112), played), beats, within=0.025)


def test_music_is_followed_over_hum_that_is_as_loud():
    beats = beats_at(104, 14)
    assert_on_the_beat(at_db(rock(beats, 14), -24) + mains(50, 14, -24), beats)


def test_music_is_followed_under_a_voice():
    beats = beats_at(126, 14)
    assert_on_the_beat(at_db(rock(beats, 14), -18) + talk(14)[: 14 * RATE], beats, within=0.025)


@pytest.mark.parametrize("db", [-30, -15, 15])
def test_the_beat_goes_on_when_the_volume_is_turned(db):
    beats = beats_at(132, 16)
    sound = at_db(rock(beats, 16) + oom_pah(beats, 4, 16), -15 - max(db, 0))
    sound[6 * RATE :] *= 10 ** (db / 20)
    assert_on_the_beat(sound, beats, within=0.025)


def test_the_beat_is_there_within_two_seconds_of_a_much_louder_voice():
    beats = beats_at(118, 18)
    sound = at_db(rock(beats, 18) + oom_pah(beats, 4, 18), -43)
    sound[8 * RATE : 11 * RATE] += talk(3)[: 3 * RATE]
    assert_on_the_beat(sound, beats, after=13, within=0.025)


def test_the_beat_rides_through_three_bars_of_pads():
    beats = beats_at(120, 20, start=0)
    drums = rock(beats, 20)
    drums[10 * RATE : 16 * RATE] = 0
    assert_on_the_beat(drums + np.concatenate([pad(chord, 2) for chord in HARMONY[:10]]), beats, within=0.05)


def test_steady_music_gives_even_beats_a_steady_tempo_and_the_whole_lead():
    heard = listen(rock(beats_at(127, 16), 16), Part.BEATS, block=RATE // 100)
    settled = heard.beats > 5
    assert np.diff(heard.beats[settled]) == pytest.approx(60 / 127, abs=0.005)
    assert (heard.beats - heard.announced)[settled].min() > LEAD - 0.04
    assert heard.analyzer.tempo == pytest.approx(127, rel=0.005)


@pytest.mark.parametrize(("per_bar", "bpm", "first"), [(4, 116, 0), (4, 138, 2), (3, 150, 0), (3, 126, 1)])
def test_bars_are_counted_from_the_bass_and_the_change_of_chord(per_bar, bpm, first):
    beats = beats_at(bpm, 16)
    start = beats[first] - 0.1
    sound = oom_pah(beats, per_bar, 16)[round(start * RATE) :]
    found = [beat for beat in Analyzer(RATE, Part.BEATS).feed(sound).beats if beat.time > 7]
    numbers = [round((beat.time + start - beats[0]) * bpm / 60) for beat in found]
    assert len(found) > 14
    assert [(beat.in_bar, beat.per_bar) for beat in found] == [(n % per_bar, per_bar) for n in numbers]


def test_the_count_does_not_hop_where_nothing_marks_the_bar():
    beats = Analyzer(RATE, Part.BEATS).feed(rock(beats_at(120, 24), 24)).beats[10:]
    assert len(beats) > 30
    assert all(after.in_bar == (before.in_bar + 1) % 4 for before, after in pairwise(beats))


def test_the_groove_has_its_beats_and_bars_through_the_break_and_the_drop():
    sound = np.concatenate(list(islice(synth.bars(0), score.BARS + 2)))
    end = len(sound) / score.RATE
    found = [
        beat for beat in Analyzer(score.RATE, Part.BEATS).feed(sound).beats if 3.9 < beat.time < end - 0.1
    ]
    truth = np.arange(4, end, 60 / score.BPM)
    assert [beat.time for beat in found] == pytest.approx(truth, abs=0.015)
    assert [beat.in_bar for beat in found] == [n % 4 for n in range(len(truth))]


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(lambda: mains(50, 15, -20), id="50 Hz"),
        pytest.param(lambda: mains(50, 15, -28) + room("white", 15, -60), id="50 Hz and hiss"),
        pytest.param(lambda: mains(60, 15, -24), id="60 Hz"),
        pytest.param(lambda: room("rumble", 15, -20), id="rumble"),
        pytest.param(lambda: talk(30), id="talk"),
        pytest.param(lambda: silence(5), id="silence"),
    ],
)
def test_the_tracker_itself_finds_no_beat_in_what_is_not_music(make):
    assert tracked(make()).tolist() == []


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
    assert np.mean(scores) >= 0.95
