"""Kicks, snares and hats, against the times at which they were played."""

from itertools import islice

import numpy as np
import pytest
import soundfile

from lumen.audio import score, synth
from lumen.dsp.analysis import Analyzer, Part
from lumen.dsp.events import DRUMS
from tests.dsp.sounds import hum, listen, note, room
from tests.needs import shared

GROOVE = np.concatenate(list(islice(synth.bars(0), 8)))


def played(*parts):
    bars = enumerate(score.PIECE[:8])
    steps = {
        16 * n + i
        for n, bar in bars
        for part in parts
        for i, mark in enumerate(getattr(bar, part))
        if mark != "."
    }
    return np.array(sorted(steps)) * score.BAR / 16


def precision_and_recall(heard, truth):
    delays = np.subtract.outer(heard, truth)
    right = (delays > 0) & (delays < 0.08)
    return right.any(axis=1).mean(), right.any(axis=0).mean()


def struck(samples, rate=score.RATE, block=None):
    return listen(samples.astype(np.float32), Part.DRUMS, rate, block or rate).strokes


@pytest.mark.parametrize(("rate", "gain"), [(score.RATE, 1), (22_050, 0.05), (96_000, 1)])
def test_each_drum_of_the_groove_is_told_from_the_others_and_from_the_bass(rate, gain):
    samples = np.fft.irfft(np.fft.rfft(GROOVE), len(GROOVE) * rate // score.RATE) * rate / score.RATE
    heard = struck(gain * samples, rate)
    for drum, truth in {
        "kick": played("kick"),
        "snare": played("clap"),
        "hat": played("hat", "open_hat"),
    }.items():
        assert min(precision_and_recall(heard[drum], truth)) > 0.9, drum


def test_block_size_changes_nothing():
    assert struck(GROOVE[:100_000], block=77) == struck(GROOVE[:100_000])


def test_in_real_recordings_a_stroke_is_nearly_always_a_drum():
    """The annotations do not say which drum. The network has heard none of these, nor any real recording."""
    scores = []
    for name in ("80srock", "britpop", "grunge", "reggae"):
        heard = struck(*soundfile.read(shared(f"data/music/mdb_{name}.ogg")))
        truth = np.loadtxt(shared(f"data/music/mdb_{name}.drums"))
        scores.append([precision_and_recall(heard[drum], truth) for drum in DRUMS])
    precision, share = np.mean(scores, axis=0).T
    assert precision.min() > 0.8
    assert share.min() > 0.15


@pytest.mark.parametrize(
    "sound", [note(33, 4), room("pink", 4, -20), hum(50, 4, -20)], ids=["a note", "noise", "hum"]
)
def test_steady_sound_soon_has_no_strokes(sound):
    assert not [time for times in struck(sound, 16_000).values() for time in times if time > 1.2]


def test_a_softer_stroke_is_weaker():
    analyzer = Analyzer(score.RATE, Part.DRUMS)
    analyzer.feed(np.concatenate([GROOVE[: 4 * score.RATE], GROOVE[: score.RATE] / 2]))
    strengths = {
        round(stroke.time, 1): stroke.strength for drum, stroke in analyzer.strokes if drum == "kick"
    }
    assert strengths[3.5] > 0.9
    assert strengths[4.5] == pytest.approx(0.6, abs=0.15)
