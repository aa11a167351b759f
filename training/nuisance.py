"""Sounds that have no beat: noise, hum, tones, talk and clatter. They are heard alone, and over music."""

import re
import subprocess
from pathlib import Path

import numpy as np
from scipy import fft, signal

RATE = 22_050
SECONDS = 24
_TIMES = np.arange(SECONDS * RATE) / RATE


def unit(sound: np.ndarray) -> np.ndarray:
    """Scaled to a mean square of 1."""
    return (sound / (np.sqrt(np.mean(np.square(sound))) + 1e-9)).astype(np.float32)


def wander(random: np.random.Generator, count: int, turns: float) -> np.ndarray:
    """A curve of `count` values around 0, that takes about this many turns."""
    points = random.standard_normal(int(turns) + 2)
    return np.interp(np.linspace(0, len(points) - 1, count), np.arange(len(points)), points)


def noise(random: np.random.Generator) -> np.ndarray:
    """From hiss to rumble; steady, or in gusts."""
    hz = np.maximum(fft.rfftfreq(len(_TIMES), 1 / RATE), 20)
    sound = fft.irfft(fft.rfft(random.standard_normal(len(_TIMES))) / hz ** random.uniform(0, 1.1))
    return sound * np.exp(random.choice([0, 0, 0.5]) * wander(random, len(sound), random.uniform(3, 40)))


def _harmonics(random: np.random.Generator, hz: float, count: int) -> np.ndarray:
    numbers = np.arange(1, count + 1, random.choice([1, 1, 2]))
    spectrum = np.zeros(2049, complex)
    phases = random.random(len(numbers)) * random.choice([0, 1])
    gains = numbers ** -random.uniform(0, 1.5) * np.exp(
        random.normal(0, random.choice([0, 0.7]), len(numbers))
    )
    spectrum[numbers] = gains * np.exp(2j * np.pi * (phases - 0.25))
    return unit(np.interp(hz * _TIMES % 1 * 4096, np.arange(4096), fft.irfft(spectrum), period=4096))


def _hiss(random: np.random.Generator) -> np.ndarray:
    return random.standard_normal(len(_TIMES)) * 10 ** random.uniform(-5, -0.7)


def hum(random: np.random.Generator) -> np.ndarray:
    """Mains or a motor. Its harmonics beat with the frame rate, which makes a very regular flicker."""
    hz = random.choice([50, 50, 50, 60, 100, 120, random.uniform(25, 130)]) + random.choice(
        [0, random.normal(0, 0.1)]
    )
    return _harmonics(random, hz, int(np.exp(random.uniform(1, 4.3)))) + _hiss(random)


def tones(random: np.random.Generator) -> np.ndarray:
    pitches = np.exp(random.uniform(np.log(40), np.log(2000), random.integers(1, 3)))
    return sum(_harmonics(random, hz, random.choice([1, 1, 5])) for hz in pitches) + _hiss(random)


def talker(random: np.random.Generator) -> np.ndarray:
    """Syllables of a buzz or a breath through three formants, with consonants and pauses."""
    pitch = random.uniform(85, 240) * np.exp(0.13 * wander(random, len(_TIMES), 4 * SECONDS))
    breath = random.standard_normal(len(_TIMES))
    source = 1 - 2 * (np.cumsum(pitch) / RATE % 1) + random.choice([0.03, 0.1, 2]) * breath
    sound, at, pace = np.zeros(len(_TIMES)), 0, random.uniform(0.13, 0.26)
    while (length := int(RATE * pace * np.exp(random.normal(0, 0.4)))) + at < len(sound):
        syllable = source[at : at + length]
        formants = random.uniform([280, 850, 2200], [850, 2300, 3300])
        vowel = sum(signal.lfilter(*signal.iirpeak(hz, hz / 130, RATE), syllable) for hz in formants)
        shape = signal.windows.tukey(length, random.uniform(0.2, 1))
        loudness = np.exp(random.normal(0, 0.45))
        sound[at : at + length] = loudness * unit(vowel) * shape
        if random.random() < 0.5:
            burst = np.diff(breath[at : at + int(length * random.uniform(0.1, 0.6))])
            sound[at : at + len(burst)] += random.uniform(0.03, 0.3) * burst * np.hanning(len(burst))
        at += length + int(
            RATE * (random.uniform(0.15, 1) if random.random() < 0.13 else random.uniform(0, 0.05))
        )
    return sound


def reader(random: np.random.Generator) -> np.ndarray:
    """A voice of CMU Flite, which comes with Debian's ffmpeg, reads a passage of lumen's manual."""
    words = re.findall(r"\b[a-z]+\b[,.]?", (Path(__file__).parents[1] / "docs/architecture.md").read_text())
    text = " ".join(words[random.integers(len(words) - 90) :][:90])
    source = f"flite=text='{text}':voice={random.choice(['awb', 'slt', 'kal16'])}"
    rate = round(RATE * random.uniform(0.85, 1.15))
    command = ["ffmpeg", "-v", "error", "-f", "lavfi", "-i", source, "-ar", str(rate), "-f", "f32le", "-"]
    sound = np.frombuffer(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout, np.float32)
    return np.resize(sound, len(_TIMES))


def crowd(random: np.random.Generator) -> np.ndarray:
    voices = [talker(random) for _ in range(3)]
    return sum(np.roll(voices[n % 3], random.integers(len(_TIMES))) for n in range(random.integers(2, 14)))


def clatter(random: np.random.Generator) -> np.ndarray:
    """Knocks at random times, from a few to applause."""
    struck = random.random(len(_TIMES)) < np.exp(random.uniform(0, 3.5)) / RATE
    knocks = struck * np.exp(random.normal(0, 0.8, len(_TIMES)))
    decay = np.exp(-1 / (RATE * random.uniform(0.003, 0.06)))
    return unit(signal.lfilter([1], [1, -decay], knocks) * noise(random)) + _hiss(random)


KINDS = (noise, noise, hum, hum, hum, tones, talker, reader, reader, crowd, crowd, crowd, clatter)


def bank(random: np.random.Generator, each: int) -> list[np.ndarray]:
    """So many sounds of each of the `KINDS`."""
    return [unit(kind(random)) for kind in KINDS for _ in range(each)]
