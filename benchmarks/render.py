"""`lumen render`: its speed, and how time and memory grow with the duration and with the lights.

Each figure is of a whole process, the best of three. Growth is in CPU time and peak resident memory. With many
lights, each is an LP5521 on a board of its own making, and all breathe as one group.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from benchmarks.figures import Figure

BREATH = "breathe(amber, period=4)"
_MORE_MEMORY = 1.1  # what the allocator's whims can add


class Cost(NamedTuple):
    wall: float
    cpu: float
    mib: float

    def __str__(self) -> str:
        return f"{self.cpu:.2f} s, {self.mib:.0f} MiB"


def measure() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for kind in ("csv", "png"):
            short, long = (_cost(folder, kind, seconds, "status", BREATH) for seconds in (600, 6000))
            yield Figure(
                f"ten minutes of a breath, to a .{kind}", short.wall, "s", 2 if kind == "csv" else None
            )
            yield from _growth(f"ten times as long, to a .{kind}", short, long)
        short, long = (_cost(folder, "gif", seconds, "status", BREATH) for seconds in (60, 600))
        yield from _growth("ten times as long, to a .gif", short, long)
        short, long = (_cost(folder, "png", seconds, "left", "audio_sync()") for seconds in (20, 200))
        yield from _growth("ten times as long, with music, to a .png", short, long)
        few, many = (_cost(folder, "csv", 600, "all", BREATH, "--board", _board(folder, n)) for n in (2, 20))
        yield from _growth("ten times the lights, to a .csv", few, many, memory=10)


def _growth(name: str, small: Cost, large: Cost, memory: float = _MORE_MEMORY) -> Iterator[Figure]:
    yield Figure(f"{name}: time", large.cpu / small.cpu, "times", at_most=10, beside=f"{small} to {large}")
    yield Figure(f"{name}: memory", large.mib / small.mib, "times", at_most=memory)


def _cost(folder: Path, kind: str, seconds: int, *arguments: str) -> Cost:
    command = [sys.executable, "-m", "lumen", "render", *arguments, f"--duration={seconds}"]
    costs = []
    for _ in range(3):
        start = time.perf_counter()
        process = subprocess.Popen([*command, "-o", folder / f"out.{kind}"], stderr=subprocess.DEVNULL)
        _, process.returncode, usage = os.wait4(process.pid, 0)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        costs.append(
            Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
        )
    return Cost(*map(min, zip(*costs, strict=True)))


def _board(folder: Path, lights: int) -> str:
    names = [f"light{index}" for index in range(lights)]
    tables = "".join(
        f'[chips.{name}-chip]\ntype = "lp5521"\nbus = "sim"\n'
        f'[lights.{name}]\nchip = "{name}-chip"\noutputs = ["r", "g", "b"]\n'
        for name in names
    )
    (path := folder / f"{lights}.toml").write_text(f"version = 1\n{tables}[groups]\nall = {names}\n")
    return str(path)
