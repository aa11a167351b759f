"""Mains hum is not music, however loud, and music is not hum, however steady."""

import numpy as np
import pytest
import soundfile

from lumen.dsp.analysis import Part
from tests.dsp.sounds import RATE, at_db, beats_at, hum, listen, note, rock, silence
from tests.dsp.test_gate import assert_dark
from tests.needs import shared

BEATS = beats_at(124, 8)
MUSIC = rock(BEATS, 8)


@pytest.mark.parametrize("hz", [50, 49.9, 60.05])
@pytest.mark.parametrize(
    ("shape", "db"),
    [("hum", -20), ("odd", -28), ("rectifier", -10), ("buzz", -24), ("sine", -15), ("odd", -40)],
)
def test_hum_gives_no_beats_and_ends_up_dark(hz, shape, db):
    heard = listen(hum(hz, 9, db, shape), Part.ALL | Part.ENERGY | Part.DROPS, block=RATE // 5)
    assert not heard.beats.size
    assert not heard.strokes["drop"]
    assert not heard.energy[heard.time > 2.5].any()
    assert_dark(heard, after=2.5)


@pytest.mark.parametrize("rate", [8000, 11_025, 44_100, 96_000])
def test_at_any_rate(rate):
    assert_dark(listen(hum(60, 4, -22, rate=rate), rate=rate), after=2.5)


@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.parametrize("lead_in", [0, 3])
@pytest.mark.parametrize("db", [-16, -28])
def test_music_over_hum_is_heard_and_it_falls_dark_afterwards(hz, lead_in, db):
    sound = hum(hz, lead_in + 13, -24)
    sound[lead_in * RATE :][: len(MUSIC)] += at_db(MUSIC, db)
    heard = listen(sound)
    beats = heard.beats[(heard.beats > lead_in + 5) & (heard.beats < lead_in + 8)] - lead_in
    assert beats == pytest.approx(BEATS[BEATS > 5], abs=0.03)
    level = heard.levels[(heard.time > lead_in + 5) & (heard.time < lead_in + 8), 0]
    assert level.max() > 0.7
    assert level.min() < (0.3 if lead_in else 0.7)
    assert_dark(heard, after=lead_in + 10.5)


@pytest.mark.parametrize("name", ["music/lmms_zen", "music-wide/piano_chopin_etude"])
def test_real_music_under_a_louder_hum_is_not_taken_for_a_part_of_it(name):
    music, rate = soundfile.read(shared(f"data/{name}.ogg"), frames=200_000)
    sound = hum(50, 13, -24, rate=rate)
    sound[: len(music)] += at_db(music, -34)
    heard = listen(sound, Part.LEVELS, rate, block=rate // 10)
    assert (heard.levels[20:90, 0] > 0.05).all()
    assert_dark(heard, after=12)


def test_once_the_hum_has_gone_quiet_music_is_heard_as_ever():
    quiet = at_db(MUSIC, -45)
    heard = listen(np.concatenate([hum(50, 3, -15), silence(1), quiet]), Part.LEVELS)
    assert heard.levels[-80:] == pytest.approx(listen(quiet, Part.LEVELS).levels[-80:], abs=0.1)


def test_no_held_note_or_chord_is_taken_for_hum():
    chords = [[midi] for midi in range(28, 84)]
    chords += [
        [root + step for step in (0, 12, 19, 24, 24 + third)] for root in range(28, 40) for third in (3, 4)
    ]
    for chord in chords:
        sound = sum(note(midi, 2.5) for midi in chord)
        assert listen(sound, Part.LEVELS, block=len(sound)).levels[-1, 0] > 0.5, chord


@pytest.mark.anyio
async def test_pulse_goes_dark_in_hum_and_writes_nothing_more(rig):
    rig.feed_audio(hum(50, 8, -22), RATE)
    await rig.start("pulse")
    await rig.skip(0.8)
    assert any(rig.ma("logo"))
    await rig.skip(3)
    transfers = len(rig.transfers)
    await rig.skip(4)
    assert not any(rig.ma("logo"))
    assert len(rig.transfers) == transfers
