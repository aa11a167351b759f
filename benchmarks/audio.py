"""The audio path: the mirrors' speed, and the time from a block of audio to the bus.

Mirrors: the first 20 s of four of the shared clips are resampled to 48 kHz and fed in pieces of 0.2 s, the size
in which a file is read, with the AGC on and the LP3952 in frequency mode, its costliest. The figure is seconds of
audio for each second of CPU, the best of three runs. Beside it stand live-sized blocks of 25 ms.

Latency: `pulse` runs in real time on the simulated handheld. A thread stands where PortAudio's does, and hands
25 ms of music at a time to the capture's own callback. The time runs from the start of that callback to the first
write on any simulated bus, and includes waking the loop, the analysis, the scene and the driver. Blocks that
change no light are left out, as are those of the first two seconds.
"""

import threading
import time
from bisect import bisect_left
from collections.abc import Iterator
from itertools import pairwise

import anyio
import numpy as np
import soundfile
from scipy.signal import resample_poly

from benchmarks.figures import SHARED, Figure
from lumen.audio import AudioSource
from lumen.audio.inbox import Inbox
from lumen.audio.microphone import LIVE_BLOCK
from lumen.dsp.mirror import LP3952Mirror, LP3952Settings, LP55281Mirror, LP55281Settings
from lumen.testing import open_rig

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
    ms = 1000 * np.array(anyio.run(_latencies, music[: 40 * RATE]))
    beside = f"median {np.median(ms):.2f} ms over {len(ms)} blocks"
    yield Figure("audio block in to bus write, p99", np.percentile(ms, 99), "ms", at_most=3, beside=beside)


def _clip(path):
    samples, rate = soundfile.read(path, always_2d=True)
    return resample_poly(samples[: 20 * rate].mean(axis=1), RATE, rate).astype(np.float32)


def _speed(mirror, music, block):
    size, start = round(block * RATE), time.process_time()
    for first in range(0, len(music), size):
        mirror.feed(music[first : first + size])
    return len(music) / RATE / (time.process_time() - start)


class _Card(AudioSource):
    name = "card"

    def __init__(self, music):
        self.arrivals = []
        self._music = music

    async def run(self, deliver, start=0.0):
        inbox = Inbox(LIVE_BLOCK)
        threading.Thread(target=self._send, args=(inbox,), daemon=True).start()
        await inbox.relay(RATE, 1, deliver)

    def _send(self, inbox):
        start = time.perf_counter()
        for number, block in enumerate(self._music.reshape(-1, round(LIVE_BLOCK * RATE))):
            time.sleep(max(start + number * LIVE_BLOCK - time.perf_counter(), 0))
            self.arrivals.append(time.perf_counter())
            inbox.put(block.data, len(block), None, None)
        inbox.dismiss()


async def _latencies(music):
    card, writes = _Card(music), []

    def note(transfer):
        if transfer.op == "write":
            writes.append(time.perf_counter())

    async with open_rig() as rig:
        for driver in rig.engine.hardware.drivers.values():
            driver.port.taps[:] = [note]
        rig.engine.audio.use(card)
        await rig.start("pulse")
        await rig.engine.audio.ended.wait_until()
    writes.append(np.inf)
    spans = pairwise(card.arrivals[round(2 / LIVE_BLOCK) :])
    return [write - came for came, until in spans if (write := writes[bisect_left(writes, came)]) < until]
