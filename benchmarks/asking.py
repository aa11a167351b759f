"""Messages sent to a real daemon as bytes, so that a benchmark can send what no client library would."""

import json
import socket
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks.process import Running

TIMEOUT = 40.0  # seconds for an answer
BATCH = 32


def request(method: str, **params: Any) -> dict[str, Any]:
    return {"jsonrpc": "2.0", "id": 1, "method": method, "params": params}


def play(light: str, effect: str, **params: Any) -> dict[str, Any]:
    return request("play", light=light, effect=effect, **params)


def batches(requests: Iterable[object]) -> list[object]:
    every = list(requests)
    return [every[first : first + BATCH] for first in range(0, len(every), BATCH)]


def line(message: object) -> bytes:
    return json.dumps(message, separators=(",", ":")).encode() + b"\n"


def dial(daemon: Running) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    connection.connect(str(daemon.socket))
    connection.settimeout(TIMEOUT)
    return connection


def ask(daemon: Running, message: object) -> str | None:
    """Why it was refused, if it was. Each message has a connection of its own, and so is within the rate limit."""
    with dial(daemon) as connection, connection.makefile("rb") as answers:
        connection.sendall(line(message))
        answer = json.loads(answers.readline())
    errors = [one["error"] for one in (answer if isinstance(answer, list) else [answer]) if "error" in one]
    return errors[0]["message"] if errors else None


def insist(daemon: Running, message: object) -> None:
    if refusal := ask(daemon, message):
        raise RuntimeError(f"the daemon refused what the benchmark builds on: {refusal}")


def wait_for_threads(daemon: Running) -> None:
    """Return when the threads beside the loop, which parse and compile, have come to rest."""

    def worked() -> float:
        loop = Path(f"/proc/{daemon.process.pid}/schedstat")
        return daemon.cpu_seconds() - int(loop.read_text().split()[0]) / 1e9

    deadline = time.monotonic() + TIMEOUT
    while time.monotonic() < deadline:
        before = worked()
        time.sleep(0.2)
        if worked() - before < 0.02:
            return
