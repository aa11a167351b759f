"""Sounds that have no beat, so that a tracker learns when to say nothing."""

from collections.abc import Iterator

import numpy as np

from . import drumming, effects, instruments, synths
from .chance import Chance
from .clip import RATE, Clip, Sound, add, silence, timeline
from .form import MAJOR, Note
from .song import master
from .soundfont import SoundFont


def pulseless(chance: Chance, font: SoundFont | None, seconds: float) -> Clip:
    """One kind of sound, and sometimes a softer second one behind it."""
    kinds = {_noise: 2, _hum: 1, _drone: 2, _speech: 4, _stray_notes: 2, _knocks: 2}
    sound = effects.levelled(chance.weighted(kinds)(chance, font, seconds))
    if chance.maybe(0.5):
        sound += effects.levelled(chance.weighted(kinds)(chance, font, seconds)) * chance.gain(-30, -5)
    return Clip(master(chance, sound, sound), {"beats": np.empty(0), "downbeats": np.empty(0)})


def _noise(chance: Chance, font: SoundFont | None, seconds: float) -> Sound:
    """A fan, traffic, wind or waves."""
    noise = effects.filtered(chance.noise(round(seconds * RATE)), "low", chance.spread(100, 10000))
    swell = _wandering(chance, seconds, chance.spread(0.3, 4)) * chance.uniform(0, 0.8)
    return np.asarray(noise * np.exp(swell))


def _hum(chance: Chance, font: SoundFont | None, seconds: float) -> Sound:
    """The mains, or a motor."""
    phase = timeline(seconds) * (2 * np.pi * chance.choice([50, 60, chance.spread(70, 400)]))
    hum = silence(seconds)
    for harmonic in range(1, chance.randint(2, 9)):
        hum += np.sin(phase * harmonic) * chance.gain(-25, 0)
    return hum + chance.noise(len(hum)) * chance.gain(-60, -25)


def _drone(chance: Chance, font: SoundFont | None, seconds: float) -> Sound:
    notes = [
        Note(time - 2, 4, _pitch(chance, 36), chance.uniform(0.5, 1))
        for time in _moments(chance, seconds + 2, 0.9)
    ]
    return instruments.play(notes, instruments.voice(chance, font, "any", "pad"), seconds, 1.5)


def _stray_notes(chance: Chance, font: SoundFont | None, seconds: float) -> Sound:
    """Wind chimes, or an orchestra that is tuning."""
    notes = [
        Note(time, chance.spread(0.1, 2), _pitch(chance, 48), chance.uniform(0.4, 1))
        for time in _moments(chance, seconds, chance.spread(0.12, 1.2))
    ]
    return instruments.play(notes, instruments.voice(chance, font, "any", "chords"), seconds, 0.2)


def _knocks(chance: Chance, font: SoundFont | None, seconds: float) -> Sound:
    """Typing, dishes, doors or applause."""
    drums = chance.choices([drumming.KICK, drumming.STICK, drumming.CLAP, drumming.HAT, 43, 60, 75, 76], k=3)
    notes = [
        Note(time, 0, chance.choice(drums), chance.uniform(0.3, 1))
        for time in _moments(chance, seconds, chance.spread(0.03, 1.5))
    ]
    return instruments.strike(notes, instruments.kit(chance, font, "any"), seconds)


def _speech(chance: Chance, font: SoundFont | None, seconds: float) -> Sound:
    """Syllables of uneven length: a gliding buzz through three formants, often after a hiss, with pauses."""
    track, time = silence(seconds), chance.random()
    pitch, pace = chance.spread(85, 240), chance.uniform(0.12, 0.2)
    while time < seconds:
        if chance.maybe(0.5):
            hiss = chance.noise(round(chance.spread(0.01, 0.11) * RATE))
            add(
                track, effects.filtered(hiss, "high", chance.spread(1500, 6000)) * chance.gain(-26, -10), time
            )
            time += len(hiss) / RATE
        t = timeline(pace * chance.lognormvariate(0, 0.45))
        glide = pitch * chance.spread(0.8, 1.3) * (t + chance.uniform(-0.4, 0.3) * t * t)
        add(track, synths.vowel(chance, glide) * np.sin(np.pi * t / t[-1]) * chance.gain(4, 16), time)
        time += len(t) / RATE + (chance.spread(0.15, 1.3) if chance.maybe(0.12) else chance.uniform(0, 0.04))
    return track


def _moments(chance: Chance, seconds: float, mean_gap: float) -> Iterator[float]:
    """The times of a Poisson process, of which none tells anything about the next."""
    time = chance.random()
    while time < seconds:
        yield time
        time += chance.expovariate(1 / mean_gap)


def _pitch(chance: Chance, lowest: int) -> int:
    return lowest + 12 * chance.randrange(3) + chance.choice(MAJOR)


def _wandering(chance: Chance, seconds: float, mean_gap: float) -> Sound:
    knots = list(_moments(chance, seconds, mean_gap))
    return np.interp(timeline(seconds), knots, chance.noise(len(knots))).astype(np.float32)
