"""The LP5521 compiler, whose errors are what the simulator shows by the tests' own measure, and the LP3952's."""

import statistics
import time
from collections.abc import Iterator
from functools import partial

import anyio
import numpy as np

from benchmarks.figures import Figure
from lumen import keyframes
from lumen.board import load_board
from lumen.chips import Wish
from lumen.chips.caches import clear_caches
from lumen.chips.lp5521.lint import lint, periods
from lumen.effects import parse_effect, program
from lumen.engine.loop.virtual import run_virtual
from lumen.testing import open_rig
from tests.lp5521.bench import (
    STATUS,
    Bare,
    benchmark_effects,
    corpus,
    loaded,
    plan_of,
    random_keyframes,
    shown,
    staircase,
)
from tests.reference import error_points

DAY = 86_400
FEWER_BYTES = 50  # times fewer than streaming takes, for effects with ramps


def measure() -> Iterator[Figure]:
    plan_of("breathe(orange, period=3.3)")  # imports numpy
    listed = [parse_effect(text) for text in benchmark_effects()]
    yield from _compiled("effects.txt", listed, native=28)
    yield from _compiled("100 random keyframes", [random_keyframes(seed) for seed in range(100)])
    yield from _compiled("20 random loops of 20 keyframes", [_long_loop(seed) for seed in range(20)])
    yield Figure("drift between channels in 24 h, worst", max(map(_drift, listed)), "ticks", at_most=0)
    yield from _bus_bytes(listed)
    yield from _vendors()
    yield from _scaling()
    yield from _lp3952(listed)


def _lp3952(effects):
    """The errors are the plans' own, which tests/chips holds to the simulator."""
    board = load_board(None)
    for gain in (1, 0.2):
        plans, times = [], []
        for effect in effects:
            clear_caches()
            start = time.process_time()
            plans.append(
                board.chips["sides"]
                .compile([Wish.of(board.lights["right"], effect, gain=gain)])
                .lights["right"]
            )
            times.append(1000 * (time.process_time() - start))
        name = f"effects.txt on an LP3952's RGB2, dimmer {gain}"
        yield Figure(f"{name}: with no host", sum(plan.native for plan in plans))
        yield Figure(f"{name}: mean error", statistics.mean(plan.error for plan in plans), "points")
        yield Figure(f"{name}: mean CPU", statistics.mean(times), "ms")
        yield Figure(f"{name}: worst CPU", max(times), "ms", at_most=200)


def _long_loop(seed, count=20):
    dice = np.random.default_rng(seed)
    times = np.append(0, dice.uniform(0.2, 1.5, count - 1).cumsum())
    return keyframes([(t, tuple(dice.random(3).tolist())) for t in times.tolist()], loop=True)


def _timed(effect):
    start = time.perf_counter()
    plan = plan_of(effect)
    return plan, 1000 * (time.perf_counter() - start)


def _real_error(effect, plan):
    light = plan.lights["status"]
    if light.engine not in ("program", "paged"):
        return light.error
    return error_points(effect, shown(plan), 10, light.duration)


def _compiled(name, effects, native=None):
    plans, times = zip(*map(_timed, effects), strict=True)
    cached = [_timed(effect)[1] for effect in effects]
    lights = [plan.lights["status"] for plan in plans]
    errors = list(map(_real_error, effects, plans))
    engines = [light.engine for light in lights]
    rest = f"{engines.count('paged')} paged, {engines.count('stream')} streamed"
    yield Figure(
        f"{name}: with no host", sum(light.native for light in lights), "", at_least=native, beside=rest
    )
    yield Figure(f"{name}: mean error", statistics.mean(errors), "points", at_most=1.0)
    yield Figure(f"{name}: worst error", max(errors), "points", at_most=2.0)
    yield Figure(f"{name}: worst period error", max(light.period_error for light in lights), "%", at_most=0.5)
    yield Figure(f"{name}: median compile time", statistics.median(times), "ms", at_most=20)
    yield Figure(f"{name}: worst compile time", max(times), "ms", at_most=200)
    yield Figure(f"{name}: median from the cache", statistics.median(cached), "ms", at_most=0.1)


