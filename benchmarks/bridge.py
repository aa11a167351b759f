"""What `lumen bridge` costs at rest, and what a flood of notifications costs the daemon and its other clients."""

import statistics
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle

from benchmarks.figures import Figure
from benchmarks.process import LUMEN, Process, running
from lumen.daemon.blocking import Client, connect
from tests.rigs.session import NOTIFICATIONS, Session, notify_call, session_rig, until

RESTING, FLOODING = 60, 20  # seconds
RATE = 1000  # notifications a second
FLOODS: dict[str, Callable[[int], str] | None] = {
    "no flood": None,
    "one application": lambda _: "flood",
    "1000 applications": lambda number: f"flood{number % 1000}",
}
CONFIG = '[[plugins.notify.rules]]\napp = "chat"\ncolor = "purple"\n'

# A notification server that only gives out ids, since a real one could not draw so many.
_SERVER = f"""
from itertools import count
from jeepney import MessageType, message_bus, new_method_return
from jeepney.io.blocking import open_dbus_connection
bus = open_dbus_connection()
bus.send(message_bus.RequestName("{NOTIFICATIONS}"))
for number in count(1):
    if (call := bus.receive()).header.message_type is MessageType.method_call:
        bus.send(new_method_return(call, "u", (number,)))
"""


def measure() -> Iterator[Figure]:
    with session_rig() as session, running() as daemon, connect(daemon.socket) as client:
        (daemon.folder / "lumen.toml").write_text(CONFIG)
        client.reload()
        session.bus()
        session.bus("system")
        session.spawn(sys.executable, "-c", _SERVER)
        environment = session.env | {"LUMEN_SOCKET": str(daemon.socket)}
        with Process((LUMEN, "bridge", "--sysfs", session.sysfs), environment) as bridge:
            until(lambda: session.screen_saver(True) or client.status().signals.get("screen"), "it is up")
            time.sleep(2)
            before = bridge.switches()
            time.sleep(RESTING)
            yield Figure(
                f"the bridge at rest, over {RESTING} s", (bridge.switches() - before).total(), "switches", 0
            )
            yield Figure("its memory", bridge.mebibytes(), "MiB")
            for name, app in FLOODS.items():
                with _flooding(session, app):
                    yield from _costs(name, client, daemon=daemon, bridge=bridge)
                    yield _another_notification(name, session, client)
                time.sleep(15)  # for what is queued
                client.emit("dismiss")
            yield Figure("the bridge's memory at its peak", bridge.mebibytes("VmHWM"), "MiB")
        with _flooding(session, FLOODS["one application"]):  # the flood itself takes the CPU from everyone
            yield from _costs("a flood with no bridge", client, daemon=daemon)


def _costs(name: str, client: Client, **processes: Process) -> Iterator[Figure]:
    """While a client asks the daemon something 50 times a second."""
    began, before = time.monotonic(), {who: process.cpu_seconds() for who, process in processes.items()}
    waits = []
    while (seconds := time.monotonic() - began) < FLOODING:
        waits.append(_milliseconds(client.dim))
        time.sleep(0.02)
    for who, process in processes.items():
        yield Figure(
            f"{name}: the {who}'s CPU", 1000 * (process.cpu_seconds() - before[who]) / seconds, "ms a second"
        )
    beside = f"99th percentile {statistics.quantiles(waits, n=100)[-1]:.2f} ms"
    yield Figure(
        f"{name}: another client's round trip, median", statistics.median(waits), "ms", beside=beside
    )


def _another_notification(name: str, session: Session, client: Client) -> Figure:
    other = session.connect()

    def notify() -> None:
        other.send(notify_call("chat"))
        until(lambda: "notify/chat" in client.status().jobs, "it shows")

    return Figure(f"{name}: another application's notification shows after", _milliseconds(notify), "ms")


@contextmanager
def _flooding(session: Session, app: Callable[[int], str] | None) -> Iterator[None]:
    """The calls are written out beforehand, so that this process has time to measure."""
    sender, stop = session.connect(), threading.Event()
    calls = [bytearray(notify_call(app(number)).serialise(1)) for number in range(1000)] if app else []

    def flood() -> None:
        began = time.monotonic()
        for number, call in enumerate(cycle(calls)):
            if stop.wait(began + number / RATE - time.monotonic()):
                if number < 0.98 * RATE * (time.monotonic() - began):
                    raise RuntimeError(f"this machine cannot send {RATE} notifications a second")
                return
            call[8:12] = (number + 2).to_bytes(4, "little")  # its serial number
            sender.sock.sendall(call)

    with sender, ThreadPoolExecutor() as pool:
        flooded = pool.submit(flood)
        try:
            yield
        finally:
            stop.set()
        flooded.result()


def _milliseconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return 1000 * (time.perf_counter() - began)
