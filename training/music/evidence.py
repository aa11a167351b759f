"""Whether the audio bears out its labels."""

import numpy as np
from scipy import fft

from .clip import RATE, Clip, Sound, Times

HOP = 128
PHASES = 24  # to a beat, so that both sixteenths and triplets fall on one
TEMPOS = (55, 205)


def onsets(sound: Sound) -> tuple[Times, Times]:
    """The time of each frame, and how much louder its bands have grown, on a scale where the mean is 1."""
    edges = np.unique(np.geomspace(1, 256, 30).astype(int))[:-1]
    bands = np.add.reduceat(_spectra(sound, 512, HOP), edges, axis=1)
    level = np.log1p(bands / (bands.mean(axis=0) + 1e-9))
    rise = np.maximum(level[2:] - level[:-2], 0).sum(axis=1)
    return (np.arange(len(rise)) + 1.5) * HOP / RATE, rise / (rise.mean() + 1e-9)


def profile(clip: Clip) -> Times:
    """The mean strength of onsets at each of the PHASES from one beat to the next."""
    beats = clip.labels["beats"]
    moments = beats[:-1, None] + np.diff(beats)[:, None] * np.arange(PHASES) / PHASES
    return np.asarray(np.interp(moments, *onsets(clip.sound)).mean(axis=0))


def beats_agree(clip: Clip) -> bool:
    """Onsets gather on the beats: more than on any sixteenth or triplet, and not much less than halfway between."""
    beats = clip.labels["beats"]
    if len(beats) < 16 or not TEMPOS[0] < 60 / np.median(np.diff(beats)) < TEMPOS[1]:
        return False
    strength = profile(clip)
    on, halfway = strength[[-1, 0, 1]].max(), strength[11:14].max()
    elsewhere = max(strength[3:10].max(), strength[15:22].max())
    return bool(on > 1.35 and on > 1.1 * elsewhere and on > 0.85 * halfway)


def beats_halve(clip: Clip) -> bool:
    """The beats divide in two rather than in three, as they would if the grid counted dotted notes."""
    strength = profile(clip)
    return bool(strength[11:14].max() > strength[[8, 16]].mean())


def bars_agree(clip: Clip, margin: float = 1) -> bool:
    """The bars have three or four beats, and the harmony changes most at their first, by a factor of `margin`."""
    beats, downbeats = clip.labels["beats"], clip.labels["downbeats"]
    firsts = np.searchsorted(beats, downbeats - 0.01)
    if len(firsts) < 5 or (per_bar := int(np.median(np.diff(firsts)))) not in (3, 4):
        return False
    bins = np.arange(10, 300)  # 54 Hz to 1.6 kHz
    classes = np.round(12 * np.log2(bins * RATE / 4096 / 440)) % 12
    chroma = _spectra(clip.sound, 4096, 1024)[:, bins] @ (classes[:, None] == np.arange(12))
    at_beats = np.cumsum(chroma, axis=0)[np.minimum(beats * RATE / 1024, len(chroma) - 1).astype(int)]
    spans = at_beats[2:] - at_beats[:-2]  # two beats each
    spans /= np.linalg.norm(spans, axis=1, keepdims=True) + 1e-9
    change = np.linalg.norm(spans[2:] - spans[:-2], axis=1)  # at beats[2:-2]
    firsts = firsts[(firsts >= 2) & (firsts < len(change) - 2)] - 2
    means = [change[firsts + beat].mean() for beat in range(per_bar)]
    return bool(means[0] > margin * max(means[1:]))


def _spectra(sound: Sound, size: int, hop: int) -> Sound:
    """Magnitudes; frame n is centred on sample n × hop."""
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(sound, size // 2), size)[::hop]
    return np.asarray(np.abs(fft.rfft(frames * np.hanning(size).astype(np.float32))))
