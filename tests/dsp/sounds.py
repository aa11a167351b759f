"""Sounds whose truth is known because they are built from it."""

from dataclasses import dataclass

import numpy as np

from lumen.dsp.analysis import Analyzer, Part

RATE = 16_000


def at_db(samples, db):
    """Scaled to this RMS, in dB of full scale."""
    return (samples / np.sqrt(np.mean(samples**2)) * 10 ** (db / 20)).astype(np.float32)


def silence(seconds, rate=RATE):
    return np.zeros(round(seconds * rate), np.float32)


def tone(hz, seconds, db=-15, rate=RATE):
    return at_db(np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate), db)


def room(kind, seconds, db=-50):
    white = np.random.default_rng(1).standard_normal(round(seconds * RATE))
    if kind == "hum":
        return at_db(sum(tone(60 * k, seconds, 0) / k for k in (1, 2, 3, 5)) + 0.05 * white, db)
    slope = {"white": 0, "pink": 0.5, "rumble": 1}[kind]
    hz = np.maximum(np.fft.rfftfreq(len(white), 1 / RATE), 10)
    return at_db(np.fft.irfft(np.fft.rfft(white) / hz**slope), db)


def drum(name, rate=RATE):
    """Made of sines under 4 kHz, so it is the same sound at every rate."""
    t = np.arange(round(0.25 * rate)) / rate
    if name == "kick":
        return np.sin(2 * np.pi * (55 * t + 2 * (1 - np.exp(-t / 0.02)))) * np.exp(-t / 0.05)
    low, gain, ring = {"snare": (170, 0.05, 0.04), "hat": (2600, 0.015, 0.015)}[name]
    random = np.random.default_rng(2)
    partials = np.geomspace(low, 3800, 60)[:, None] * t + random.random((60, 1))
    return gain * np.sin(2 * np.pi * partials).sum(axis=0) * np.exp(-t / ring)


def strokes(seconds, rate=RATE, **times):
    """Each named drum, struck at its times."""
    track = np.zeros(round((seconds + 1) * rate))
    for name, moments in times.items():
        sound = drum(name, rate)
        for moment in moments:
            track[round(moment * rate) :][: len(sound)] += sound
    return (0.5 * track[: round(seconds * rate)]).astype(np.float32)


def beats_at(bpm, end, start=0.3):
    return np.arange(start, end, 60 / bpm)


def rock(beats, seconds, rate=RATE, bar="ks"):
    """Kick (k) and snare (s) on the beats as `bar` has them, and a hi-hat on and between the beats."""
    drums = np.resize(list(bar), len(beats))
    hats = np.concatenate([beats, (beats[1:] + beats[:-1]) / 2])
    return strokes(seconds, rate, kick=beats[drums == "k"], snare=beats[drums == "s"], hat=hats)


@dataclass
class Heard:
    """What an analyzer gave; the arrays but `onsets` and `beats` have a row for each block."""

    onsets: np.ndarray
    beats: np.ndarray
    announced: np.ndarray
    time: np.ndarray
    levels: np.ndarray
    spectrum: np.ndarray
    energy: np.ndarray
    analyzer: Analyzer
    strokes: dict[str, list[float]]


def listen(samples, parts=Part.ALL, rate=RATE, block=None, analyzer=None):
    analyzer = analyzer or Analyzer(rate, parts)
    block = block or rate // 40
    onsets, beats, announced, states = [], [], [], []
    struck = {kind: [] for kind in ("drop", "kick", "snare", "hat")}
    for start in range(0, len(samples), block):
        events = analyzer.feed(samples[start : start + block])
        onsets += [onset.time for onset in events.onsets]
        beats += [beat.time for beat in events.beats]
        announced += [analyzer.time] * len(events.beats)
        for kind, stroke in analyzer.strokes:
            struck[kind].append(stroke.time)
        states.append((analyzer.time, analyzer.levels, analyzer.spectrum, analyzer.energy))
    return Heard(*map(np.array, (onsets, beats, announced, *zip(*states, strict=True))), analyzer, struck)


def hum(hz, seconds, db, shape="hum", rate=RATE):
    """The mains at `hz`, wandering by 0.03 Hz as they do, with a little hiss."""
    t = np.arange(round(seconds * rate)) / rate
    turns = hz * t + 0.03 * 9 / (2 * np.pi) * np.sin(2 * np.pi * t / 9)
    partials = {
        "hum": {k: 1 / k for k in range(1, 8)},
        "odd": {1: 1, 3: 0.7, 5: 0.4, 7: 0.2},
        "rectifier": {2 * k: 1 / k for k in range(1, 9)},
        "buzz": {k: k**-0.3 for k in range(1, 50)},
        "sine": {1: 1},
    }[shape]
    wave = sum(amplitude * np.sin(2 * np.pi * k * turns) for k, amplitude in partials.items())
    return at_db(wave, db) + at_db(np.random.default_rng(3).standard_normal(len(t)), db - 35)


def note(midi, seconds, db=-22):
    """Dead steady, with six harmonics."""
    return at_db(sum(tone(440 * 2 ** ((midi - 69) / 12) * k, seconds, 0) / k for k in range(1, 7)), db)


def voice(seconds, db):
    """Syllables of a man's pitch, each with its own vowel, melody and force, and some that start with a hiss."""
    chance, syllables = np.random.default_rng(4), []
    while sum(map(len, syllables)) < seconds * RATE:
        count = round(chance.uniform(0.12, 0.3) * RATE)
        pitch = np.geomspace(*chance.uniform(100, 160, 2), count)
        harmonics = np.arange(1, 30)[:, None]
        formants = chance.uniform([300, 900, 2300], [800, 2200, 3200])
        gains = sum(1 / (1 + ((harmonics * pitch.mean() - hz) / 120) ** 2) for hz in formants) + 0.3
        sound = (gains / harmonics * np.sin(2 * np.pi * harmonics * np.cumsum(pitch) / RATE)).sum(axis=0)
        sound[:800] += (chance.random() < 0.4) * 0.2 * np.diff(chance.standard_normal(801))
        syllables += [
            sound * np.hanning(count) ** 0.5 * chance.uniform(0.5, 1),
            silence(chance.uniform(0, 0.08)),
        ]
    return at_db(np.concatenate(syllables)[: round(seconds * RATE)], db)


def coughs(seconds, db):
    """Bursts of noise, 0.4 s apart."""
    breath = np.convolve(np.diff(room("white", seconds), prepend=0), np.hanning(12), "same")
    return at_db(breath * np.exp(-(np.arange(round(seconds * RATE)) / RATE % 0.4) / 0.1), db)


def applause(seconds, db):
    """Sixty claps a second, which die away over the last half second."""
    count, chance = round(seconds * RATE), np.random.default_rng(6)
    claps = np.convolve(chance.random(count) < 60 / RATE, np.exp(-np.arange(400) / 80))[:count]
    noise = np.convolve(np.diff(chance.standard_normal(count + 1)), np.hanning(7), "same")
    return at_db(claps * noise * np.minimum(np.arange(count)[::-1] / (0.5 * RATE), 1), db)
