"""Synthesizers and drum machines, with their knobs set by chance."""

from collections.abc import Callable

import numpy as np
from scipy import signal

from . import drumming
from .chance import Chance
from .clip import RATE, Sound, timeline
from .effects import filtered

Voice = Callable[[int, int], Sound]  # from a pitch and whole seconds to a note that is held that long

TABLE = 1024


def hertz(pitch: float) -> float:
    return float(440 * 2 ** ((pitch - 69) / 12))


def subtractive(chance: Chance, *, slow: bool = False) -> Voice:
    """Detuned saw or pulse waves, through a filter that closes after the attack or wobbles."""
    width = chance.choice([0, 0, 0.5, chance.uniform(0.1, 0.4)])
    detunes = chance.choice([[1.0], [0.997, 1.003], [0.992, 1, 1.007]])
    floor, closing = chance.spread(1.2, 14), chance.spread(0.04, 1.5)
    attack = chance.spread(0.01, 0.5) if slow else chance.spread(0.001, 0.012)
    decay, sustain = chance.spread(0.08, 0.8), 0.8 if slow else chance.choice([0, 0.3, 0.8])

    def voice(pitch: int, seconds: int) -> Sound:
        t, f = timeline(seconds), hertz(pitch)
        bright, dull = _wave(f, width, RATE), _wave(f, width, floor * f)
        opening = np.exp(-t / closing)
        sound = np.zeros_like(t)
        for number, detune in enumerate(detunes):
            index = ((t * (f * detune) + 0.37 * number) * TABLE).astype(np.int32) & (TABLE - 1)
            sound += dull[index] + (bright - dull)[index] * opening
        return np.asarray(sound * np.minimum(t / attack, 1) * (sustain + (1 - sustain) * np.exp(-t / decay)))

    return voice


def fm(chance: Chance) -> Voice:
    """Two operators: bells, electric pianos, and with a low index a sine bass."""
    ratio, index = chance.choice([1, 1, 2, 3, 0.5, 3.5, 7]), chance.spread(0.2, 5)
    mellowing, decay = chance.spread(0.05, 1), chance.spread(0.2, 2.5)

    def voice(pitch: int, seconds: int) -> Sound:
        t = timeline(seconds)
        phase = t * (2 * np.pi * hertz(pitch))
        wave = np.sin(phase + index * np.exp(-t / mellowing) * np.sin(ratio * phase))
        return np.asarray(wave * np.exp(-t / decay) * np.minimum(t / 0.002, 1))

    return voice


def chip(chance: Chance) -> Voice:
    """The raw pulse or triangle wave of a games console, with sixteen levels of volume."""
    width, decay = chance.choice([0, 0.125, 0.25, 0.5]), chance.spread(0.1, 3)
    vibrato = chance.choice([0, 0, 0.0003])

    def voice(pitch: int, seconds: int) -> Sound:
        t = timeline(seconds)
        phase = (t + vibrato * np.sin(38 * t)) * hertz(pitch)
        phase -= np.floor(phase)
        wave = (
            (phase < width).astype(np.float32) - width
            if width
            else np.round(np.abs(phase - 0.5) * 30) / 15 - 0.5
        )
        return np.asarray(wave * np.round(15 * np.exp(-t / decay)) / 15, np.float32)

    return voice


def singer(chance: Chance) -> Voice:
    """A vowel for each pitch, which slides up to the note and then takes on vibrato, with no sharp attack."""
    attack, vibrato = chance.spread(0.015, 0.09), chance.uniform(0.003, 0.03)

    def voice(pitch: int, seconds: int) -> Sound:
        t = timeline(seconds)
        bend = vibrato * np.minimum(2 * t, 1) * np.sin(35 * t) - chance.uniform(0, 0.12) * np.exp(-t / 0.06)
        return np.asarray(
            vowel(chance, np.cumsum(1 + bend) * (hertz(pitch) / RATE)) * np.minimum(t / attack, 1)
        )

    return voice


