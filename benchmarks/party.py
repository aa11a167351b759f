"""The whole daemon in real time, running `party` on live capture from a private PulseAudio null sink.

The board is the simulated handheld, so the figures include its four simulated chips' work on each transfer. They
do not include the chips' own audio sync, which a simulator works out only while someone watches it. CPU is that of
all the daemon's threads, PortAudio's among them, but not the sound server's. The music is two of the shared clips;
the room is hiss at -55 dB. `pulse`, which streams every light from short blocks, stands beside it as the worst case.
"""

import os
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import soundfile

from benchmarks.daemon import Running, running
from benchmarks.figures import SHARED, Figure
from lumen.daemon.blocking import connect
from tests.rigs.pulse import pulse_rig

CLIPS = ("lmms_cpu", "fof_armygeddon")  # 128 and 170 BPM, 30 s each
SETTLING, MEASURED = 7, 20  # seconds


def cpu_ms(daemon: Running) -> float:
    time.sleep(SETTLING)
    began, before = time.monotonic(), daemon.cpu_seconds()
    time.sleep(MEASURED)
    cost = 1000 * (daemon.cpu_seconds() - before) / (time.monotonic() - began)
    with connect(daemon.socket) as client:
        if "capturing" not in (health := client.status().inputs["audio"]):
            raise SystemExit(f"the daemon is not listening: {health}")
    return cost


def measure() -> Iterator[Figure]:
    with pulse_rig() as pulse, tempfile.TemporaryDirectory() as folder:
        room = Path(folder, "room.wav")
        soundfile.write(room, np.random.default_rng(0).normal(0, 10 ** (-55 / 20), 30 * 48_000), 48_000)
        pulse.start()
        with mock.patch.dict(os.environ, pulse.env), running("--scene", "party", "--audio", "mic") as daemon:
            for name in CLIPS:
                player = pulse.play(SHARED / f"data/music/{name}.ogg")
                yield Figure(f"CPU with music, {name}", cpu_ms(daemon), "ms/s", at_most=33)
                player.wait()
            beside = f"{daemon.mebibytes('RssAnon'):.1f} MiB of it its own, and the rest shared libraries"
            yield Figure("resident memory, at its peak", daemon.mebibytes("VmHWM"), "MiB", 70, beside=beside)
            yield Figure("CPU in silence", cpu_ms(daemon), "ms/s", at_most=10)
            player = pulse.play(room)
            yield Figure("CPU in an empty room", cpu_ms(daemon), "ms/s", at_most=10)
            player.wait()
            with connect(daemon.socket) as client:
                client.stop("party")
                client.start("pulse")
            pulse.play(SHARED / f"data/music/{CLIPS[0]}.ogg")
            yield Figure(f"CPU of pulse with music, {CLIPS[0]}", cpu_ms(daemon), "ms/s")
