"""A loop goes from a chip's own engine to the host, and back, in mid-lap and with nothing to be seen."""

import anyio
import numpy as np
import pytest

from lumen import blink, breathe, heartbeat, rainbow
from tests.layers.lights import levels, plan_of, rig_with, runner_of

pytestmark = pytest.mark.anyio

RATE = 50_000  # samples a second: more than one for each byte on the bus
BEFORE, AFTER = 0.005, 0.04  # seconds that are watched around the change
# The light, its effect, a moment at which that is lit, and how far a level may be off: the LP3952 has eight of them.
LOOPS = [
    ("status", breathe("white"), 1.6, 0.03),
    ("status", breathe("amber"), 2.4, 0.03),
    ("status", blink("amber", 3, 9), 1.2, 0.01),
    ("status", rainbow(), 0.6, 0.03),
    ("status", heartbeat("orange", 20), 0.4, 0.06),
    ("left", breathe("amber"), 1.6, 0.12),
    ("right", breathe("white"), 2.4, 0.12),
    ("kernel", breathe("amber"), 1.6, 0.03),
]
every_loop = pytest.mark.parametrize(("light", "effect", "phase", "within"), LOOPS, ids=str)


async def change(rig, light, effect, within, **options):
    """The seconds that a change takes, and the most for which an output is too dark: in one go, and in all."""

    async def watch():
        shown.append(await levels(rig, light, BEFORE + AFTER, RATE))

    shown = []
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(watch)
        await anyio.sleep(BEFORE)
        asked = anyio.current_time()
        await rig.play(light, effect, name="job", **options)
        delay = runner_of(rig, light).shown_at - asked
    wanted = np.array([effect.at(t % effect.period) for t in np.linspace(-BEFORE, AFTER, 10)])
    assert (shown[0] <= wanted.max(axis=0) + within).all()
    dark = shown[0] < wanted.min(axis=0) - within
    gaps = [np.diff(np.flatnonzero(np.diff(each, prepend=False, append=False)))[::2] for each in dark.T]
    return delay, np.concatenate([[0], *gaps]).max() / RATE, dark.sum(axis=0).max() / RATE


async def until_phase(rig, light, effect, phase):
    await rig.play(light, effect, name="job")
    plan, began = plan_of(rig, light), runner_of(rig, light).shown_at
    assert plan.engine in ("program", "pattern")
    await anyio.sleep_until(began + (3 + phase / effect.period) * plan.period - BEFORE)


@every_loop
async def test_the_host_takes_a_loop_over_at_once(light, effect, phase, within):
    async with rig_with(light) as rig:
        await until_phase(rig, light, effect, phase)
        delay, _, dark = await change(rig, light, effect.after(phase), within, engine="stream")
    assert delay < 0.001
    # An LP5521 gets a higher current only after the pause that follows a change of mode, and one more write.
    # An LP3952's generator has to be stopped for each new colour.
    assert dark < (0.0003 if light in ("status", "kernel") else 0.001)


@every_loop
@pytest.mark.parametrize("streamed", [True, False], ids=["from a stream", "from the chip"])
async def test_a_chip_takes_a_lit_loop_over_with_no_gap_as_long_as_a_period_of_its_pwm(
    light, effect, phase, within, streamed
):
    async with rig_with(light) as rig:
        # The loop that is cut short here leaves triggers behind in an LP5521, which have to be cleared.
        await until_phase(rig, light, effect, phase - 0.1 * streamed)
        if streamed:
            await rig.play(light, effect.after(phase - 0.1 - BEFORE), name="job", engine="stream")
            await rig.skip(0.1)
        delay, gap, dark = await change(rig, light, effect.after(phase), within)
        assert rig.engine_of(light) in ("program", "pattern")
    assert delay < 1 / 60  # the light stands still meanwhile, for less than a frame
    assert gap < 0.0015  # an output of an LP5521 is dark while its own 32 bytes are written
    assert dark < 1 / 256
