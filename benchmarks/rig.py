"""One run of a live scene: the real daemon and bus code, on stand-in buses, hearing music from a null sink."""

import compileall
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.figures import SHARED
from benchmarks.journal import LIGHTS, Journal
from benchmarks.process import LUMEN, Process, Running, running
from lumen.daemon.blocking import connect
from tests.rigs.pulse import Pulse, pulse_rig

HERE, RIGS = Path(__file__).parent, SHARED / "rigs"
MUSIC = SHARED / "data/music/lmms_cpu.ogg"  # 30 s
SETTLING, MEASURED = 6.0, 12.0  # seconds
BUSES = range(9, 19)
LONGEST_STILL = 3.0  # seconds; a light that stays the same for longer fails the run
FEWEST_BYTES = 60  # a second, to a simulated chip: the shortest write, in half of the frames


@dataclass(frozen=True)
class Load:
    """The scenes to run, which lie one over the other, and the lights that they have to move."""

    scenes: tuple[str, ...]
    lights: tuple[str, ...] = tuple(LIGHTS)
    native: tuple[
        str, ...
    ] = ()  # lights whose chips move them, so that the host only has to write to the chip
    boards: int = 1  # copies of the rig's board, each on a bus of its own; 0 for the simulated handheld
    commit: str | None = None  # of the lumen to run, if that is not the present one


_DANCERS = ("status", "logo", "ring1", "ring2", "ring3", "ring4")

LOADS = {
    "floor": Load((), lights=("ring1", "ring2")),
    "workload": Load(("workload",)),
    "pulse": Load(("pulse",)),
    "spectrum": Load(("spectrum",), lights=("ring1", "ring2", "ring3", "ring4")),
    "beat": Load(("beat",), lights=tuple(name for name in LIGHTS if name != "status"), native=("status",)),
    "layers": Load(("workload", "breath", "loudness")),
    "tenfold": Load(("tenfold",), boards=len(BUSES)),
    "alternate": Load(("alternate",)),
    "simulated": Load(("workload",), boards=0),
    "party": Load(("party",), lights=_DANCERS[1:], native=("status",)),
    "released-party": Load(("party",), lights=_DANCERS, commit="16e06c5"),
    "on-beat": Load(("flash",), lights=(), native=("status",)),
    "on-beat-noted": Load(("flash", "note-beats"), lights=(), native=("status",)),
}


@dataclass(frozen=True)
class Run:
    """Times are milliseconds of CPU for each second."""

    cpu: float
    threads: dict[str, float]
    mebibytes: float
    journal: Journal
    changes: dict[tuple[int, str], list[float]]  # by bus and light

    def rates(self) -> dict[str, float]:
        """Changes a second of each light, on the bus where it has fewest."""
        most_first = sorted(self.changes.items(), key=lambda item: -len(item[1]))
        return {name: self.journal.rate(times) for (_, name), times in most_first}

    def frames(self) -> float:
        """Blocks a second that changed any light, on the bus where there are fewest."""
        by_bus: dict[int, set[float]] = {}
        for (bus, _), times in self.changes.items():
            by_bus.setdefault(bus, set()).update(times)
        return min(map(self.journal.rate, by_bus.values()))


class FailedRunError(Exception):
    """The program did not do the work, so its cost means nothing."""


class Rig:
    """Builds the stand-in buses into `folder`, and runs the command `lumen` on them."""

    def __init__(self, pulse: Pulse, folder: Path, lumen: str) -> None:
        self._pulse, self._folder, self._lumen = pulse, folder, lumen
        for source, name in ((RIGS / "plain_i2c.c", "plain.so"), (HERE / "buses.c", "buses.so")):
            subprocess.run(
                ["gcc", "-O2", "-shared", "-fPIC", source, "-o", folder / name, "-ldl"], check=True
            )
        for bus in BUSES:
            shutil.copy(folder / "plain.so", folder / f"{bus}.so")
        (folder / "scenes").mkdir()
        for scenes in (RIGS / "live_scene.py", HERE / "live_scenes.py"):
            (folder / "scenes" / scenes.name).symlink_to(scenes)

    def run(self, name: str, settling: float = SETTLING, measured: float = MEASURED) -> Run:
        """Start the music and one of `LOADS` together."""
        load, player = LOADS[name], self._pulse.play(MUSIC, latency=0.05)
        try:
            with self.daemon(load) if load.scenes else self._floor() as program:
                _settle(program, settling)
                if not isinstance(program, Running):
                    return _measure(program, load, measured)
                before = _bus_bytes(program, load)
                run = _measure(program, load, measured)
                for chip, count in _bus_bytes(program, load).items():
                    # Simulated chips are not in the journal.
                    if not load.boards and count - before[chip] < FEWEST_BYTES * measured:
                        raise FailedRunError(f"{chip} was hardly written")
                return run
        finally:
            player.kill()
            player.wait()

    def noted_beats(self) -> list[float]:
        """The times for which beats were predicted, in the last run of the scene `note-beats`."""
        return [float(line) for line in (self._folder / "beats").read_text().split()]

    @contextmanager
    def daemon(self, load: Load) -> Iterator[Running]:
        arguments = ["--audio", "mic", "--scenes", str(self._folder / "scenes")]
        arguments += [f"--scene={scene}" for scene in load.scenes]
        arguments += [f"--board={self._board(load.boards)}"] if load.boards else []
        with (
            self._environment() as environment,
            running(*arguments, lumen=self._command(load.commit), environment=environment) as daemon,
        ):
            yield daemon

    @contextmanager
    def _floor(self) -> Iterator[Process]:
        command = (sys.executable, RIGS / "live_floor.py", "8")
        with self._environment() as environment, Process(command, environment) as floor:
            yield floor

    @contextmanager
    def _environment(self) -> Iterator[dict[str, str]]:
        with os.fdopen(os.memfd_create("journal"), "wb") as journal:
            journal.truncate(64 << 20)
            environment = self._pulse.env | {
                "LD_PRELOAD": str(self._folder / "buses.so"),
                "BENCH_BUSES": str(self._folder),
                "BENCH_JOURNAL": f"/proc/{os.getpid()}/fd/{journal.fileno()}",
                "BENCH_WORKLOAD": str(RIGS / "live_scene.py"),
                "BENCH_BEATS": str(self._folder / "beats"),
            }
            yield environment

    def _command(self, commit: str | None) -> str:
        """`lumen`, or a script that runs the package as git has it at that commit, with today's libraries."""
        if commit is None:
            return self._lumen
        if not (script := self._folder / commit / "run").exists():
            script.parent.mkdir()
            git = ("git", "-C", HERE.parent, "archive", commit, "lumen")
            archive = subprocess.run(git, capture_output=True, check=True).stdout
            subprocess.run(["tar", "-xC", script.parent], input=archive, check=True)
            compileall.compile_dir(script.parent, quiet=1)
            script.write_text(f"#!{sys.executable}\nfrom lumen.cli import main\nmain()\n")
            script.chmod(0o755)  # Python looks for `lumen` beside its script first
        return str(script)

    def _board(self, copies: int) -> Path:
        if copies == 1:
            return RIGS / "plain_i2c.toml"
        head, _, tables = (RIGS / "plain_i2c.toml").read_text().partition("[groups]")[0].partition("[chips.")
        names = re.compile(r'(\[chips\.|\[lights\.|chip = ")')
        boards = (
            names.sub(rf"\1bus{bus}-", f"[chips.{tables}").replace("i2c:9", f"i2c:{bus}")
            for bus in BUSES[:copies]
        )
        (path := self._folder / "board.toml").write_text(head + "".join(boards))
        return path


