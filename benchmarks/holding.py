"""How much resident memory clients can make the daemon hold, and how much of it is left after `off`."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress

from benchmarks.asking import BATCH, ask, batches, dial, insist, line, play, request, wait_for_threads
from benchmarks.daemon import Running, running
from benchmarks.figures import Figure
from tests.daemon.server.heavy import keyframes, morse

BUDGET = 32  # MiB
LEFT_OVER = 4  # MiB that the allocator may keep after all has been freed
ENOUGH = 8 * BUDGET  # MiB at which a daemon that refuses nothing is spared the rest
CLIENTS = 250

DEAF = """
class Deaf(Scene):
    async def run(self, stage):
        with stage.events():
            await stage.forever()
"""


def _morse_effects(daemon: Running, _: ExitStack) -> None:
    for n in range(30):
        ask(daemon, play("status", f"sequence({morse(830, n)},{morse(830 - n)})"))


def _keyframes(daemon: Running, _: ExitStack) -> None:
    for n in range(1000):
        if ask(daemon, play("status", keyframes(19_000, n))) or daemon.mebibytes() > ENOUGH:
            return


def _replaced_effects(daemon: Running, _: ExitStack) -> None:
    for n in range(16):
        insist(daemon, play("ring1", keyframes(10_000, n), name="one"))


def _small_effects(daemon: Running, _: ExitStack) -> None:
    for batch in batches(play("ring", f"rainbow(period={n + 1})", priority=-n) for n in range(999)):
        ask(daemon, batch)


def _send(daemon: Running, connections: ExitStack, data: bytes, clients: int) -> None:
    for _ in range(clients):
        with suppress(ConnectionError):  # dropping a client is one way to stay within the budget
            connections.enter_context(dial(daemon)).sendall(data)


def _unread_answers(daemon: Running, connections: ExitStack) -> None:
    _send(daemon, connections, line([request("board")] * BATCH) * 10, CLIENTS)


def _unfinished_lines(daemon: Running, connections: ExitStack) -> None:
    _send(daemon, connections, b" " * 260_000, CLIENTS)


def _waiting_requests(daemon: Running, connections: ExitStack) -> None:
    batch = [request("wait", name="cover"), request("emit", name="x", data={"x": [{}] * 80_000})]
    _send(daemon, connections, line(batch) * 3, 12)


def _unheard_events(daemon: Running, _connections: ExitStack) -> None:
    insist(daemon, request("start", scene="deaf"))
    for _ in range(40):
        ask(daemon, request("emit", name="x", data={"x": [{}] * 80_000}))


WAYS: dict[str, Callable[[Running, ExitStack], None]] = {
    "30 hidden effects of two morse calls": _morse_effects,
    "hidden keyframes, until refused": _keyframes,
    "16 long effects, each replacing the last": _replaced_effects,
    "999 small effects on the ring": _small_effects,
    "unread answers of 250 clients": _unread_answers,
    "unfinished lines of 250 clients": _unfinished_lines,
    "36 large batches that wait": _waiting_requests,
    "40 large events that a scene does not read": _unheard_events,
}


def _at_rest(daemon: Running) -> float:
    insist(daemon, request("dim"))
    wait_for_threads(daemon)
    time.sleep(1)
    return daemon.mebibytes()


def holding() -> Iterator[Figure]:
    held, left = {}, {}
    for name, fill in WAYS.items():
        with running(scenes=DEAF) as daemon:
            # Loading the compilers takes memory too, and is no client's doing.
            for light in ("ring", "status"):
                insist(daemon, play(light, "breathe(blue)", priority=9 if light == "status" else -9999))
            insist(daemon, request("off"))
            insist(daemon, play("status", "blue", priority=9, name="cover"))
            before = daemon.mebibytes()
            with ExitStack() as connections:
                fill(daemon, connections)
                held[name] = _at_rest(daemon) - before
            insist(daemon, request("off"))
            left[name] = _at_rest(daemon) - before
        yield Figure(f"held: {name}", held[name], "MiB", beside=f"{left[name]:.1f} MiB after off")
    for title, found, most in (
        ("most memory that clients make the daemon hold", held, BUDGET),
        ("most that is left when they have gone, after off", left, LEFT_OVER),
    ):
        worst = max(found, key=found.__getitem__)
        yield Figure(title, found[worst], "MiB", most, beside=worst)