def vowel(chance: Chance, cycles: Sound) -> Sound:
    """A buzz through three formants. `cycles` counts the periods of the buzz up to each sample."""
    formants = (chance.uniform(280, 850), chance.uniform(900, 2300), chance.uniform(2400, 3300))
    buzz = cycles % 1 - 0.5
    return np.asarray(
        sum(signal.lfilter(*signal.iirpeak(peak, 7, RATE), buzz) for peak in formants), np.float32
    )


def drum(chance: Chance, pitch: int) -> Sound:
    """A drum machine's sound for a pitch of the General MIDI drum map."""
    if pitch == drumming.KICK:
        body = _falling(
            chance.uniform(40, 68),
            chance.spread(1.5, 8),
            chance.spread(0.008, 0.04),
            chance.spread(0.04, 0.25),
        )
        return _mixed(
            np.tanh(body * chance.spread(1, 4)), _hiss(chance, 1000, 0.005) * chance.spread(0.02, 0.5)
        )
    if pitch in drumming.TOMS:
        return _falling(hertz(pitch) * 1.2, 0.7, 0.05, chance.spread(0.06, 0.2)) * 0.7
    if pitch == drumming.SNARE:
        body = _falling(chance.uniform(150, 260), 0.8, 0.01, chance.spread(0.02, 0.07)) * chance.uniform(
            0.3, 0.9
        )
        return _mixed(body, _hiss(chance, chance.spread(300, 2500), chance.spread(0.03, 0.12)) * 0.4)
    if pitch == drumming.CLAP:
        sound = filtered(_hiss(chance, 800, chance.spread(0.03, 0.1)), "low", chance.spread(2000, 7000))
        sound[:600] *= np.tile(np.linspace(1, 0.1, 200), 3)
        return sound * 0.7
    if pitch in (drumming.HAT, drumming.PEDAL):
        return _hiss(chance, chance.uniform(4000, 8500), chance.spread(0.008, 0.04)) * 0.25
    if pitch in (drumming.OPEN_HAT, drumming.RIDE):
        return _hiss(chance, chance.uniform(4000, 8000), chance.spread(0.05, 0.18)) * 0.2
    if pitch in drumming.CRASHES:
        return _hiss(chance, chance.uniform(2000, 5000), chance.spread(0.25, 0.6)) * 0.2
    return _falling(chance.spread(300, 1800), 0.2, 0.005, chance.spread(0.008, 0.05)) * 0.5


def _wave(fundamental: float, width: float, cutoff: float) -> Sound:
    """One cycle of a saw, or of a pulse of `width`, low-passed and with no harmonics that would alias."""
    harmonic = np.arange(1, TABLE // 2)
    level = (
        (harmonic * fundamental < RATE / 2) / harmonic / np.hypot(1, (harmonic * fundamental / cutoff) ** 2)
    )
    if width:
        level = level * np.sin(np.pi * harmonic * width)
    return np.fft.irfft(np.concatenate([[0], level * 1j, [0]]) * TABLE / 4).astype(np.float32)


def _falling(frequency: float, excess: float, fall: float, decay: float) -> Sound:
    """A dying sine that starts at (1 + excess) times its frequency."""
    t = timeline(5 * decay)
    cycles = frequency * (t + excess * fall * (1 - np.exp(-t / fall)))
    return np.asarray(np.sin(2 * np.pi * cycles) * np.exp(-t / decay), np.float32)


def _hiss(chance: Chance, above: float, decay: float) -> Sound:
    t = timeline(6 * decay)
    return np.asarray(filtered(chance.noise(len(t)), "high", above) * np.exp(-t / decay))


def _mixed(one: Sound, other: Sound) -> Sound:
    short, long = sorted([one, other], key=len)
    return np.asarray(long + np.pad(short, (0, len(long) - len(short))))
