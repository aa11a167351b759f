"""Live scenes in the real daemon, on real bus code and live capture, against the least that they could cost.

A round runs each load once, from the top of the same music, and every other round runs them backwards. A ratio is
the median of the five rounds' ratios. `python -m benchmarks.once` runs single loads, and splits their CPU by thread.
"""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import numpy as np

from benchmarks.figures import Figure
from benchmarks.rig import FailedRunError, Load, Rig, Run, open_rig
from lumen.daemon.blocking import connect

ROUNDS = 5
# Each load is next to the one that it is compared with, or as near as can be.
ORDER = ("beat", "spectrum", "pulse", "floor", "workload", "layers", "tenfold")
NEARLY = 0.99  # of the floor's frames, since the blocks that come in pairs differ from run to run
FADE = 2.0  # seconds

Rounds = list[dict[str, Run]]


def measure() -> Iterator[Figure]:
    with open_rig() as rig, ThreadPoolExecutor(1) as beside:
        alternate = rig.run("alternate")
        resting = beside.submit(lambda: list(at_rest(rig)))  # a daemon that sleeps disturbs no other
        simulated = rig.run("simulated")
        rounds = [one_round(rig, number) for number in range(ROUNDS)]
        for name in ("workload", "pulse", "spectrum", "beat"):
            yield ratio(f"CPU of {name}, against the floor", rounds, name, "floor", 1.6)
        yield from frames(rounds, alternate)
        yield delay(rounds)
        yield ratio("CPU of three layers, against one", rounds, "layers", "workload", 1.3)
        yield ratio("CPU of 80 lights, against 8", rounds, "tenfold", "workload", 5)
        yield from resting.result()
        mebibytes = median(runs["workload"].mebibytes for runs in rounds)
        yield Figure("memory with audio, in the workload", mebibytes, "MiB", 58)
        yield Figure("CPU of the workload on the simulated handheld, one run", simulated.cpu, "ms/s")


def one_round(rig: Rig, number: int) -> dict[str, Run]:
    runs = {name: rig.run(name) for name in (ORDER[::-1] if number % 2 else ORDER)}
    costs = ", ".join(f"{name} {runs[name].cpu:.0f}" for name in ORDER)
    print(f"  round {number + 1} of {ROUNDS}, in ms/s: {costs}", flush=True)
    return runs


def ratio(title: str, rounds: Rounds, name: str, base: str, at_most: float) -> Figure:
    ratios = [runs[name].cpu / runs[base].cpu for runs in rounds]
    cost, base_cost = (median(runs[each].cpu for runs in rounds) for each in (name, base))
    beside = f"{cost:.0f} against {base_cost:.0f} ms/s; ratios from {min(ratios):.2f} to {max(ratios):.2f}"
    return Figure(title, median(ratios), "times", at_most, beside=beside)


def frames(rounds: Rounds, alternate: Run) -> Iterator[Figure]:
    """A frame that leaves a light's codes as they were is not written to it, so `alternate` leaves none so.

    Two blocks that come at once count as one frame. So the floor, which writes all 40, is counted in the same way.
    """
    every = median(runs["floor"].frames() for runs in rounds)
    yield Figure("frames of the floor, which writes one for each block", every, "a second")
    least, enough = min(alternate.rates().values()), round(NEARLY * every, 1)
    yield Figure("frames that reach the least light, if each changes it", least, "a second", at_least=enough)
    for name, title in (
        ("workload", "in the workload"),
        ("layers", "with three layers"),
        ("tenfold", "with 80 lights"),
    ):
        runs = [each[name] for each in rounds]
        rates = {light: median(run.rates()[light] for run in runs) for light in runs[0].rates()}
        stillest = min(rates, key=rates.__getitem__)
        beside = f"the stillest light, {stillest}, changes in {rates[stillest]:.1f} of them"
        written = median(run.frames() for run in runs)
        yield Figure(f"frames written {title}", written, "a second", at_least=enough, beside=beside)


def delay(rounds: Rounds) -> Figure:
    ms, floor = (
        1000 * np.concatenate([runs[name].journal.delays() for runs in rounds])
        for name in ("workload", "floor")
    )
    beside = (
        f"median {np.median(ms):.1f} ms over {len(ms)} blocks; "
        f"the floor has p99 {np.percentile(floor, 99):.1f} ms, median {np.median(floor):.1f} ms"
    )
    return Figure(
        "audio block in to the last write of its frame, p99", np.percentile(ms, 99), "ms", 5, beside=beside
    )


def at_rest(rig: Rig) -> Iterator[Figure]:
    """After cross-fades to a breath on the LP5521 and to a steady colour on the ring."""
    with rig.daemon(Load(())) as daemon:
        with connect(daemon.socket) as client:
            client.play("status", "breathe(amber, period=4)", name="breath")
            client.play("ring", "amber", name="steady")
            time.sleep(1)
            client.play("status", "breathe(teal, period=3)", name="breath", transition=FADE)
            client.play("ring", "teal", name="steady", transition=FADE)
            time.sleep(FADE / 2)
            during = client.status().lights
            time.sleep(FADE / 2 + 5)
            after = client.status().lights
        for name, engine in (("status", "program"), ("ring1", "static")):
            if not any(0 < claim.share < 1 for claim in during[name].claims):
                raise FailedRunError(f"{name} did not cross-fade")
            if after[name].engine != engine:
                raise FailedRunError(
                    f"the cross-fade of {name} ended on {after[name].engine}, and not on {engine}"
                )
        time.sleep(2)
        yield daemon.wake_ups("wake-ups after a transition has ended on native plans")
        yield Figure("memory at rest, after that transition", daemon.mebibytes(), "MiB", 48)
