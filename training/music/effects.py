"""Studio effects."""

from typing import Literal

import numpy as np
from scipy import signal

from .chance import Chance
from .clip import RATE, Sound, Times, add, timeline


def filtered(sound: Sound, kind: Literal["low", "high"], hertz: float) -> Sound:
    """A two-pole Butterworth filter."""
    k = np.tan(np.pi * min(hertz / RATE, 0.47))
    zeros = [k * k, 2 * k * k, k * k] if kind == "low" else [1, -2, 1]
    poles = [1 + 2**0.5 * k + k * k, 2 * (k * k - 1), 1 - 2**0.5 * k + k * k]
    return np.asarray(signal.lfilter(zeros, poles, sound), np.float32)


def levelled(sound: Sound) -> Sound:
    """Scaled so that its louder stretches have an RMS of 1, however long it rests between them."""
    blocks = sound[: len(sound) // 8192 * 8192].reshape(-1, 8192)
    power = np.sort(np.einsum("ij,ij->i", blocks, blocks))[len(blocks) * 3 // 4 :].mean() / 8192
    return np.asarray(sound / (float(power) ** 0.5 + 1e-9))


def distorted(sound: Sound, drive: float) -> Sound:
    return np.asarray(np.tanh(levelled(sound) * drive))


def amplified(chance: Chance, sound: Sound) -> Sound:
    """Through a high-gain guitar amplifier and its cabinet, which leave little of a note's attack."""
    ringing = levelled(filtered(sound, "high", chance.spread(100, 700)))
    ringing += reverberation(chance, ringing, 0.3) * chance.gain(-20, -6)
    return filtered(distorted(ringing, chance.spread(8, 60)), "low", chance.spread(3000, 6500))


def crushed(sound: Sound, hold: int) -> Sound:
    """With each value held for `hold` samples, like the low-rate samples of an early tracker."""
    return np.repeat(sound[::hold], hold)[: len(sound)]


def equalised(chance: Chance, sound: Sound) -> Sound:
    """With the lows or the highs turned up or down."""
    return sound + (chance.gain(-10, 8) - 1) * filtered(
        sound, chance.choice(["low", "high"]), chance.spread(150, 3000)
    )


def swept(chance: Chance, sound: Sound) -> Sound:
    """With a low-pass filter that slowly opens and closes."""
    dull = filtered(sound, "low", chance.spread(200, 1200))
    phase = timeline(len(sound) / RATE) * chance.spread(0.15, 1.2) + chance.uniform(0, 7)
    return dull + (sound - dull) * (0.5 + 0.5 * np.sin(phase)) ** 2


def echoed(sound: Sound, delay: float, feedback: float) -> Sound:
    out = sound.copy()
    for echo in (1, 2, 3):
        add(out, sound * feedback**echo, delay * echo)
    return out


def ducked(sound: Sound, kicks: Times, depth: float, seconds: float) -> Sound:
    """Side-chain compression: pushed down by each kick, and swelling back."""
    t = timeline(seconds)
    dip = np.minimum(t / 0.005, 1) * (1 - (t / seconds) ** 2) * depth
    reduction = np.zeros_like(sound)
    for kick in kicks:
        add(reduction, dip, kick)
    return sound * np.maximum(1 - reduction, 0)


def reverberation(chance: Chance, sound: Sound, seconds: float) -> Sound:
    """Only the reverberation, at about the power of `sound`. It falls by 60 dB in `seconds`."""
    t = timeline(seconds * 0.8)
    response = filtered(chance.noise(len(t)), "low", chance.spread(2000, 8000)) * np.exp(-6.9 * t / seconds)
    response[: round(chance.uniform(0.005, 0.03) * RATE)] = 0
    return np.asarray(signal.oaconvolve(sound, response / np.linalg.norm(response))[: len(sound)], np.float32)


def compressed(sound: Sound, amount: float) -> Sound:
    """With loud and soft moments brought together; an `amount` of 1 would make them equal."""
    sound = levelled(sound)[: len(sound) // 32 * 32].reshape(-1, 32)
    power = signal.lfilter([0.02], [1, -0.98], np.einsum("ij,ij->i", sound, sound) / 32)
    return np.asarray(sound * ((power + 0.1) ** (-amount / 2)).astype(np.float32)[:, None]).ravel()
