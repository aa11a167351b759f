"""How much resident memory clients can make the daemon hold, and how much of it is left after `off`."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import NamedTuple

from benchmarks.asking import BATCH, ask, batches, dial, insist, line, play, request, wait_for_threads
from benchmarks.figures import Figure
from benchmarks.process import Running, running
from tests.daemon.server.heavy import keyframes, morse

BUDGET = 96  # MiB, as docs/protocol.md states it
ENOUGH = 4 * BUDGET  # MiB at which a daemon that refuses nothing is spared the rest
CLIENTS = 250

SCENES = """
class Deaf(Scene):
    async def run(self, stage):
        with stage.events():
            await stage.forever()

class Census(Scene):
    async def run(self, stage):
        import pathlib, sys
        pathlib.Path(__file__).with_name('blocks').write_text(str(sys.getallocatedblocks()))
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


def _deaf_watchers(daemon: Running, connections: ExitStack) -> None:
    insist(daemon, play("ring", "rainbow(period=1)", name="busy", priority=5))
    watch = line(request("watch", topics=["status", "light", "bus", "events"]))
    _send(daemon, connections, watch + b" " * 200_000, CLIENTS - 20)
    time.sleep(4)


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


WAYS: dict[str, Callable[[Running, ExitStack], object]] = {
    "30 hidden effects of two morse calls": _morse_effects,
    "hidden keyframes, until refused": _keyframes,
    "16 long effects, each replacing the last": _replaced_effects,
    "999 small effects on the ring": _small_effects,
    "unread answers of 250 clients": _unread_answers,
    "unfinished lines of 250 clients": _unfinished_lines,
    "230 watchers that do not read, each with an unfinished line": _deaf_watchers,
    "36 large batches that wait": _waiting_requests,
    "40 large events that a scene does not read": _unheard_events,
    "59 hidden raw programs": _raw_programs,
    "keyframes until refused, and those watchers": lambda *given: (
        _keyframes(*given),
        _deaf_watchers(*given),
    ),
    "most of these at once": _all_at_once,
}


def _at_rest(daemon: Running) -> float:
    insist(daemon, request("dim"))
    wait_for_threads(daemon)
    time.sleep(1.5)
    return daemon.mebibytes()


def _live_blocks(daemon: Running) -> int:
    insist(daemon, request("start", scene="census"))
    return int((daemon.folder / "scenes/blocks").read_text())


class Round(NamedTuple):
    """What a daemon has gained since before the first round."""

    held: float  # MiB, once it has been filled
    left: float  # MiB, after `off`
    live: float  # per cent more of Python's blocks in use, after `off`


def _rounds(fill: Callable[[Running, ExitStack], object], count: int) -> Iterator[Round]:
    with running(scenes=SCENES) as daemon:
        # Loading the compilers takes memory too, and is no client's doing.
        for light in ("ring", "status", "logo"):
            insist(daemon, play(light, "breathe(blue)"))
        insist(daemon, request("off"))
        before, blocks = daemon.mebibytes(), _live_blocks(daemon)
        for _ in range(count):
            insist(daemon, play("status", "blue", priority=9, name="cover"))
            with ExitStack() as connections:
                fill(daemon, connections)
                held = _at_rest(daemon) - before
            insist(daemon, request("off"))
            yield Round(held, _at_rest(daemon) - before, 100 * (_live_blocks(daemon) / blocks - 1))


def holding() -> Iterator[Figure]:
    found = {}
    for name, fill in WAYS.items():
        (found[name],) = _rounds(fill, 1)
        yield Figure(f"held: {name}", found[name].held, "MiB", beside=f"{found[name].left:.1f} MiB after off")
    for title, field, unit, most in (
        ("most memory that clients make the daemon hold", "held", "MiB", BUDGET),
        ("most that is still resident after off", "left", "MiB", None),
        ("most growth in Python's live objects after off", "live", "%", 1),
    ):
        value, worst = max((getattr(one, field), name) for name, one in found.items())
        yield Figure(title, value, unit, most, beside=worst)
    left = [one.left for one in _rounds(_all_at_once, 6)]
    beside = f"after each round: {', '.join(f'{one:.0f}' for one in left)}"
    yield Figure("resident after six rounds of most at once, and off", left[-1], "MiB", beside=beside)