@contextmanager
def open_rig(lumen: str = LUMEN) -> Iterator[Rig]:
    # An installed lumen has its bytecode, and compiling it would leave the daemon larger.
    for package in ("lumen", "plugins", "scenes"):
        compileall.compile_dir(HERE.parent / package, quiet=1)
    with pulse_rig() as pulse, tempfile.TemporaryDirectory() as folder:
        pulse.start()
        yield Rig(pulse, Path(folder), lumen)


def _settle(program: Process, seconds: float) -> None:
    """Wait until `seconds` after its start, and until it has heard for a second if it was slow to start."""
    time.sleep(max(program.began + seconds - time.monotonic(), 0))
    while len(Journal(program.environment["BENCH_JOURNAL"], 0, math.inf).blocks) < 40:
        if time.monotonic() > program.began + seconds + 10:
            raise FailedRunError("the program hears nothing")
        time.sleep(0.2)


def _measure(program: Process, load: Load, seconds: float) -> Run:
    start, cpu, threads = time.monotonic(), program.cpu_seconds(), program.thread_seconds()
    time.sleep(seconds)
    if (code := program.process.poll()) is not None:
        raise FailedRunError(f"the program ended with status {code}")
    end, cpu, threads = time.monotonic(), program.cpu_seconds() - cpu, program.thread_seconds() - threads
    journal = Journal(program.environment["BENCH_JOURNAL"], start, end)
    mebibytes = program.mebibytes() - journal.mebibytes

    kinds, split = journal.threads | {program.process.pid: "main"}, Counter[str]()
    for thread, used in threads.items():
        split[kinds.get(thread, "other")] += 1000 * used / journal.seconds
    changes = {
        (bus, name): times
        for bus in BUSES[: load.boards]
        for name, times in journal.changes(bus).items()
        if name in load.lights
    }
    starts = {(BUSES[0], name): [write.time for write in journal.writes_to(name)] for name in load.native}
    for (bus, name), times in (changes | starts).items():
        still = max(later - earlier for earlier, later in zip([start, *times], [*times, end], strict=True))
        if not times or still > LONGEST_STILL:
            raise FailedRunError(f"{name} on bus {bus} did not change for {still:.1f} s")
    return Run(1000 * cpu / journal.seconds, dict(split.most_common()), mebibytes, journal, changes)


def _bus_bytes(daemon: Running, load: Load) -> dict[str, int]:
    """How many bytes each chip has moved, from a status that has to show no fault."""
    with connect(daemon.socket) as client:
        status = client.status()
    faults = [*status.failures.values(), *(job.error for job in status.jobs.values() if job.error)]
    faults += [f"{scene} is not running" for scene in load.scenes if scene not in status.jobs]
    faults += [f"{name}: {chip.health}" for name, chip in status.chips.items() if chip.health != "ok"]
    faults += [
        f"{name}: {chip.recoveries} recoveries" for name, chip in status.chips.items() if chip.recoveries
    ]
    faults += [
        f"{claim.owner} is hidden on {name}: {claim.hidden}"
        for name, light in status.lights.items()
        for claim in light.claims
        if claim.hidden
    ]
    if "capturing" not in status.inputs["audio"]:
        faults.append(f"audio: {status.inputs['audio']}")
    if faults:
        raise FailedRunError(faults[0])
    return {name: chip.bus_bytes for name, chip in status.chips.items()}
