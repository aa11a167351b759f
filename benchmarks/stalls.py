"""How long one request can hold the daemon's loop, as a plugin that ticks every 2 ms sees it."""

import time
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from benchmarks.asking import BATCH, TIMEOUT, ask, batches, insist, line, play, request, wait_for_threads
from benchmarks.figures import Figure
from benchmarks.process import running
from tests.daemon.server.heavy import keyframes, morse, scaled, squeezed

TARGET = 0.05  # seconds
AFTERWARDS = 0.8  # seconds for which the loop is watched once the request's work seems done
TRIES = 3  # of each request; the median counts, as the machine has stalls of its own
MAX_MESSAGE = 256 * 1024
MAX_JOBS = 1000

CODE = """
import time
from lumen import Effect, Plugin

class Ticker(Plugin):
    async def run(self, stage):
        with open(__file__ + '.ticks', 'w', buffering=1) as ticks:
            while True:
                print(time.monotonic(), file=ticks)
                await stage.after(0.002)

class Takes(Scene):
    parts: list[Effect] = []
    numbers: list[float] = []
    async def run(self, stage):
        await stage.forever()
"""


class Case(NamedTuple):
    name: str
    message: object
    before: Sequence[object] = ()


def _cases() -> Iterator[Case]:
    long = keyframes(19_000)
    cover = play("ring", "blue", priority=9, name="cover")
    scaled_morses = ",".join(scaled(morse(1000, n), 21) for n in range(10))
    yield Case("ten morse calls, each scaled 21 times", play("status", f"sequence({scaled_morses})"))
    yield Case("blink(0.004) on the ring", play("ring", "blink(0.004)"))
    yield Case("a loop squeezed a million times", play("status", squeezed("rainbow(period=1)")))
    yield Case("a dim, fast rainbow on the ring", play("ring", "scale(rainbow(period=0.01), level=0.004)"))
    for light in ("status", "logo", "backlight"):
        yield Case(f"19,000 keyframes on {light}", play(light, long))
    yield Case("a chase of those on the ring", play("ring", f"chase({long})"))
    once = f"chase({long.replace('loop=True', 'loop=False')})"
    yield Case("such a chase, uncovered", request("stop", name="cover"), [cover, play("ring", once)])
    yield Case("dim under such a chase", request("dim", level=0.3), [play("ring", once)])
    full = [cover, *(play("ring", keyframes(19_000, n)) for n in range(5))]
    yield Case("the last that fits the budget", full[-1], full[:-1])
    yield Case("off, with the budget full", request("off"), full)
    yield Case("1,999 calls", play("status", f"sequence({','.join(['blink(red,times=2)'] * 1999)})"))
    yield Case("a flat list of 130,000", play("status", f"solid([{'0,' * 130_000}])"))
    yield Case("a colour's name of 256 KiB", play("status", "r" * 260_000))
    counting = "program(r='40FF 0100 BF80 4000 BF80 BF80 BF80', g='0301 0381 BF80 BF00', b='0502 0782 BE80')"
    yield Case("a raw program of nested loops, on the ring", play("ring", counting))
    yield Case("the same, hidden", play("ring", counting), [cover])

    yield Case("the first music scene", request("start", scene="pulse"))
    yield Case(
        "party, given 50,000 lights", request("start", scene="party", parameters={"synced": "ring," * 50_000})
    )
    longest = {"scenes": "fire palette=ice," * 100}
    yield Case("the longest playlist", request("start", scene="playlist", parameters=longest))

    deep: object = []
    for _ in range(27):
        deep = [deep]
    yield Case("emit of JSON 31 deep", request("emit", name="x", data={"x": [deep] * 4500}))
    yield Case("emit of 86,000 tables", request("emit", name="x", data={"x": [{}] * 86_000}))
    for name, parameters in (
        ("130,000 numbers", {"numbers": [0] * 130_000}),
        ("40 morse calls", {"parts": [morse(1000, n) for n in range(40)]}),
        ("10,000 mapped lights", {f"lights.l{n}": "logo" for n in range(10_000)}),
    ):
        yield Case(f"a scene given {name}", request("start", scene="takes", parameters=parameters))
    yield Case("a batch of morse calls", [play("ring", morse(1000, n), name="x") for n in range(BATCH)])
    yield Case("a batch of scenes", [request("scenes")] * BATCH)

    jobs = batches(play("ring", "breathe(red)", priority=-n) for n in range(MAX_JOBS))
    for method, params in (("status", {}), ("off", {}), ("reload", {}), ("dim", {"level": 0.3})):
        yield Case(f"{method} with 1,000 jobs", request(method, **params), jobs)
    yield Case("a batch of status with 1,000 jobs", [request("status")] * BATCH, jobs)
    yield Case("a misspelt stop with 1,000 jobs", request("stop", name="ring-" + "1" * 95), jobs)
    kept = [cover, *batches(play("ring", f"solid({' ' * 1800}red)", keep=True) for _ in range(500))]
    yield Case("keep with 1 MiB kept", play("ring", "red", keep=True), kept)


def _stall(case: Case) -> tuple[float, str]:
    """On a new daemon, so that nothing is cached. Returns the longest time between two ticks, and the outcome."""
    if len(line(case.message)) > MAX_MESSAGE:
        raise ValueError(f"{case.name} is over the limit, and would be refused unread")
    with running("--plugin", "ticker", scenes=CODE) as daemon:
        try:
            for message in (request("dim"), *case.before):
                insist(daemon, message)
            wait_for_threads(daemon)
            began = time.monotonic()
            refusal = ask(daemon, case.message)
            outcome = f"answered in {time.monotonic() - began:.2f} s"
            outcome += f", with a refusal: ...{refusal[-50:]}" if refusal else ""
            wait_for_threads(daemon)
            time.sleep(AFTERWARDS)
            ask(daemon, request("dim"))  # returns only when a stall that is under way has ended
        except TimeoutError:
            return TIMEOUT, "no answer, so at least this"
        time.sleep(0.02)
        ended = time.monotonic()
        written = (daemon.folder / "scenes/idle.py.ticks").read_text().split("\n")[:-1]
    ticks = [began, *(t for t in map(float, written) if began < t < ended), ended]
    return max(later - earlier for earlier, later in pairwise(ticks)), outcome


def stalls() -> Iterator[Figure]:
    idle = Case("", request("dim"))
    floors, found = [_stall(idle)[0]], {}
    for case in _cases():
        seconds, outcome = sorted(_stall(case) for _ in range(TRIES))[TRIES // 2]
        found[case.name] = seconds
        yield Figure(f"stall: {case.name}", 1e3 * seconds, "ms", beside=outcome)
    floors.append(_stall(idle)[0])
    worst = max(found, key=found.__getitem__)
    beside = f"{worst}; an idle daemon shows {1e3 * max(floors):.1f} ms"
    yield Figure(
        "longest stall of the loop for one request", 1e3 * found[worst], "ms", 1e3 * TARGET, beside=beside
    )
