"""Energy and drops."""

from itertools import islice

import numpy as np
import pytest
import soundfile

from lumen.audio import score, synth
from lumen.dsp.analysis import Part
from tests.dsp.sounds import RATE, at_db, beats_at, listen, note, rock, room, silence, strokes, tone
from tests.needs import shared

PARTS = Part.ENERGY | Part.DROPS
GROOVE = np.concatenate(list(islice(synth.bars(0), score.BARS)))
DROP = score.start_of("drop")


def full(seconds):
    return rock(beats_at(120, seconds, start=0), seconds, bar="k") + note(45, seconds, -30)


def thin(seconds):
    return strokes(seconds, hat=np.arange(0, seconds, 0.25)) + note(69, seconds, -29)


def roll(seconds):
    """Snares that grow until they are louder than the music."""
    times = np.arange(0, seconds, 0.125)
    return strokes(seconds, snare=times) * np.linspace(0.2, 3, round(seconds * RATE), dtype=np.float32)


def clip(name, parts=PARTS):
    samples, rate = soundfile.read(shared(f"data/{name}.ogg"), dtype="float32")
    return listen(samples, parts, rate, block=rate // 5)


@pytest.fixture(scope="module")
def groove():
    return listen(GROOVE, PARTS, score.RATE)


def test_the_grooves_energy_falls_in_its_break_and_its_drop_is_heard_at_once(groove):
    def energy(start, end):
        return groove.energy[(groove.time > start) & (groove.time < end)]

    assert energy(4, 16).min() > 0.65
    assert energy(18.5, 21).max() < 0.35
    assert energy(DROP + 2.5, 40).min() > 0.65
    assert np.abs(np.diff(groove.energy)).max() < 0.15
    assert groove.strokes["drop"] == pytest.approx([DROP + 0.035], abs=0.035)


@pytest.mark.parametrize(("gain", "block"), [(1, 333), (1, len(GROOVE)), (0.05, 800)])
def test_neither_block_size_nor_volume_matters(groove, gain, block):
    heard = listen(GROOVE * np.float32(gain), PARTS, score.RATE, block)
    assert heard.strokes["drop"] == groove.strokes["drop"]
    assert heard.energy[-1] == pytest.approx(groove.energy[-1], abs=0 if gain == 1 else 0.01)


@pytest.mark.parametrize("rate", [16_000, 96_000])
def test_nor_does_the_sample_rate(groove, rate):
    count = len(GROOVE) * rate // score.RATE
    samples = np.fft.irfft(np.fft.rfft(GROOVE), count) * rate / score.RATE
    heard = listen(samples.astype(np.float32), PARTS, rate)
    assert heard.strokes["drop"] == pytest.approx(groove.strokes["drop"], abs=0.017)
    assert heard.energy == pytest.approx(groove.energy, abs=0.08)


@pytest.mark.parametrize(
    ("sections", "drops"),
    [
        ([full(8), thin(4), full(8), thin(6), full(2)], [12, 26]),
        ([full(8), roll(8), full(4)], [16]),
        ([full(8), roll(4), silence(0.5), full(4)], [12.5]),
        ([full(8), full(6) / 8, full(4)], [14]),
        ([thin(8), full(8)], [8]),
        ([full(20)], []),
        ([room("pink", 8), full(8)], []),
        ([thin(2), full(8)], []),
        ([full(8), roll(2), full(8)], []),
        ([full(8), silence(4), full(8)], []),
        ([full(8), thin(6), full(6) / 8], []),
        ([tone(220 * 2 ** (step / 12), 1.7) for step in (12, 7, 10, 12, 10, 7, 12, 0, 12, 10, 12, 0)], []),
    ],
    ids=[
        "two breaks",
        "a build-up",
        "a breath before the drop",
        "a quiet passage",
        "an introduction",
        "steady",
        "the start",
        "an upbeat",
        "a fill",
        "the next piece",
        "a soft return",
        "a tune with no bass",
    ],
)
def test_a_drop_is_music_that_comes_back_in_force(sections, drops):
    heard = listen(np.concatenate(sections), Part.DROPS, block=RATE)
    assert heard.strokes["drop"] == pytest.approx([time + 0.04 for time in drops], abs=0.04)


def test_energy_is_against_the_piece_so_far_and_the_next_piece_starts_afresh():
    loud, quiet = at_db(full(12), -14), at_db(full(8), -26)
    heard = listen(np.concatenate([quiet, loud, quiet, silence(3), quiet]), Part.ENERGY, block=RATE)
    first, chorus, after, gap, afresh = heard.energy[[6, 18, 26, 30, 37]]
    assert (first, afresh) == pytest.approx((chorus, chorus), abs=0.05)
    assert 0 == gap < after < chorus / 3


def test_calm_pieces_have_less_energy_than_driving_ones():
    for name in ("piano_chopin_etude", "midi_harp_harmony_nodrums", "guitar_bossa"):
        assert np.median(clip(f"music-wide/{name}").energy) < 0.4
    for name in ("lmms_zen", "fof_armygeddon", "mdb_speedmetal"):
        heard = clip(f"music/{name}")
        assert np.median(heard.energy) > 0.6
        assert not heard.strokes["drop"]
