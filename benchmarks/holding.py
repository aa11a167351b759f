"""How much resident memory clients can make the daemon hold, and how much of it is left after `off`."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress

from benchmarks.asking import BATCH, ask, batches, dial, insist, line, play, request, wait_for_threads
from benchmarks.daemon import Running, running
from benchmarks.figures import Figure
from tests.daemon.server.heavy import keyframes, morse

BUDGET = 64  # MiB, as docs/protocol.md states it
ENOUGH = 4 * BUDGET  # MiB at which a daemon that refuses nothing is spared the rest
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
        insist(daemon, play("logo", keyframes(10_000, n), name="one"))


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


def _raw_programs(daemon: Running, _: ExitStack) -> None:
    for n in range(1, 60):
        ask(
            daemon,
            play("status", f"program(r='40FF {n:02X}7F {n:02X}FF', g='0301 0381 BF80', b='0507 0787 BE80')"),
        )


def _all_at_once(daemon: Running, connections: ExitStack) -> None:
    for fill in (
        _replaced_effects,
        _unheard_events,
        _keyframes,
        _small_effects,
        _unread_answers,
        _waiting_requests,
    ):
        fill(daemon, connections)


WAYS: dict[str, Callable[[Running, ExitStack], None]] = {
    "30 hidden effects of two morse calls": _morse_effects,
    "hidden keyframes, until refused": _keyframes,
    "16 long effects, each replacing the last": _replaced_effects,
    "999 small effects on the ring": _small_effects,
    "unread answers of 250 clients": _unread_answers,
    "unfinished lines of 250 clients": _unfinished_lines,
    "36 large batches that wait": _waiting_requests,
    "40 large events that a scene does not read": _unheard_events,
    "59 hidden raw programs": _raw_programs,
    "most of these at once": _all_at_once,
}


def _at_rest(daemon: Running) -> float:
    insist(daemon, request("dim"))
    wait_for_threads(daemon)
    time.sleep(1)
    return daemon.mebibytes()


def _rounds(fill: Callable[[Running, ExitStack], None], count: int) -> list[tuple[float, float]]:
    """The MiB that a new daemon has gained when it has been filled, and then after `off`, for each round."""
    gains = []
    with running(scenes=DEAF) as daemon:
        # Loading the compilers takes memory too, and is no client's doing.
        for light in ("ring", "status", "logo"):
            insist(daemon, play(light, "breathe(blue)"))
        insist(daemon, request("off"))
        before = daemon.mebibytes()
        for _ in range(count):
            insist(daemon, play("status", "blue", priority=9, name="cover"))
            with ExitStack() as connections:
                fill(daemon, connections)
                held = _at_rest(daemon) - before
            insist(daemon, request("off"))
            gains.append((held, _at_rest(daemon) - before))
    return gains


def holding() -> Iterator[Figure]:
    held, left = {}, {}
    for name, fill in WAYS.items():
        ((held[name], left[name]),) = _rounds(fill, 1)
        yield Figure(f"held: {name}", held[name], "MiB", beside=f"{left[name]:.1f} MiB after off")
    worst = max(held, key=held.__getitem__)
    yield Figure("most memory that clients make the daemon hold", held[worst], "MiB", BUDGET, beside=worst)
    worst = max(left, key=left.__getitem__)
    yield Figure("most that is still resident after off", left[worst], "MiB", beside=worst)
    rounds = _rounds(_all_at_once, 4)
    beside = ", ".join(f"{after:.1f}" for _, after in rounds)
    yield Figure(
        "the same after four rounds of all at once", rounds[-1][1], "MiB", beside=f"each round: {beside}"
    )
