"""For random layers and transitions, each simulator shows the independent mix within the error that its plans state.

`LUMEN_LAYER_SEEDS=50` runs more histories. A failure prints its history, with each plan.
"""

import os

import pytest

from tests.layers.judging import largest_jump, wanted_levels
from tests.layers.playing import play

pytestmark = pytest.mark.anyio

SEEDS = int(os.environ.get("LUMEN_LAYER_SEEDS", "1"))
WEAKER, STRONGER = -1, 3
CASES = [
    *(
        (light, {})
        for light in ("status", "left", "right", "logo", "backlight", "flash", "ring1", "fun", "kernel")
    ),
    ("r", {"g": WEAKER, "b": STRONGER}),
    ("left", {"right": WEAKER}),
    ("right", {"left": WEAKER}),
    ("left", {"right": STRONGER}),
    ("logo", {"backlight": STRONGER, "keys": WEAKER}),
    ("keys", {"logo": STRONGER, "backlight": STRONGER}),
    ("ring1", {"ring2": STRONGER, "fun": WEAKER}),
]
# A light cannot move by less than a step. These are the widest, in levels: from darkness to the first count of PWM
# or of current and, on a pattern generator, from 46 to 100 % duty.
STEPS = {"left": 0.3, "right": 0.3, "logo": 0.3, "flash": 0.55, "keys": 0.16}
OTHER_STEP = 0.07
QUARTER = 0.55  # the lowest current at full duty, on a colour that a stronger light has set


@pytest.mark.parametrize("seed", range(SEEDS))
@pytest.mark.parametrize(("light", "neighbours"), CASES, ids=str)
async def test_a_light_shows_the_mix_within_its_plans_errors_and_fades_without_a_jump(
    light, neighbours, seed
):
    run = await play(light, neighbours, seed)
    print(*run.story, sep="\n")
    jump, when = largest_jump(run, wanted_levels(run))
    step = QUARTER if neighbours.get("right") == STRONGER else STEPS.get(light, OTHER_STEP)
    assert jump < step, f"it jumps at {when:.3f} s"
