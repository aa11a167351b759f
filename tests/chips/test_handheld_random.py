"""Random effects come and go at random priorities. The simulators are strict, so a broken rule fails the test."""

import random
from itertools import accumulate

import anyio
import numpy as np
import pytest

from lumen import Color, audio_sync, blink, breathe, fade, heartbeat, keyframes, rainbow, sequence, solid
from lumen.board import load_board
from lumen.engine.output.recorder import Recorder
from lumen.testing import open_rig

pytestmark = pytest.mark.anyio

STEPS = 50
LEDS = {"wled1_4": 4, "wled5_6": 2}  # that each draw the output's current
BUDGETS_MA = {"panel": 300, "sides": 300, "halo": 300}


def random_effect(chance):
    def color():
        return Color(*(chance.choice([0, 0, 1, 1, chance.random()]) for _ in range(3)))

    def time():
        return chance.choice([0.05, 0.2, 0.4, 0.5, 1, round(chance.uniform(0.03, 2), 3)])

    def frames():
        return [(t, color()) for t in accumulate([0, time(), 0, time(), time()])]

    times = chance.choice([None, None, 1, 3])
    return chance.choice(
        [
            lambda: solid(color()),
            lambda: solid("white", chance.choice([None, 0.2, 0.4, 0.9])),
            lambda: blink(color(), time(), time(), times),
            lambda: breathe(color(), 4 * time(), times),
            lambda: heartbeat(color(), times=times),
            lambda: rainbow(6 * time(), times),
            lambda: sequence(fade(color(), end := color(), time()), end),
            lambda: sequence(fade(color(), color(), time()), blink(color(), 0.4)),
            lambda: keyframes(frames(), loop=not times),
            lambda: audio_sync(mode=chance.choice(["amplitude", "frequency"])),
        ]
    )()


async def act(rig, chance, lights, jobs):
    """Do a few things at once, or a moment apart, without waiting for the chips."""
    engine = rig.engine
    for _ in range(chance.randint(1, 3)):
        running, roll = [job for job in jobs if job.running and job.name in engine.jobs], chance.random()
        if roll < 0.05:
            engine.dimmer = chance.choice([0, 0.1, 0.5, 1, 1, 1])
        elif roll < 0.1:
            engine.chips.resume() if engine.chips.asleep else await engine.chips.suspend()
        elif roll < 0.45 and running:
            engine.stop(chance.choice(running).name)
        else:
            options = {"priority": chance.randint(-3, 3), "tolerance": chance.choice([2, 2, 2, 100])}
            jobs.append(engine.play(chance.choice(lights), random_effect(chance), **options))
        await anyio.sleep(chance.choice([0, 0.0002, 0.01]))
    await rig.skip(chance.choice([0.003, 0.05, 0.2, 0.6]))


def excesses(board, row):
    """`row` holds the mA of the lights' outputs, in the board's order."""
    loads, currents = dict.fromkeys(board.chips, 0.0), iter(row)
    for light in board.lights.values():
        for output, ma in zip(light.outputs, currents, strict=False):
            loads[light.chip] += ma * LEDS.get(output, 1)
            if np.max(ma, initial=0) > light.max_ma + 1e-6:
                yield f"{light.name}.{output} is above its max_ma"
    yield from (
        f"{chip} is above its budget"
        for chip, budget in BUDGETS_MA.items()
        if np.max(loads.get(chip, 0), initial=0) > budget + 1e-6
    )


async def storm(board, seed):
    chance, jobs = random.Random(seed), []
    lights = [*board.lights, *board.groups, "left", "right", "flash", "backlight"]
    async with open_rig(board) as rig:
        rig.feed_audio("groove")
        with Recorder(rig.engine.hardware, 2000, anyio.current_time()).attached() as recorder:
            for _ in range(STEPS):
                await act(rig, chance, lights, jobs)
            rows = recorder.take(anyio.current_time())[1]
        assert list(excesses(board, rows.T)) == []
        assert rows.any(axis=0).mean() > 0.5, "most outputs have been lit"
        rig.engine.off()
        await rig.settle()
        assert [job.error for job in jobs if job.error] == []
        assert not rig.bench.broken_rules and rig.is_dark()
        assert all(runner.up and not runner.health.recoveries for runner in rig.engine.runners.values())
        assert all(chip.in_standby(anyio.current_time()) for chip in rig.bench.simulators.values())


@pytest.mark.parametrize("seed", range(2))
async def test_no_limit_is_exceeded_and_all_ends_dark_and_in_standby(seed):
    await storm(load_board(None), seed)
