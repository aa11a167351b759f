"""The host is about to sleep, and the compiler is too slow to wait for."""

import anyio
import pytest

pytestmark = pytest.mark.anyio

SLOW = 20  # seconds for each compile


def slow_down(rig):
    for runner in rig.engine.runners.values():

        async def compile_slowly(wishes, compile=runner.planner.compiler.compile):
            await anyio.sleep(SLOW if wishes else 0)
            return await compile(wishes)

        runner.planner.compiler.compile = compile_slowly


async def suspend_for_as_long_as_logind_waits(rig):
    with anyio.move_on_after(2):
        await rig.engine.chips.suspend()


async def test_what_needs_the_host_is_dark_in_time_and_the_rest_plays_on(rig):
    await rig.play("status", "breathe(red, period=2)")
    for light, effect in [("ring1", "rainbow(period=3)"), ("left", "rainbow(period=60)"), ("flash", "white")]:
        await rig.play(light, effect)
    slow_down(rig)
    await suspend_for_as_long_as_logind_waits(rig)
    written = len(rig.transfers)
    assert all(rig.is_dark(light) for light in ("ring1", "left", "flash"))
    assert (await rig.record("status", 3)).max() > 9
    assert len(rig.transfers) == written

    rig.engine.chips.resume()
    await rig.skip(4 * SLOW)
    assert rig.engine_of("ring1") == "stream" and not rig.is_dark("ring1") and not rig.is_dark("left")


async def test_a_stream_whose_plan_was_under_way_does_not_start_after_the_hand_over(rig):
    slow_down(rig)
    rig.engine.play("ring1", "rainbow(period=3)")
    await rig.skip(SLOW - 3)
    await suspend_for_as_long_as_logind_waits(rig)
    assert not (await rig.record("ring1", 5)).any()
