"""A daemon with a folder of its own: inside the test in virtual time, or as a real process."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, asynccontextmanager
from textwrap import dedent

import anyio

from lumen.board.observing import currents_of
from lumen.daemon import blocking
from lumen.daemon.client import connect
from lumen.daemon.server import Options, open_daemon

PATIENCE = 30  # seconds; only a failing test waits so long

ONE_CHIP = """
version = 1
[chips.indicator]
type = "lp5521"
bus = "sim"
[lights.status]
chip = "indicator"
outputs = ["r", "g", "b"]
max_ma = 10
"""


def scene(name, body, base="Scene", fields=""):
    return f"import os\nfrom lumen import *\nclass {name}({base}):\n    {fields}\n    async def run(self, stage):\n        {body}\n"  # noqa: E501


class Home(ExitStack):
    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.socket = folder / "s"
        self.config, self.state = folder / "config/lumen", folder / "state/lumen"
        self.environment = {
            "LUMEN_SOCKET": str(self.socket),
            "DBUS_SYSTEM_BUS_ADDRESS": f"unix:path={folder}/bus",
            "XDG_CONFIG_HOME": str(self.config.parent),
            "XDG_STATE_HOME": str(self.state.parent),
            "XDG_RUNTIME_DIR": str(folder),
        }

    def write(self, name, text):
        """A file of the config folder."""
        (path := self.config / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(text))
        return path

    def saved(self):
        return json.loads((self.state / "state.json").read_text())

    @asynccontextmanager
    async def serve(self, heartbeat=lambda: None, guarded=False, **options):
        options = Options(**{"config": self.config, "state": self.state, **options})
        finished = False
        async with open_daemon(self.socket, options, guarded=guarded, heartbeat=heartbeat) as daemon:
            benches = {daemon.engine.hardware.bench}
            async with connect(self.socket) as client:
                yield Served(daemon, client)
            finished = True
            benches.add(daemon.engine.hardware.bench)
        assert finished, "the daemon cancelled the test"
        assert not [rule for bench in benches for rule in bench.broken_rules]

    def spawn(self, *arguments, command=(sys.executable, "-m", "lumen", "run"), **more):
        """`lumen run`, with its log in `self.log()`."""
        with (self.folder / "log").open("ab") as log:
            process = subprocess.Popen([*command, *map(str, arguments)], **{"stderr": log, **more})
        self.enter_context(process)
        self.callback(process.kill)
        return process

    def log(self):
        return (self.folder / "log").read_text()

    def client(self):
        """A blocking client, once a daemon listens."""

        def attempt():
            try:
                return blocking.connect(self.socket)
            except blocking.NoDaemonError:
                return None

        return self.enter_context(until(attempt))

    def raw(self):
        self.enter_context((raw := Raw(self.socket)).socket)
        return raw


class Served:
    """A client, and an eye on the simulators behind it."""

    def __init__(self, daemon, client):
        self.daemon, self.client, self.began = daemon, client, anyio.current_time()

    @property
    def bench(self):
        return self.daemon.engine.hardware.bench

    @property
    def buses(self):
        return self.daemon.engine.hardware.buses

    async def ma(self, light):
        """The currents, once the chips have caught up."""
        await anyio.sleep(1e-3)
        await self.daemon.engine.chips.settled()
        return self.ma_now(light)

    def ma_now(self, light):
        wiring = self.daemon.engine.board.lights[light]
        return tuple(round(ma, 1) for ma in currents_of(self.bench, wiring, anyio.current_time()))

    async def record(self, light, seconds, step=0.01):
        rows = []
        for _ in range(round(seconds / step)):
            await anyio.sleep(step)
            rows.append(self.ma_now(light))
        return rows

    def brown_out(self, *chips):
        for name in chips or self.bench.simulators:
            self.bench.simulators[name].power_cycle(anyio.current_time())


class Raw:
    """A client that sends bytes as they are, to a daemon in virtual time."""

    def __init__(self, path):
        self.socket, self.closed, self._unread = socket.socket(socket.AF_UNIX), False, b""
        self.socket.connect(str(path))
        self.socket.setblocking(False)

    async def send(self, data):
        data = data if isinstance(data, bytes) else json.dumps(data).encode() + b"\n"
        while data:
            await anyio.wait_writable(self.socket)
            data = data[self.socket.send(data) :]

    async def answers(self, seconds=0.5):
        """All that arrives in that time."""
        with anyio.move_on_after(seconds):
            while not self.closed:
                await anyio.wait_readable(self.socket)
                self._unread += (data := self.socket.recv(1 << 20))
                self.closed = not data
        *lines, self._unread = self._unread.split(b"\n")
        return [json.loads(line) for line in lines]

    async def ask(self, data):
        await self.send(data)
        (answer,) = await self.answers()
        return answer


def request(method, id=1, **params):
    return {"jsonrpc": "2.0", "id": id, "method": method, "params": params}


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.005)
    return found


# One chip that needs no compiler, so that a daemon starts in a few milliseconds.
TWO_LIGHTS = """
version = 1
[chips.halo]
type = "lp55281"
bus = "sim"
r_rgb = 8200
[lights.status]
chip = "halo"
outputs = ["r1", "g1", "b1"]
[lights.logo]
chip = "halo"
outputs = ["r2", "g2", "b2"]
[groups]
ring = ["status", "logo"]
"""


async def channels(served, light):
    """Which of a light's channels are lit: "r", "gb", or "" if it is dark."""
    return "".join(name for name, ma in zip("rgb", await served.ma(light), strict=False) if ma)


async def running(served):
    """The names of the jobs that have not failed."""
    return {name for name, job in (await served.client.status()).jobs.items() if not job.error}


async def error_of(served, name):
    """What status holds against a job, or "" if nothing."""
    status = await served.client.status()
    return status.failures.get(name) or (name in status.jobs and status.jobs[name].error) or ""
