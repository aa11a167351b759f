"""What `lumen bridge` costs at rest, and what a flood of notifications costs the daemon and its other clients."""

import statistics
import sys
import threading
import time
from collections.abc import Callable, Iterator
from itertools import count

from benchmarks.figures import Figure
from benchmarks.process import LUMEN, Process, Running, running
from lumen.daemon.blocking import Client, connect
from tests.rigs.session import NOTIFICATIONS, Session, notify_call, session_rig, until

RESTING, FLOODING = 60, 10  # seconds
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
                yield from _under(name, app, session, bridge, daemon, client)
            yield Figure("the bridge's memory at its peak", bridge.mebibytes("VmHWM"), "MiB")


def _under(
    name: str,
    app: Callable[[int], str] | None,
    session: Session,
    bridge: Process,
    daemon: Running,
    client: Client,
) -> Iterator[Figure]:
    sent: list[int] = []
    flood = threading.Thread(target=lambda: sent.append(_flood(session, app) if app else 0))
    began, before = time.monotonic(), (daemon.cpu_seconds(), bridge.cpu_seconds())
    flood.start()
    waits = []
    while time.monotonic() < began + FLOODING - 1:
        waits.append(_milliseconds(client.dim))
        time.sleep(0.02)
    seconds, after = time.monotonic() - began, (daemon.cpu_seconds(), bridge.cpu_seconds())
    other = session.connect()
    lit = _milliseconds(lambda: other.send(notify_call("chat")) or _wait_for_chat(client))
    flood.join()
    beside = f"{sent[0] / FLOODING:.0f} notifications a second"
    for who, first, last in zip(("daemon", "bridge"), before, after, strict=True):
        yield Figure(
            f"{name}: the {who}'s CPU", 1000 * (last - first) / seconds, "ms a second", beside=beside
        )
    slowest = statistics.quantiles(waits, n=100)[-1]
    beside = f"99th percentile {slowest:.2f} ms"
    yield Figure(
        f"{name}: another client's round trip, median", statistics.median(waits), "ms", beside=beside
    )
    yield Figure(f"{name}: another application's notification shows after", lit, "ms")
    time.sleep(15)  # for what is queued
    client.emit("dismiss")


def _flood(session: Session, app: Callable[[int], str]) -> int:
    """Returns how many it has sent. They are written out beforehand, so that this process has time to measure."""
    sender, calls = (
        session.connect(),
        [bytearray(notify_call(app(each)).serialise(1)) for each in range(1000)],
    )
    sender.sock.setblocking(True)
    began = time.monotonic()
    for number in count():
        if (now := time.monotonic() - began) > FLOODING:
            break
        time.sleep(max(0, number / RATE - now))
        call = calls[number % len(calls)]
        call[8:12] = (number + 2).to_bytes(4, "little")  # its serial number
        sender.sock.sendall(call)
    sender.close()
    return number


def _wait_for_chat(client: Client) -> None:
    until(lambda: "notify/chat" in client.status().jobs, "it shows")


def _milliseconds(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return 1000 * (time.perf_counter() - began)
