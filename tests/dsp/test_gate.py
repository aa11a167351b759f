"""The lights stay dark in an empty room."""

import numpy as np
import pytest

from lumen.dsp.analysis import Part
from tests.dsp.sounds import RATE, at_db, beats_at, listen, rock, room, silence

MUSIC = rock(beats_at(124, 6), 6)


def assert_dark(heard, after=0.0):
    assert not heard.levels[heard.time > after].any()
    assert not heard.spectrum[heard.time > after].any()
    assert not (heard.onsets > after).any()
    assert not (heard.beats > after).any()
    analyzer = heard.analyzer
    assert (analyzer.active, analyzer.tempo, analyzer.phase, analyzer.confidence) == (False, 0, 0, 0)


@pytest.mark.parametrize("kind", ["white", "pink", "rumble", "hum"])
def test_a_minute_of_room_noise_after_music_stays_dark(kind):
    sound = room(kind, 66, db=-45)
    sound[: len(MUSIC)] += MUSIC
    heard = listen(sound)
    assert len(heard.beats) > 4
    assert heard.beats[-1] < 7.5
    assert heard.onsets[-1] < 6.1
    assert_dark(heard, after=8.5)


@pytest.mark.parametrize("db", [-90, -70, -62, -50, -36])
@pytest.mark.parametrize("kind", ["white", "pink", "hum"])
def test_room_noise_from_the_start_stays_dark(kind, db):
    assert_dark(listen(room(kind, 15, db)))


def test_a_microphone_that_starts_with_zeros_or_has_an_offset_stays_dark():
    assert_dark(listen(np.concatenate([silence(0.33), room("pink", 3)])))
    assert_dark(listen(room("pink", 3) + 0.2))


def test_quiet_music_is_heard_over_the_room():
    sound = room("pink", 9, db=-58)
    sound[3 * RATE :] += at_db(MUSIC, -48)
    heard = listen(sound)
    assert 3.3 < heard.time[heard.levels[:, 0] > 0][0] < 3.35
    assert heard.levels[-40:, 0].max() > 0.7
    assert heard.analyzer.tempo == pytest.approx(124, rel=0.02)


@pytest.mark.parametrize("moment", [0.1, 3.1])
def test_a_clap_does_not_deafen_the_lights(moment):
    quiet = MUSIC / 30
    clapped = quiet.copy()
    clap = room("white", 0.4, db=-8) * np.exp(-np.arange(0.4 * RATE) / (0.04 * RATE))
    clapped[round(moment * RATE) :][: len(clap)] += clap
    usual, heard = listen(quiet), listen(clapped)
    soon = (heard.time > moment + 1) & (heard.time < moment + 2)
    assert (heard.levels[soon].max(axis=0) > 0.75 * usual.levels[soon].max(axis=0)).all()
    assert set(usual.onsets[usual.onsets > moment + 1]) <= set(heard.onsets)


@pytest.mark.parametrize(
    ("sound", "most"), [(silence(10), 0), (room("pink", 10), 150)], ids=["zeros", "noise"]
)
def test_an_empty_room_costs_few_transforms(monkeypatch, sound, most):
    calls = []

    def counted(rows, out):
        calls.extend(np.fft.rfft(rows, out=out))

    monkeypatch.setattr("lumen.dsp.frames.real_transform", lambda _: counted)
    analyzer = listen(sound, Part.ALL).analyzer
    assert len(calls) <= most
    listen(MUSIC, analyzer=analyzer)
    assert len(calls) > most + 200
