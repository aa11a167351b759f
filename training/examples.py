"""Make training examples: a stretch of labelled music, at another speed and pitch, as some room would give it."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from lumen.dsp.accents import BATCH, NOTE_BINS, Accents
from lumen.dsp.frames import BAND_STARTS, BIN_HZ, BINS, FRAME_RATE
from training.nuisance import RATE, unit, wander

FRAMES = 14 * FRAME_RATE
_WINDOW = RATE // BIN_HZ
_WINDOWS = (750, 800, 840, 864, 882, 882, 900, 960, 1000, 1024)  # another length is heard as another pitch
_TO_MIDDLE = FRAME_RATE / BIN_HZ / 2  # frames from the end of a window
_HZ = BIN_HZ * np.arange(BINS).clip(1)
_LEAD_IN = RATE // 2  # samples before the first frame, whose echoes it hears


@dataclass(frozen=True)
class Clip:
    samples: np.ndarray
    beats: np.ndarray
    """In seconds."""
    places: np.ndarray
    """For each beat, its column among the network's `PLACES`, or -1 if that is not known."""


class Example(NamedTuple):
    accents: np.ndarray
    beats: np.ndarray
    """In frames, where row 0 of the accents ends at 1. There are some before the first row and after the last."""
    places: np.ndarray
    music_ends: int
    """The first row that has no music."""
    has_pulse: bool


def load(path: Path) -> Clip:
    """A mono sound file, with the times of its beats beside it, and perhaps of its downbeats."""
    samples, rate = soundfile.read(path, dtype="float32")
    if rate != RATE or samples.ndim != 1:
        raise SystemExit(f"{path}: must be mono at {RATE} Hz")
    beats = _times(path.with_suffix(".beats"))
    places = np.full(len(beats), -1)
    if path.with_suffix(".downbeats").exists():
        firsts = [np.abs(beats - time).argmin() for time in _times(path.with_suffix(".downbeats"))]
        bars = list(zip(firsts, np.diff(firsts), strict=False))
        if bars:  # the bars that the clip cuts are taken to be like their neighbours
            bars += [(firsts[0] - bars[0][1], bars[0][1]), (firsts[-1], bars[-1][1])]
        for first, length in bars:
            for place in range(length if length in (3, 4) else 0):
                if 0 <= first + place < len(beats):
                    places[first + place] = place + (4 if length == 3 else 0)
    return Clip(_in_16_bits(samples), beats, places)


def _times(path: Path) -> np.ndarray:
    return np.array(path.read_text().split(), float)


