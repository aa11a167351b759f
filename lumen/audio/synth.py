"""The groove's instruments, and the mix of them that plays its score."""

import math
import random
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from lumen.audio import score
from lumen.audio.score import BARS, BPM, RATE
from lumen.dsp.filters import Cascade, Filter, Floats, bandpass, highpass

_STEP = 15 * RATE // BPM  # a sixteenth note, in samples


@cache
def arrangement() -> NDArray[np.float32]:
    """The whole loop. What rings on past its end is heard at its start, so there is no seam."""
    length = BARS * 16 * _STEP
    mix = np.zeros(length + RATE, np.float32)
    for bars, pattern, sounds in _score():
        for bar, (step, mark) in product(bars, enumerate(pattern)):
            if mark != ".":
                start, sound = (bar * 16 + step) * _STEP, sounds[int(mark)]
                mix[start : start + len(sound)] += sound
    mix[:RATE] += mix[length:]
    np.tanh(mix, out=mix)
    mix *= 0.8
    return mix[:length]


def _score() -> Iterator[tuple[Sequence[int], str, Sequence[Floats]]]:
    """Each part: the bars that it plays in, its pattern, and the sound of each digit."""
    every_bar, clap = range(BARS), _strengths(_clap())
    yield every_bar, score.KICK, _strengths(_kick())
    yield every_bar, score.HAT, _strengths(_hat(0.015))
    yield every_bar, score.OPEN_HAT, _strengths(_hat(0.05))
    yield [bar for bar in every_bar if bar % 4 != 3], score.CLAP, clap
    yield every_bar[3::4], score.FILL, clap
    for first, (root, chord) in enumerate(score.HARMONY):
        bars = every_bar[first :: len(score.HARMONY)]
        yield bars, score.BASS, [0.3 * _pluck(note, 0.11, 1) for note in (root, root + 12)]
        yield bars, score.KEYS, _strengths(0.07 * np.sum([_pluck(note, 0.14, 2) for note in chord], axis=0))
        yield bars[1:], score.BELL, [0.11 * _pluck(note + 24, 0.1, 2) for note in chord]


def _strengths(sound: Floats) -> list[Floats]:
    return [sound * (digit / 9) for digit in range(10)]


def _decay(seconds: float) -> tuple[Floats, Floats]:
    """The times of a sound and its envelope, which starts and ends without a click."""
    t = np.arange(round(5 * seconds * RATE)) / RATE
    return t, np.minimum(t / 0.001, 1) * (np.exp(-t / seconds) - math.exp(-5))


def _noise(count: int, colour: Cascade) -> Floats:
    white = np.frombuffer(random.Random(count).randbytes(count), np.int8) / 128
    coloured: Floats = Filter(colour).feed(white)[0]
    return coloured


def _kick() -> Floats:
    t, envelope = _decay(0.09)
    turns = 50 * t - 130 * 0.02 * np.expm1(-t / 0.02)  # the pitch falls from 180 Hz to 50 Hz
    beater = _noise(len(t), bandpass(1, 500, 3000, RATE)) * np.exp(-t / 0.008)
    return envelope * (0.95 * np.sin(math.tau * turns) + 0.7 * beater)


def _clap() -> Floats:
    t, envelope = _decay(0.05)
    hands = np.where(t < 0.027, np.exp(-(t % 0.009) / 0.005), 1)
    return 1.7 * envelope * hands * _noise(len(t), bandpass(2, 900, 3200, RATE))


def _hat(seconds: float) -> Floats:
    t, envelope = _decay(seconds)
    return 0.3 * envelope * _noise(len(t), highpass(2, 5500, RATE))


def _pluck(note: int, seconds: float, ratio: int) -> Floats:
    """Two-operator FM, whose brightness dies away before its loudness does."""
    t, envelope = _decay(seconds)
    phase = math.tau * 440 * 2 ** ((note - 69) / 12) * t
    sound: Floats = envelope * np.sin(phase + 2.2 * envelope * np.sin(ratio * phase))
    return sound
