"""The labels of the training music agree with its audio. Only the synthesizers play, so no SoundFont is needed."""

import io
import struct

import numpy as np
import pytest
import soundfile

from training.music import evidence, midi, recordings
from training.music.__main__ import compose
from training.music.chance import Chance
from training.music.clip import RATE, Clip
from training.music.pulseless import pulseless
from training.music.song import song
from training.music.styles import STYLES


def rise(sound, times):
    """How many times more power there is in the 25 ms after these moments than in the 25 ms before."""
    span = RATE // 40
    starts = [start for start in np.round(times * RATE).astype(int) if span <= start < len(sound) - span]
    return np.median(
        [np.var(sound[at : at + span]) / (np.var(sound[at - span : at]) + 1e-12) for at in starts]
    )


def metronome(tempo, first=0.0, seconds=30):
    """A click on each beat, a soft one between, and a tone whose pitch changes with each bar of four."""
    t = np.arange(seconds * RATE) / RATE
    beat = (t - first) * tempo / 60
    clicks = np.exp(-(beat % 1) * 40) + 0.2 * np.exp(-((beat + 0.5) % 1) * 40)
    tone = np.sin(2 * np.pi * t * np.array([220, 294, 330])[(beat // 4).astype(int) % 3])
    sound = (clicks * np.random.default_rng(0).normal(0, 0.2, len(t)) + 0.1 * tone) * (beat >= 0)
    beats = np.arange(first, seconds - 0.1, 60 / tempo)
    return Clip(sound.astype(np.float32), {"beats": beats, "downbeats": beats[::4]})


@pytest.mark.parametrize("style", ["house", "rock", "hiphop"])
def test_the_drums_strike_where_the_labels_say(style):
    clip = song(Chance(1), STYLES[style], None, 20, alone=True)
    treble = np.diff(clip.sound)  # or the tail of a kick would hide the cymbals
    for label, sound in (("kicks", clip.sound), ("snares", treble), ("hats", treble)):
        assert rise(sound, clip.labels[label]) > 2, label
        assert rise(sound, clip.labels[label] + 0.05) < 1.2, label
    # A drummer plays around the beat, so the grid is held to the strokes and not to the sample.
    for grid, drums in (("beats", ["kicks", "snares", "hats"]), ("downbeats", ["kicks"])):
        strokes = np.concatenate([clip.labels[drum] for drum in drums])
        assert np.median(np.abs(clip.labels[grid][:, None] - strokes).min(axis=1)) < 0.015, grid


@pytest.mark.parametrize(("style", "per_bar"), [("folk", 4), ("waltz", 3)])
def test_a_band_changes_chord_on_the_downbeat(style, per_bar):
    clip = song(Chance(2), STYLES[style], None, 25)
    assert set(np.diff(np.searchsorted(clip.labels["beats"], clip.labels["downbeats"]))) == {per_bar}
    assert evidence.bars_agree(clip)


def test_a_seed_gives_the_same_piece_and_the_next_seed_another():
    (_, one), (_, again), (_, other) = (compose(seed, None) for seed in (3, 3, 4))
    assert np.array_equal(one.sound, again.sound)
    assert not np.array_equal(one.sound[: 20 * RATE], other.sound[: 20 * RATE])


def test_sound_with_no_pulse_is_saved_with_no_beats(tmp_path):
    pulseless(Chance(0), None, 5).save(tmp_path, "quiet")
    sound, rate = soundfile.read(tmp_path / "quiet.wav")
    assert (rate, sound.ndim, np.abs(sound).max()) == (22050, 1, pytest.approx(0.9, abs=0.001))
    assert (tmp_path / "quiet.beats").read_text() == ""


def test_labels_that_miss_the_beat_or_the_bar_are_doubted():
    clip = metronome(120)
    beats = clip.labels["beats"]
    assert evidence.beats_agree(clip)
    assert evidence.beats_halve(clip)
    assert evidence.bars_agree(clip)
    for wrong in (beats + 0.25, beats + 0.06, beats * 1.02):
        assert not evidence.beats_agree(Clip(clip.sound, {"beats": wrong}))
    assert not evidence.beats_halve(Clip(clip.sound, {"beats": beats * 1.5}))
    assert not evidence.bars_agree(Clip(clip.sound, {"beats": beats, "downbeats": beats[2::4]}))


def test_the_grid_of_a_recording_is_found():
    clip, file = metronome(133.3, first=0.4), io.BytesIO()
    soundfile.write(file, clip.sound, RATE, format="WAV")
    fitted = recordings.play(file.getvalue(), 30)
    for label, times in clip.labels.items():
        assert fitted.labels[label] == pytest.approx(times, abs=0.015)


def test_midi_is_timed_by_its_tempo_map_and_time_signature():
    track = bytes.fromhex(
        "00 ff5804 03021808"  # 3/4, at the default of 120 beats a minute
        "00 c0 18  00 b0 407f"  # a guitar, with the pedal down
        "00 90 3c7f  60 3c00"  # middle C for a quarter note, ended with running status
        "60 b0 4000"  # the pedal is lifted a quarter later
        "60 ff5103 0f4240"  # the second bar is at 60 beats a minute
        "60 99 247f  8140 89 2400"  # a kick on its second beat
    )
    score = midi.read(
        b"MThd" + struct.pack(">IHHH", 6, 0, 1, 96) + b"MTrk" + struct.pack(">I", len(track)) + track
    )
    assert list(score.beats) == [0, 0.5, 1, 1.5, 2.5, 3.5]
    assert list(score.downbeats) == [0, 1.5]
    assert [note[:3] for note in score.parts[24]] == [(0, 1, 60)]
    assert [note[:3] for note in score.drums] == [(2.5, 2, 36)]
