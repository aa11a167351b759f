"""Finished recordings of sequenced music, labelled with a steady grid that is fitted to their onsets."""

import io

import numpy as np
import soundfile
from scipy import fft, signal

from .clip import RATE, Clip
from .evidence import HOP, onsets

TEMPOS = np.arange(88, 182, 0.005)


def play(file: bytes, seconds: float) -> Clip:
    """The first `seconds`, with bars of four beats counted from the first sound.

    That is a guess, which is wrong for an upbeat, a fade-in or a waltz. Check it against the evidence.
    """
    with soundfile.SoundFile(io.BytesIO(file)) as source:
        channels = source.read(round(seconds * source.samplerate), dtype="float32", always_2d=True)
        sound = signal.resample_poly(channels.mean(axis=1), RATE, source.samplerate).astype(np.float32)
    times, strength = onsets(sound)
    spectrum = np.abs(fft.rfft(strength - 1, 2**21))
    correlation = fft.irfft(spectrum**2)[: len(strength)]
    # The correlation tells the beat from a dotted note, and the spectrum gives the tempo to the last digit.
    lags = 60 / TEMPOS * RATE / HOP
    repeats = sum(
        np.interp(lags * beats, np.arange(len(strength)), correlation) for beats in (1, 2, 4, 8, 16)
    )
    near = lags[np.abs(lags / lags[np.argmax(repeats)] - 1) < 0.005]
    pulse = sum(spectrum[np.round(2**21 / near * harmonic).astype(int)] for harmonic in (1, 2, 4))
    period = near[np.argmax(pulse)] * HOP / RATE
    first = np.argmax(np.abs(sound) > 0.02 * np.abs(sound).max()) / RATE
    grid = np.arange(first, len(sound) / RATE - 0.05, period)
    lag = max(np.arange(-0.04, 0.04, 0.002), key=lambda lag: np.interp(grid + lag, times, strength).sum())
    return Clip(sound, {"beats": grid + lag, "downbeats": grid[::4] + lag})
