"""Chips that take 22 ms to leave standby are awake for a flash on each bar, and asleep once the music has stopped."""

import anyio
import pytest

from tests.musical.drummer import drum, levels, rises

pytestmark = pytest.mark.anyio


@pytest.mark.parametrize(
    ("light", "effect", "engine", "within"),
    [
        ("left", "fade(orange, black, 0.7)", "stream", 0.012),
        ("keys", "fade(white, black, 0.7)", "stream", 0.012),
        ("ring1", "fade(orange, black, 0.7)", "stream", 0.012),
        ("left", "blink(red, on=0.25, off=0.75, times=1)", "blink", 0.002),
    ],
)
async def test_a_flash_on_each_bar_is_not_late(rig, light, effect, engine, within):
    simulator = rig.bench.simulators[rig.engine.board.lights[light].chip]
    await rig.play(light, f"on_bar({effect})")
    beats = drum(rig, [0.5] * 16)
    found = rises(await levels(rig, light, beats[-1] + 0.1))
    assert rig.engine_of(light) == engine
    assert found[1:] == pytest.approx(beats[4::4], abs=within)
    await rig.skip(4)
    assert simulator.in_standby(anyio.current_time())
