"""What clients and users' code can do to a real daemon: stalls, memory, a late exit, and growth."""

import math
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

from benchmarks.asking import dial, insist, line, play, request
from benchmarks.figures import Figure
from benchmarks.holding import holding
from benchmarks.process import Running, running
from benchmarks.stalls import stalls
from tests.boundary.unruly import BODIES, Lamp, unruly
from tests.daemon.home import until
from tests.daemon.server.heavy import keyframes

GIVE_UP = 5.0  # seconds after SIGTERM
RELOADS, WARM_UP = 1000, 100

RESTARTED = """
import asyncio, pathlib
from lumen import Plugin, Scene

class Glow(Scene):
    number: int = 0
    async def run(self, stage):
        stage.spawn(stage.forever)
        await stage.light('ring').play('red')

class Census(Plugin):
    async def run(self, stage):
        stage.light('ring').cap(0.5)
        async for event in stage.events('count'):
            pathlib.Path(event.data['path']).write_text(f'{{len(asyncio.all_tasks())}} {version}')
"""


def _exit_time(body: str, *arguments: str, meanwhile: object = None) -> float:
    """Infinite unless it exits with 0, and the lamp is out."""
    with tempfile.TemporaryDirectory() as name:
        lamp, board = Lamp(Path(name)), Path(name, "board.toml")
        board.write_text(files("lumen.board").joinpath("handheld.toml").read_text() + lamp.tables)
        with (
            running("--board", str(board), "--scene", "faulty", *arguments, scenes=unruly(body)) as daemon,
            dial(daemon) as connection,
        ):
            until(lamp.lit)
            insist(daemon, play("ring", "rainbow(period=1)"))
            connection.sendall(line(request("emit", name="go")))
            until((daemon.folder / "scenes/begun").exists)
            if meanwhile:
                connection.sendall(line(meanwhile))
            time.sleep(0.2)
            began = time.monotonic()
            daemon.process.terminate()
            with suppress(subprocess.TimeoutExpired):
                daemon.process.wait(GIVE_UP)
            return time.monotonic() - began if daemon.process.returncode == 0 and not lamp.lit() else math.inf


def _exit_times() -> Iterator[tuple[str, float]]:
    yield "a scene that behaves", _exit_time("begun()")
    for name, body in BODIES.items():
        yield name, _exit_time(body)
    yield "--watch", _exit_time("begun()", "--watch")
    yield "a long effect on its way", _exit_time("begun()", meanwhile=play("status", keyframes(19_000)))


def exits() -> Iterator[Figure]:
    found = {}
    for name, seconds in _exit_times():
        found[name] = seconds
        beside = f"not dark and gone with 0 within {GIVE_UP:g} s" if seconds == math.inf else ""
        yield Figure(f"SIGTERM: {name}", seconds, "s", beside=beside)
    worst = max(found, key=found.__getitem__)
    yield Figure("SIGTERM to dark and exit 0, at worst", found[worst], "s", 1, beside=worst)


def _after_reloads(daemon: Running, versions: range) -> tuple[int, float]:
    """The daemon's tasks, and its memory in MiB."""
    for version in versions:
        (daemon.folder / "scenes/idle.py").write_text(RESTARTED.format(version=version))
        (daemon.folder / "lumen.toml").write_text(f"[scenes.glow]\nnumber = {version}")
        insist(daemon, request("reload"))
    time.sleep(1)
    census = daemon.folder / f"census-{versions[-1]}"
    insist(daemon, request("emit", name="count", data={"path": str(census)}))
    tasks, counted_by = map(int, until(lambda: census.exists() and census.read_text()).split())
    if counted_by != versions[-1]:
        raise RuntimeError("the reloads did not restart the plugin")
    return tasks, daemon.mebibytes()


def reloads() -> Iterator[Figure]:
    with running("--scene", "glow", "--plugin", "census", scenes=RESTARTED.format(version=-1)) as daemon:
        tasks, memory = _after_reloads(daemon, range(WARM_UP))
        more_tasks, more_memory = _after_reloads(daemon, range(WARM_UP, WARM_UP + RELOADS))
    name = f"gained in {RELOADS:,} reloads of a scene and a plugin"
    yield Figure(f"tasks {name}", more_tasks - tasks, "", 0, beside=f"from {tasks}")
    yield Figure(f"memory {name}", more_memory - memory, "MiB", 1, beside=f"from {memory:.1f} MiB")


def measure() -> Iterator[Figure]:
    for part in (stalls, holding, exits, reloads):
        yield from part()
