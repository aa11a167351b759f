"""A piece of audio with its labels, and how it is stored."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

RATE = 22050

Sound = NDArray[np.float32]
Times = NDArray[np.float64]


def silence(seconds: float) -> Sound:
    return np.zeros(round(seconds * RATE), np.float32)


def timeline(seconds: float) -> Sound:
    """The time of each sample."""
    return np.divide(np.arange(round(seconds * RATE)), RATE, dtype=np.float32)


def add(track: Sound, sound: Sound, time: float) -> None:
    """Mix `sound` into `track` at `time`, leaving out what falls outside it."""
    start = round(time * RATE)
    first, last = max(start, 0), min(start + len(sound), len(track))
    if first < last:
        track[first:last] += sound[first - start : last - start]


@dataclass(frozen=True)
class Clip:
    """An empty label says that there are no such events. A missing label says that they are not known."""

    sound: Sound
    labels: dict[str, Times]

    def cut(self, start: float, seconds: float) -> "Clip":
        sound = self.sound[round(start * RATE) :][: round(seconds * RATE)]
        end = start + len(sound) / RATE
        return Clip(sound, {kind: at[(at >= start) & (at < end)] - start for kind, at in self.labels.items()})

    def save(self, folder: Path, name: str) -> None:
        """Write a text file for each label, and then NAME.wav, which appears only when it is whole."""
        for kind, times in self.labels.items():
            np.savetxt(folder / f"{name}.{kind}", times, fmt="%.4f")
        partial = folder / f"{name}.partial"
        peak = max(float(np.abs(self.sound).max()), 1e-9)
        soundfile.write(partial, self.sound * (0.9 / peak), RATE, "PCM_16", format="WAV")
        partial.rename(folder / f"{name}.wav")
