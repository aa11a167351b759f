"""The whole daemon in real time, running `party` on live capture from a private PulseAudio null sink.

The board is the simulated handheld, so the figures include its four simulated chips' work on each transfer. They
do not include the chips' own audio sync, which a simulator works out only while someone watches it. CPU is that of
all the daemon's threads, PortAudio's among them, but not the sound server's. The music is two of the shared clips;
the room is hiss at -55 dB. `party` hears only beats, in long blocks; live.py has the scenes that stream.

Timing: a click track is played, and a second recorder with 5 ms of latency notes when each click leaves the sink.
"""

import json
import os
import socket
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from unittest import mock

import numpy as np
import soundfile

from benchmarks.figures import SHARED, Figure
from benchmarks.process import Running, running
from lumen.daemon.blocking import connect
from tests.rigs.pulse import Pulse, pulse_rig

CLIPS = ("lmms_cpu", "fof_armygeddon")  # 128 and 170 BPM, 30 s each
PARTY = ("--scene", "party", "--audio", "mic")
RATE = 48_000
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


def cost(pulse: Pulse, folder: Path) -> Iterator[Figure]:
    room = folder / "room.wav"
    soundfile.write(room, np.random.default_rng(0).normal(0, 10 ** (-55 / 20), 30 * RATE), RATE)
    with running(*PARTY) as daemon:
        for name in CLIPS:
            player = pulse.play(SHARED / f"data/music/{name}.ogg")
            yield Figure(f"CPU with music, {name}", cpu_ms(daemon), "ms/s", at_most=33)
            player.wait()
        beside = f"{daemon.mebibytes('RssAnon'):.1f} MiB of it its own, and the rest shared libraries"
        yield Figure("resident memory, at its peak", daemon.mebibytes("VmHWM"), "MiB", 70, beside=beside)
        yield Figure("CPU in silence", cpu_ms(daemon), "ms/s", at_most=10)
        player = pulse.play(room, latency=1)  # a microphone has no player to make the server wake more often
        yield Figure("CPU in an empty room", cpu_ms(daemon), "ms/s", at_most=10)
        player.wait()


def timing(pulse: Pulse, folder: Path) -> Iterator[Figure]:
    beat = np.random.default_rng(0).normal(0, 0.2, 22_222) * np.exp(-np.arange(22_222) / 500)
    soundfile.write(track := folder / "clicks.wav", np.tile(beat, 40), RATE)
    clicks, told = [-np.inf], b""
    with running(*PARTY) as daemon, socket.socket(socket.AF_UNIX) as watcher:
        watcher.connect(str(daemon.socket))
        watcher.sendall(b'{"jsonrpc": "2.0", "method": "watch", "params": [["bus"]]}\n')
        sound, player = pulse.overhear(), pulse.play(track)
        while player.poll() is None:
            loud = np.frombuffer(sound.read(4 * 96), np.float32).max() > 0.2
            if loud and time.monotonic() > clicks[-1] + 0.2:
                clicks.append(time.monotonic())
            with suppress(BlockingIOError):
                told += watcher.recv(1 << 20, socket.MSG_DONTWAIT)
    lines = [json.loads(line)["params"] for line in told.split(b"\n")[:-1]]
    writes = np.array([line["t"] for line in lines if (line["chip"], line["op"]) == ("halo", "write")])
    ms = [1000 * min(writes - click, key=abs) for click in clicks[-25:]]
    beside = f"from {min(ms):.0f} to {max(ms):.0f} ms"
    yield Figure("bus write after the click, live: median", np.median(ms), "ms", beside=beside)


def measure() -> Iterator[Figure]:
    for part in (timing, cost):
        with (
            pulse_rig() as pulse,
            tempfile.TemporaryDirectory() as folder,
            mock.patch.dict(os.environ, pulse.env),
        ):
            pulse.start()
            yield from part(pulse, Path(folder))
