"""The groove's instruments, and the mix of them that plays its score a bar at a time."""

import math
import random
from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np
from numpy.typing import NDArray

from lumen.audio.score import BAR, BARS, HARMONY, PIECE, RATE
from lumen.dsp.filters import Cascade, Filter, bandpass, highpass

Sound = NDArray[np.float32]

BAR_LENGTH = round(BAR * RATE)
_STEP = BAR_LENGTH // 16
_TAIL = RATE  # no sound rings on for longer than this after its bar


def bars(first: int) -> Iterator[Sound]:
    """The bars from number `first` to the last, which rings on into bar 0, so that the loop has no seam."""
    tail = _mix((first - 1) % BARS)[BAR_LENGTH:]
    for number in range(first, BARS):
        mix = _mix(number)
        mix[:_TAIL] += tail
        tail = mix[BAR_LENGTH:]
        yield np.tanh(mix[:BAR_LENGTH]) * np.float32(0.8)


def _mix(number: int) -> Sound:
    """What is played in one bar, with its tail."""
    mix = np.zeros(BAR_LENGTH + _TAIL, np.float32)
    for pattern, play in _parts(number):
        for digit in sorted(set(pattern) - {"."}):
            sound = play(int(digit))
            for start in (step * _STEP for step, mark in enumerate(pattern) if mark == digit):
                mix[start : start + len(sound)] += sound
    return mix


def _parts(number: int) -> Iterator[tuple[str, Callable[[int], Sound]]]:
    """Each pattern of a bar, and the sound of a digit in it."""
    bar, (root, chord) = PIECE[number], HARMONY[number % len(HARMONY)]
    yield bar.kick, _struck(_kick)
    yield bar.clap, _struck(_clap)
    yield bar.hat, _struck(partial(_cymbal, 0.015))
    yield bar.open_hat, _struck(partial(_cymbal, 0.05))
    yield bar.crash, _struck(partial(_cymbal, 0.4))
    yield bar.keys, _struck(lambda: 0.07 * np.sum([_pluck(note, 0.14, 2) for note in chord], axis=0))
    yield bar.pad, _struck(partial(_pad, chord))
    yield bar.riser, _riser
    yield bar.bass, lambda octave: 0.3 * _pluck(root + 12 * octave, 0.11, 1)
    yield bar.bell, lambda index: 0.11 * _pluck(chord[index] + 24, 0.1, 2)
    yield bar.lead, lambda index: 0.22 * _pluck(chord[index] + 12, 0.12, 1)


def _struck(instrument: Callable[[], Sound]) -> Callable[[int], Sound]:
    """An instrument whose digit is a strength. Its sound is made only if it is played, and then once."""
    sound = cache(instrument)
    return lambda strength: sound() * (strength / 9)


def _times(seconds: float) -> Sound:
    return np.arange(round(seconds * RATE), dtype=np.float32) / np.float32(RATE)


def _decay(seconds: float) -> tuple[Sound, Sound]:
    """The times of a sound and its envelope, which starts and ends without a click."""
    t = _times(5 * seconds)
    return t, np.minimum(t / 0.001, 1) * (np.exp(-t / seconds) - math.exp(-5))


def _noise(count: int, colour: Cascade) -> Sound:
    white = np.frombuffer(random.Random(count).randbytes(count), np.int8) / 128
    feed = Filter(colour).feed
    # A second of it at once would take megabytes to filter.
    return np.concatenate([feed(white[i : i + 8192])[0] for i in range(0, count, 8192)], dtype=np.float32)


def _phase(note: float, t: Sound) -> Sound:
    return math.tau * 440 * math.pow(2, (note - 69) / 12) * t


@cache
def _kick() -> Sound:
    t, envelope = _decay(0.09)
    turns = 50 * t - 130 * 0.02 * np.expm1(-t / 0.02)  # the pitch falls from 180 Hz to 50 Hz
    beater = _noise(len(t), bandpass(1, 500, 3000, RATE)) * np.exp(-t / 0.008)
    sound: Sound = envelope * (0.95 * np.sin(math.tau * turns) + 0.7 * beater)
    return sound


@cache
def _clap() -> Sound:
    t, envelope = _decay(0.05)
    hands = np.where(t < 0.027, np.exp(-(t % 0.009) / 0.005), 1)
    sound: Sound = 1.7 * envelope * hands * _noise(len(t), bandpass(2, 900, 3200, RATE))
    return sound


@cache
def _cymbal(seconds: float) -> Sound:
    t, envelope = _decay(seconds)
    return 0.3 * envelope * _noise(len(t), highpass(2, 5500, RATE))


def _riser(strength: int) -> Sound:
    """A bar of wind that swells threefold, to `strength`, and a whistle that climbs an octave."""
    t = _times(BAR)
    swell = strength / 9 * 3 ** (t / BAR - 1) * np.minimum(np.minimum(t, BAR - t) / 0.01, 1)
    turns = 110 * 2 ** (strength / 6 + 1) * BAR / math.log(2) * 2 ** (t / BAR)
    sound: Sound = swell * (0.05 * np.sin(math.tau * turns) + 0.2 * _wind())
    return sound


@cache
def _wind() -> Sound:
    return _noise(BAR_LENGTH, bandpass(1, 2000, 9000, RATE))


def _pad(chord: tuple[int, ...]) -> Sound:
    """A chord held for a bar, each note with its octave, a little out of tune so that it shimmers."""
    t = _times(BAR + 0.1)
    voices = np.zeros_like(t)
    for note in chord:
        voices += np.sin(_phase(note - 0.05, t)) + 0.5 * np.sin(_phase(note + 12.05, t))
    sound: Sound = 0.035 * voices * np.minimum(np.minimum(t / 0.05, (t[-1] - t) / 0.2), 1)
    return sound


def _pluck(note: int, seconds: float, ratio: int) -> Sound:
    """Two-operator FM, whose brightness dies away before its loudness does."""
    t, envelope = _decay(seconds)
    phase = _phase(note, t)
    sound: Sound = envelope * np.sin(phase + 2.2 * envelope * np.sin(ratio * phase))
    return sound
