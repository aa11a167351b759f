"""Effects on the unkind bench: counts are right, nothing glitches, and each plan's figures hold.

LUMEN_UNKIND_SEEDS sets the number of seeds.
"""

import anyio
import numpy as np
import pytest

from lumen.effects import parse_effect
from tests.lp3952.bench import one_catalog  # noqa: F401
from tests.needs import shared
from tests.reference import _levels, error_points
from tests.unkind.prototype import SEEDS, Photometer, flashes, open_prototype

pytestmark = pytest.mark.anyio

KINDS = ["status", "backlight", "logo", "right", "ring1", "fun"]
COARSEST_STEP = 0.12  # in level: how far above what was asked the nearest step of any chip can lie
SPIKE = 0.02  # in level
SLACK = 0.3  # points, for sampling on a grid that does not begin with the effect


def effects():
    lines = shared("data/effects.txt").read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def asked_levels(timeline, outputs, seconds):
    levels = _levels(timeline, np.arange(round(seconds * 1000)) / 1000)
    return levels if outputs == 3 else levels.max(axis=1, keepdims=True)


def glitches(meter, asked):
    changes = np.abs(np.diff(asked, axis=0))
    steepest = np.max(changes[changes < 0.05], initial=0)  # each millisecond, jumps apart
    if (spike := meter.spike()) > SPIKE + 3 * steepest:
        yield f"is {100 * spike:.0f} points too bright in the middle of a transfer"
    ceiling = np.minimum(asked.max(axis=0) + COARSEST_STEP, 1) * (asked.max(axis=0) > 0)
    if (meter.peak() > ceiling + 1e-6).any():
        yield f"reaches {meter.peak().round(2)}, where {asked.max(axis=0).round(2)} is asked"


async def faults_of(rig, name, text):
    light, timeline = rig.engine.board.lights[name], parse_effect(text)
    runner, rate = rig.engine.runners[light.chip], rig.bench.simulators[light.chip].oscillator
    laps = 1 if not timeline.loop else 4 if timeline.span <= 10 else 2
    with Photometer(rig, name).watching() as meter:
        job = await rig.play(name, timeline, hold=True)
        plan, began = runner.shown.plan.lights[name], runner.shown_at
        await rig.skip(laps * timeline.span * 1.16 + 0.1)
    if job.running:
        rig.engine.stop(job.name)
    await rig.skip(0.1)

    asked = asked_levels(timeline, len(light.outputs), laps * timeline.span or 0.1)
    faults = list(glitches(meter, asked))
    if not timeline.loop and text.startswith(("blink", "morse")) and flashes(meter.levels) != flashes(asked):
        faults.append(f"flashes {flashes(meter.levels)} times, not {flashes(asked)}")
    # Within a page the oscillator's error cannot be told from the plan's own.
    if plan.engine != "paged" or rate == 1:
        # A plan does not say whether the chip runs slow or fast.
        spans = [
            timeline.span * (1 + way * plan.period_error / 100) / (rate if plan.native else 1)
            for way in (1, -1)
        ]
        error = min(
            max(
                error_points(
                    timeline, lambda t, at=began + lap * span: meter.ma_at(at + t), light.max_ma, span
                )
                for lap in {0, laps - 1}
            )
            for span in spans
        )
        if error > plan.error + SLACK:
            faults.append(f"claims {plan.error:.2f} points, but is off by {error:.2f}")
    if not rig.is_dark(name):
        faults.append("stays lit")
    return [f"{name}, {text} on {plan.engine} at rate {rate:.3f}: {fault}" for fault in faults]


@pytest.mark.parametrize("seed", SEEDS)
async def test_effects_show_as_their_plans_say(seed):
    texts = effects()
    async with open_prototype(seed) as rig:
        assert rig.is_dark(), "what an earlier run left is put out"
        if seed % 3 == 0:
            for simulator in rig.bench.simulators.values():
                simulator.oscillator = 1.0
        faults = []
        for place, name in enumerate(KINDS):
            faults += await faults_of(rig, name, texts[(seed + 5 * place) % len(texts)])
        assert not faults, "\n".join(faults)
        assert not any(runner.health.recoveries for runner in rig.engine.runners.values())


@pytest.mark.parametrize("seed", SEEDS)
async def test_each_count_is_right_also_after_an_effect_that_was_cut_short(seed):
    chance = np.random.default_rng(seed)
    on, times = chance.choice([0.1, 0.2, 0.4, 0.5]), chance.choice([1, 2, 3, 5, 9, 30]).item()
    text, counted = f"blink(white, on={on}, off={on}, times={times})", {}
    async with open_prototype(seed) as rig:
        for name in ("status", "logo", "right", "ring1"):
            await rig.play(name, text, name="count")
            await rig.skip(2 * on * (times // 2 + 0.75))  # to the middle of a dark stretch
            with Photometer(rig, name).watching() as meter:
                await (await rig.play(name, text, name="count")).wait()
                await rig.skip(1)
            counted[name] = flashes(meter.levels[50:])
    assert counted == dict.fromkeys(counted, times), text


@pytest.mark.parametrize("seed", SEEDS[::3])
async def test_a_loop_of_flashes_loses_none_and_gains_none(seed):
    """Morse is too long for one page, so the host's clock and the chip's both have a part in it."""
    timeline, counted = parse_effect("repeat(morse('LOW BATTERY', white), times=2)"), {}
    async with open_prototype(seed) as rig:
        for name in ("status", "right"):
            with Photometer(rig, name).watching() as meter, anyio.fail_after(1.2 * timeline.span):
                await (await rig.play(name, timeline)).wait()
            counted[name] = flashes(meter.levels)
    assert counted == dict.fromkeys(counted, 2 * len(".-..---.--" + "-....---..-.-.--"))
