"""The daemon as a real process, on the simulated handheld: rest, start, stop, latency and scale."""

import json
import os
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from bisect import bisect
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from unittest import mock

from benchmarks.figures import Figure
from benchmarks.process import LUMEN, Running, running
from lumen.daemon.blocking import Client, connect

IDLE_SCENE = "class Idle{0}(Scene):\n    async def run(self, stage):\n        await stage.light('status').play('red')\n"


def at_rest() -> Iterator[Figure]:
    with running("--scene", "charging") as daemon:
        with connect(daemon.socket) as client:
            while client.status().lights["status"].engine != "program":
                time.sleep(0.1)
        time.sleep(2)
        yield daemon.wake_ups("wake-ups under a native effect, all threads")
        beside = f"{daemon.mebibytes('RssAnon'):.1f} MiB of it its own, and the rest shared libraries"
        yield Figure(
            "resident memory without audio, under that effect", daemon.mebibytes(), "MiB", 48, beside=beside
        )


def start_and_stop() -> Iterator[Figure]:
    starts, stops = [], []
    for _ in range(7):
        with running("--scene", "charging") as daemon, connect(daemon.socket) as client:
            starts.append(daemon.ready_after)
            client.play("ring", "rainbow(period=1)")
            began = time.monotonic()
            daemon.process.send_signal(signal.SIGTERM)
            daemon.process.wait()
            stops.append(time.monotonic() - began)
    yield Figure("start to ready, median of 7", statistics.median(starts), "s", 0.5)
    yield Figure("SIGTERM to exit, worst of 7", max(stops), "s", 1)


def latency() -> Iterator[Figure]:
    """From just before the client's call to the end of the first write in the daemon's trace."""
    effects = ("breathe(amber, period=4)", "blink(blue, on=0.1, off=0.9)", "teal")
    with (
        tempfile.NamedTemporaryFile() as trace,
        running("--trace", trace.name) as daemon,
        ExitStack() as stack,
    ):
        origin = _origin(daemon, Path(trace.name))
        clients = [stack.enter_context(connect(daemon.socket)) for _ in range(100)]
        asked = []
        for turn in range(-6, 1000):
            asked.append(time.monotonic() - origin)
            clients[turn % 100].play("status", effects[turn % 3], name="timed")
            time.sleep(0.02)
        writes = [line["t"] for line in map(json.loads, trace) if line["op"] == "write"]
    waits = [writes[bisect(writes, t)] - t for t in asked[6:]]
    p99, beside = statistics.quantiles(waits, n=100)[98], f"median {1e3 * statistics.median(waits):.2f} ms"
    yield Figure(
        "request to first bus write, cached plan, 100 clients: p99", 1e3 * p99, "ms", 5, beside=beside
    )


def _origin(daemon: Running, trace: Path) -> float:
    """When the trace's clock began. The topic "bus" has the same transfers, on CLOCK_MONOTONIC."""
    with socket.socket(socket.AF_UNIX) as watcher, connect(daemon.socket) as client:
        watcher.connect(str(daemon.socket))
        watcher.sendall(b'{"jsonrpc": "2.0", "method": "watch", "params": [["bus"]]}\n')
        time.sleep(0.5)
        client.play("keys", "white")
        time.sleep(1)
        watched = json.loads(watcher.recv(1 << 20).splitlines()[-1])["params"]
    traced = json.loads(trace.read_bytes().splitlines()[-1])
    assert {**watched, "t": 0} == {**traced, "t": 0}
    return watched["t"] - traced["t"]


def command() -> Iterator[Figure]:
    def timed(*words: str) -> float:
        began = time.monotonic()
        subprocess.run(words, env=daemon.environment, check=True, stdout=subprocess.DEVNULL)
        return time.monotonic() - began

    with running() as daemon:
        plays = [timed(LUMEN, "play", "status", "blink(red)", "--name", "timed") for _ in range(21)]
        bare = statistics.median(timed(sys.executable, "-c", "") for _ in range(9))
    beside = f"Python alone {bare:.3f} s; the first, which compiles, {plays[0]:.2f} s"
    yield Figure(
        "lumen play, whole process, median of 21", statistics.median(plays), "s", 0.15, beside=beside
    )


def scale() -> Iterator[Figure]:
    def clients(daemon: Running, _: Client, number: int) -> None:
        with ExitStack() as stack:
            for client in [stack.enter_context(connect(daemon.socket)) for _ in range(number)]:
                client.play("status", "red", tie=True)
                client.dim()

    def scenes(_: Running, client: Client, number: int) -> None:
        for index in range(number):
            client.start(f"idle{index}")
        client.status()
        client.off()

    for work, few in ((clients, 20), (scenes, 30)):
        with running(scenes="".join(map(IDLE_SCENE.format, range(300)))) as daemon:
            costs: dict[int, list[float]] = {few: [], 10 * few: []}
            for number in 5 * (few, 10 * few):
                with connect(daemon.socket) as client:
                    before = daemon.cpu_seconds()
                    work(daemon, client, number)
                    while client.status().jobs:
                        time.sleep(0.01)
                    time.sleep(0.1)
                    costs[number].append(daemon.cpu_seconds() - before)
        small, large = map(statistics.median, costs.values())
        name = f"CPU time for {10 * few} {work.__name__} on one light, against {few}"
        yield Figure(
            name, large / small, "times", 10, beside=f"{1e3 * large:.0f} ms against {1e3 * small:.0f} ms"
        )


def measure() -> Iterator[Figure]:
    # An installed lumen has its bytecode, whatever the checkout has.
    with tempfile.TemporaryDirectory() as cache, mock.patch.dict(os.environ, PYTHONPYCACHEPREFIX=cache):
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        with running("--scene", "charging") as daemon:
            subprocess.run(
                (LUMEN, "play", "status", "red"), env=daemon.environment, capture_output=True, check=True
            )
        for part in (start_and_stop, command, latency, scale, at_rest):
            yield from part()