def metronome(random: np.random.Generator) -> Clip:
    """Bare clicks, beeps or knocks. Without them the network would take all such sounds for clatter."""
    period, per_bar = 60 / random.uniform(56, 200), random.choice([3, 4, 4])
    beats = np.arange(random.uniform(0, period), 22, period)
    places = (np.arange(len(beats)) + random.integers(per_bar)) % per_bar
    stress = random.choice([1, 1, 1.6, 2.5])
    times = np.arange(RATE // 4) / RATE
    hz = np.exp(random.uniform(np.log(55), np.log(3000)))
    ring = np.sin(2 * np.pi * hz * times)
    knock = signal.lfilter([1], [1, -random.uniform(0, 0.95)], random.standard_normal(len(times)))
    stroke = (ring if random.random() < 0.4 else knock) * np.exp(-times / np.exp(random.uniform(-6, -2.7)))
    sound = np.zeros(23 * RATE)
    for beat, place in zip(beats, places, strict=True):
        sound[round(beat * RATE) :][: len(stroke)] += stroke * (1 if place else stress)
    columns = places + 4 * (per_bar == 3) if stress > 1 else np.full(len(beats), -1)
    return Clip(_in_16_bits(sound), beats, columns)


def _in_16_bits(sound: np.ndarray) -> np.ndarray:
    return (sound * (32767 / (np.abs(sound).max() + 1e-9))).astype(np.int16)


def of_music(random: np.random.Generator, clip: Clip, nuisances: list[np.ndarray]) -> Example:
    middles = _playhead(random, clip)
    first = max(int(middles[0]) - _LEAD_IN, 0)
    sound = unit(clip.samples[first : int(middles[-1]) + _WINDOW].astype(np.float32))
    middles -= first
    # Beyond the example the playhead is taken to go on at the same speed.
    rows = np.array([-FRAMES, *range(FRAMES), 2 * FRAMES - 1]) + 1 - _TO_MIDDLE
    before, after = (
        middles[0] - FRAMES * (middles[1] - middles[0]),
        middles[-1] + FRAMES * (middles[-1] - middles[-2]),
    )
    beats = np.interp(clip.beats * RATE - first, [before, *middles, after], rows, left=np.nan, right=np.nan)
    if random.random() < 0.12:
        sound = unit(sound + _smeared(random, sound) * 10 ** (random.uniform(-8, 6) / 20))
    if random.random() < 0.2:
        sound = unit(np.tanh(sound * float(np.exp(random.uniform(-0.7, 2.3)))))
    if random.random() < 0.06:  # the band rests
        sound[random.integers(len(sound)) :][: int(random.uniform(0.3, 1.5) * RATE)] = 0
    if random.random() < 0.05:  # the volume is turned up or down
        sound[random.integers(len(sound)) :] *= 10 ** (random.uniform(-30, 15) / 20)
    if random.random() < 0.04:  # something much louder cuts in
        covered = sound[random.integers(len(sound)) :][: int(random.uniform(0.3, 3) * RATE)]
        covered += _stretch_of(random, nuisances, len(covered)) * 10 ** (random.uniform(5, 25) / 20)
    ends = int(random.integers(FRAMES // 4, FRAMES)) if random.random() < 0.05 else FRAMES
    if ends < FRAMES:
        sound[int(middles[ends]) :] = 0
    if random.random() < 0.4:
        sound = _reverberate(random, sound)
    if random.random() < 0.4 or ends < FRAMES:
        sound += _stretch_of(random, nuisances, len(sound)) * 10 ** (-random.uniform(3, 28) / 20)
    known = np.isfinite(beats)
    accents = _hear(random, sound, middles, random.choice(_WINDOWS))
    return Example(accents, beats[known], clip.places[known], ends, len(clip.beats) > 0)


def of_nuisance(random: np.random.Generator, nuisances: list[np.ndarray]) -> Example:
    speed = random.choice([1, random.uniform(0.85, 1.2)])
    middles = _LEAD_IN + np.arange(FRAMES) * speed * RATE / FRAME_RATE
    sound = _stretch_of(random, nuisances, int(middles[-1]) + _WINDOW)
    if random.random() < 0.3:
        sound = sound + _stretch_of(random, nuisances, len(sound)) * random.uniform(0, 1)
    if random.random() < 0.3:
        sound = _reverberate(random, sound)
    window = _WINDOW if speed == 1 else random.choice(_WINDOWS)
    return Example(_hear(random, sound, middles, window), np.zeros(0), np.zeros(0, int), 0, False)


def _playhead(random: np.random.Generator, clip: Clip) -> np.ndarray:
    """The sample at the middle of each frame. Stepping unevenly through the clip changes its tempo."""
    bpm = 60 / np.median(np.diff(clip.beats)) if len(clip.beats) > 1 else 120
    speeds = np.full(FRAMES, np.clip(np.exp(random.normal(0, 0.09)), 58 / bpm, max(200, 1.03 * bpm) / bpm))
    kind = random.random()
    if kind < 0.05:
        speeds[random.integers(FRAMES) :] *= np.exp(random.uniform(-0.3, 0.3))
    elif kind < 0.1:
        speeds *= np.exp(np.linspace(-1, 1, FRAMES) * random.uniform(-0.12, 0.12))
    elif kind < 0.2:
        speeds *= np.exp(wander(random, FRAMES, random.uniform(3, 14)) * random.uniform(0.005, 0.04))
    middles = np.cumsum(speeds) * RATE / FRAME_RATE
    room = len(clip.samples) - 2 * _WINDOW
    middles *= min(room / middles[-1], 1)
    return middles + _WINDOW + random.uniform(0, max(room - middles[-1], 0))


def _stretch_of(random: np.random.Generator, sounds: list[np.ndarray], length: int) -> np.ndarray:
    sound = sounds[random.integers(len(sounds))]
    return np.resize(sound[random.integers(max(len(sound) - length, 1)) :], length)


def _smeared(random: np.random.Generator, sound: np.ndarray) -> np.ndarray:
    """Steady noise with the sound's own spectrum. Under it, music is as dense as a wall of guitars and cymbals."""
    spectrum = fft.rfft(sound, fft.next_fast_len(len(sound), real=True))
    chance = random.standard_normal(2 * len(spectrum), np.float32).view(np.complex64)
    return unit(fft.irfft(spectrum * chance)[: len(sound)])


def _reverberate(random: np.random.Generator, sound: np.ndarray) -> np.ndarray:
    """A few early reflections, and a tail whose treble dies sooner than its bass."""
    decay = np.exp(random.uniform(np.log(0.2), np.log(1.4)))
    times = np.arange(int(0.8 * decay * RATE)) / RATE
    hiss = random.standard_normal(len(times))
    dull = signal.lfilter([0.3], [1, -0.7], hiss)
    tail = dull * 1e-3 ** (times / decay) + (hiss - dull) * 1e-3 ** (times / decay / random.uniform(0.4, 1))
    tail[random.integers(0, RATE // 20, 5)] *= 8
    tail[: int(random.uniform(0.002, 0.025) * RATE)] = 0
    response = tail / np.linalg.norm(tail) * 10 ** (random.uniform(-10, 5) / 20)
    response[0] = 1
    return unit(signal.oaconvolve(sound, response.astype(np.float32))[: len(sound)])


def _hear(random: np.random.Generator, sound: np.ndarray, middles: np.ndarray, size: int) -> np.ndarray:
    """The accents of frames as lumen cuts them, through some loudspeaker, microphone and compressor."""
    window = (np.sin(np.pi * (np.arange(size) + 0.5) / size) ** 2).astype(np.float32)
    spectra = fft.rfft(sliding_window_view(sound, size)[(middles - size / 2).round().astype(int)] * window)[
        :, :BINS
    ]
    powers = np.zeros((FRAMES, BINS), np.float32)
    powers[:, : spectra.shape[1]] = np.abs(spectra) ** 2
    gains = np.exp(np.interp(np.log(_HZ), np.linspace(3.5, 9.3, 8), random.normal(0, 1, 8)))
    if random.random() < 0.35:
        gains /= 1 + (random.uniform(60, 350) / _HZ) ** random.choice([4, 8])
    if random.random() < 0.15:
        gains *= random.choice([4000, 4000, 5500, 8000]) > _HZ
    powers *= gains.astype(np.float32)
    if random.random() < 0.25:
        release = random.uniform(0.6, 0.97)
        level = signal.lfilter([1 - release], [1, -release], powers.sum(axis=1))
        powers *= ((level / (level.mean() + 1e-9) + 0.1) ** -random.uniform(0.3, 0.9))[:, None].astype(
            np.float32
        )
    if random.random() < 0.15:  # a hand on the volume
        powers *= np.exp(wander(random, FRAMES, random.uniform(1, 6)))[:, None].astype(np.float32)
    rows = np.hstack([np.add.reduceat(powers, BAND_STARTS, axis=1), powers[:, NOTE_BINS]])
    accents = Accents()
    return np.vstack([accents.digest(batch) for batch in rows.reshape(-1, BATCH, rows.shape[1])])
