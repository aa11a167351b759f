"""The speed of the mirrors of the chips' audio sync.

The first 20 s of four of the shared clips are resampled to 48 kHz and fed in pieces of 0.2 s, the size
in which a file is read, with the AGC on and the LP3952 in frequency mode, its costliest. The figure is seconds of
audio for each second of CPU, the best of three runs. Beside it stand live-sized blocks of 25 ms.
"""

import time
from collections.abc import Iterator

import numpy as np
import soundfile
from scipy.signal import resample_poly

from benchmarks.figures import SHARED, Figure
from lumen.audio.microphone import LIVE_BLOCK
from lumen.dsp.mirror import LP3952Mirror, LP3952Settings, LP55281Mirror, LP55281Settings

RATE = 48_000


def measure() -> Iterator[Figure]:
    music = np.concatenate([_clip(path) for path in sorted((SHARED / "data/music").glob("*.ogg"))[::4][:4]])
    mirrors = {
        "LP3952": lambda: LP3952Mirror(RATE, LP3952Settings(sync_mode=1, en_agc=1)),
        "LP55281": lambda: LP55281Mirror(RATE, LP55281Settings(en_agc=1, speed_ctrl=0)),
    }
    for name, make in mirrors.items():
        on_file, live = (max(_speed(make(), music, block) for _ in range(3)) for block in (0.2, LIVE_BLOCK))
        beside = f"in live blocks {live:.0f}"
        yield Figure(f"{name} mirror on a file", on_file, "x real time", at_least=200, beside=beside)


def _clip(path):
    samples, rate = soundfile.read(path, always_2d=True)
    return resample_poly(samples[: 20 * rate].mean(axis=1), RATE, rate).astype(np.float32)


def _speed(mirror, music, block):
    size, start = round(block * RATE), time.process_time()
    for first in range(0, len(music), size):
        mirror.feed(music[first : first + size])
    return len(music) / RATE / (time.process_time() - start)
