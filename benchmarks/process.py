"""Real processes, and what the kernel says that they cost."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from benchmarks.figures import Figure

LUMEN = str(Path(sys.executable).with_name("lumen"))
RESTING = 120  # seconds
ONE_MOMENT = 0.25  # seconds; a health check waits for the bus a few times, and counts as one wake-up


class Process:
    """A program that is started at once, and killed at the end of a `with`."""

    def __init__(self, command: Sequence[str | Path], environment: Mapping[str, str]) -> None:
        self.environment, self.began = environment, time.monotonic()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self.process = subprocess.Popen(command, env=environment, stderr=self._log)
        self._proc = Path(f"/proc/{self.process.pid}")

    def __enter__(self):
        return self

    def __exit__(self, kind: type | None, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        with self._log as log:
            if kind not in (None, GeneratorExit):
                log.seek(0)
                print(log.read()[-3000:].decode(errors="replace"), end="", file=sys.stderr)

    def mebibytes(self, kind: str = "VmRSS") -> float:
        return _field(self._proc / "status", kind) / 1024

    def switches(self) -> Counter[Path]:
        """How often each of its threads has gone to sleep."""
        threads = self._proc.glob("task/*/status")
        return Counter({thread: _field(thread, "voluntary_ctxt_switches") for thread in threads})

    def cpu_seconds(self) -> float:
        """Of all its threads, also those that have ended."""
        return time.clock_gettime(~self.process.pid << 3 | 2)  # the clock that clock_getcpuclockid(3) gives

    def thread_seconds(self) -> Counter[int]:
        """The CPU time of each living thread, by its id."""
        files = self._proc.glob("task/*/schedstat")
        return Counter({int(file.parent.name): int(file.read_text().split()[0]) / 1e9 for file in files})

    def wake_ups(self, name: str) -> Figure:
        """Watch it for `RESTING` seconds."""
        while not 1 < time.monotonic() % 60 < 59:  # or a wake-up could be counted at both ends
            time.sleep(1)
        last, switches = self.switches(), 0
        moments, awake_at, end = 0, 0.0, time.monotonic() + RESTING
        while time.monotonic() < end:
            time.sleep(0.05)
            if woken := self.switches() - last:
                last, switches = last + woken, switches + woken.total()
                if time.monotonic() - awake_at > ONE_MOMENT:
                    moments, awake_at = moments + 1, time.monotonic()
        minutes = RESTING / 60
        beside = f"{switches / minutes:g} context switches a minute"
        return Figure(name, moments / minutes, "a minute", 1, beside=beside)


class Running(Process):
    """`lumen run`, as systemd would start it."""

    folder: Path
    socket: Path
    ready_after: float


def _field(status: Path, name: str) -> int:
    return int(status.read_text().partition(f"\n{name}:")[2].split()[0])


@contextmanager
def running(
    *arguments: str, scenes: str = "", lumen: str = LUMEN, environment: Mapping[str, str] = os.environ
) -> Iterator[Running]:
    with tempfile.TemporaryDirectory() as name, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notified:
        folder = Path(name)
        (folder / "scenes").mkdir()
        (folder / "scenes/idle.py").write_text(f"from lumen import Scene\n{scenes}")
        notified.bind(f"{name}/notify")
        notified.settimeout(30)
        private = {
            "LUMEN_SOCKET": f"{name}/socket",
            "NOTIFY_SOCKET": notified.getsockname(),
            "WATCHDOG_USEC": "150000000",
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/no-bus",
        }
        command = (lumen, "run", "--config", folder, "--state", folder, *arguments)
        with Running(command, {**environment, **private}) as daemon:
            notified.recv(99)
            daemon.ready_after = time.monotonic() - daemon.began
            daemon.folder, daemon.socket = folder, folder / "socket"
            yield daemon
