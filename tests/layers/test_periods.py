"""A plan knows where in its effect the chip is, however long the chip has been left alone."""

import anyio
import numpy as np
import pytest

from lumen import blink, breathe, fade, heartbeat, keyframes, morse, rainbow, repeat, sequence
from tests.layers.lights import levels, plan_of, rig_with, runner_of

pytestmark = pytest.mark.anyio

TWO_COLOURS = keyframes(
    [(0, "black"), (0.4, "orange"), (0.7, "black"), (1.1, "blue"), (1.57, "black")], loop=True
)
CASES = [
    ("status", "program", breathe("white", 3.1003)),
    ("status", "program", breathe("amber", 2.7)),
    ("status", "program", blink("teal", 0.1003, 0.61)),
    ("status", "program", heartbeat("orange", 70)),
    ("status", "program", rainbow(3.3)),
    ("status", "program", TWO_COLOURS),
    ("status", "program", repeat(blink("red", 0.1003, 0.2, times=5))),
    ("status", "program", sequence(fade("red", "black", 0.33), blink("amber", 0.2003, 0.5))),
    ("status", "paged", morse("PARIS", "amber", 0.0603)),
    ("status", "paged", sequence(fade("red", "black", 0.8), heartbeat("amber", 41))),
    ("left", "blink", blink("red", 0.51, 0.51)),
    ("logo", "blink", repeat(blink("red", 0.255, 0.255, times=2))),
    ("right", "pattern", breathe("red", 3)),
    ("logo", "pattern", rainbow(3.6)),
    ("right", "paged", morse("SOS", "red", 0.2)),
    ("right", "paged", sequence(fade("red", "black", 0.9), breathe("red", 3))),
    ("kernel", "pattern", blink("red", 0.1013, 0.61)),
    ("kernel", "pattern", breathe("amber", 2.703)),
]


@pytest.mark.parametrize(("light", "engine", "effect"), CASES, ids=lambda each: str(each)[:40])
async def test_a_late_lap_comes_when_the_plan_says_and_shows_what_it_says(light, engine, effect):
    async with rig_with(light) as rig:
        await rig.play(light, effect, engine=engine)
        plan, began = plan_of(rig, light), runner_of(rig, light).shown_at
        second_lap = began + effect.intro.duration + plan.period
        await anyio.sleep_until(second_lap)
        early = await levels(rig, light, plan.period)
        laps = (
            8 if engine == "paged" else int(3600 / plan.period)
        )  # the host turns pages, which is slow to simulate
        await anyio.sleep_until(top := second_lap + laps * plan.period)
        late = await levels(rig, light, plan.period)

    # A period that was off by one tick of the LP5521 would have moved the lap by half a second.
    assert np.abs(late - early).mean() < 0.002
    wanted = np.array([effect.at(plan.place(effect, top - began + ms / 1000)) for ms in range(len(late))])
    near = np.stack([np.roll(wanted, ms, axis=0) for ms in range(-10, 11)])
    distance = np.maximum(np.maximum(near.min(axis=0) - late, late - near.max(axis=0)), 0)
    # The plan's error is a mean over the intro too.
    assert 100 * distance.mean(axis=0).max() < plan.error * effect.span / effect.period + 0.3