def _drift(effect):
    """How far the channels of a loop have moved against each other after a day."""
    plan = plan_of(effect)
    if plan.lights["status"].engine != "program" or not effect.loop:
        return 0
    simulator, start = loaded(plan)
    phases = []
    for t in (2 * effect.span, DAY):
        simulator.currents(start + t)
        machine, begun = simulator.machine, {}
        looping = [engine for engine in machine.engines if engine.command]
        while len(begun) < len(looping):
            machine.advance(machine.next_event)
            begun |= {
                each.name: each.stroke.start
                for each in looping
                if not (each.pc or any(each.jumps) or each.name in begun)
            }
        lap = round(effect.period * 2048)
        phases.append([(begun[each.name] - begun[looping[0].name] + lap // 2) % lap for each in looping])
    return max(abs(early - late) for early, late in zip(*phases, strict=True))


def _bus_bytes(effects):
    """A minute of each effect as lumen would show it, against the same minute with the `stream` engine forced."""

    async def minute(effect, engine):
        async with open_rig(STATUS) as rig:
            port = rig.engine.hardware.drivers["one"].port
            before = port.bytes_moved
            rig.engine.play("status", effect, engine=engine, hold=True)
            await anyio.sleep(60)
            return port.bytes_moved - before

    kinds = {"with ramps": {}, "of steps": {}, "paged": {}}
    for effect in (effect for effect in effects if effect.steady is None):
        ramps = any(ramp.start != ramp.end for part in (effect.intro, effect.loop) for ramp in part.written())
        paged = plan_of(effect).lights["status"].engine == "paged"
        kinds["paged" if paged else "with ramps" if ramps else "of steps"][effect.text] = [
            run_virtual(partial(minute, effect, engine)) for engine in (None, "stream")
        ]
    for kind, counts in kinds.items():
        compiled, streamed = np.transpose(list(counts.values()))
        ratios = streamed / compiled
        yield Figure(
            f"bus bytes, streamed against compiled: {len(counts)} effects {kind}",
            streamed.sum() / compiled.sum(),
            "times",
            at_least=FEWER_BYTES if kind == "with ramps" else None,
            beside=f"{streamed.min()} to {streamed.max()} B against {compiled.min()} to {compiled.max()} B; "
            f"singly {ratios.min():.1f} to {ratios.max():.1f} times, {sum(ratios < FEWER_BYTES)} under {FEWER_BYTES}",
        )


def _vendors():
    results = []
    for entry in corpus():
        words = [entry[name] for name in "rgb"]
        raw = program(*words)
        laps = periods(raw)
        # A sender that outruns its receiver drifts too.
        if not laps or any("drift" in finding or "second trigger" in finding for finding in lint(raw)):
            continue
        lap = max(laps.values())
        effect = staircase(Bare().run(*words).pwm(lap, since=2 * lap))
        plan = plan_of(effect)
        light = plan.lights["status"]
        good = light.native and bool(_real_error(effect, plan) <= 1)
        results.append((good, light.figures.get("words", 0), max(map(len, raw.channels)), entry["name"]))
    ours, theirs = np.mean([words for good, *words, _ in results if good], axis=0)
    missed = ", ".join(name for good, *_, name in results if not good)
    share = 100 * statistics.mean(good for good, *_ in results)
    yield Figure(
        f"{len(results)} vendors' loops: native within 1 point", share, "%", at_least=90, beside=missed
    )
    yield Figure(
        "vendors' loops: words in the fullest engine", ours, "words", beside=f"the authors: {theirs:.1f}"
    )


def _scaling():
    """Random loops that the chip runs. From about 60 keyframes the compiler gives up, and streams."""

    def cost(count):
        clear_caches()
        plans, times = zip(*(_timed(_long_loop(seed, count)) for seed in range(9)), strict=True)
        engines = {plan.lights["status"].engine for plan in plans}
        if "stream" in engines:
            raise SystemExit(f"a loop of {count} keyframes was streamed, and so says nothing of the compiler")
        return statistics.median(times), " or ".join(sorted(engines))

    (few, few_engine), (many, many_engine) = cost(4), cost(40)
    beside = f"{many:.0f} ms, {many_engine}, against {few:.1f} ms, {few_engine}"
    yield Figure("compile time of 40 keyframes against 4", many / few, "times", at_most=12, beside=beside)
