"""The whole engine on the whole simulated handheld."""

from itertools import pairwise

import anyio
import pytest

from lumen import Signal, blink, breathe, chase, follow, rainbow

pytestmark = pytest.mark.anyio


def writes(rig, light):
    chip = rig.engine.board.lights[light].chip
    return [transfer for name, transfer in rig.transfers if name == chip and transfer.op == "write"]


async def test_a_native_effect_needs_no_bus_once_it_is_loaded(rig):
    await rig.play("status", breathe("amber", period=4))
    rig.transfers.clear()
    await rig.skip(602)
    assert rig.shows("status", "amber")
    assert not rig.transfers


async def test_streams_on_one_chip_share_at_most_sixty_frames_a_second(rig):
    for index in range(1, 5):
        await rig.play(f"ring{index}", rainbow(period=1))
        await rig.skip(0.004)
    rig.transfers.clear()
    await rig.skip(5)
    assert 290 <= len(writes(rig, "ring1")) <= 301


async def test_a_racing_signal_is_written_at_sixty_frames_a_second_and_ends_right(rig):
    level = Signal(0.5)
    await rig.play("ring1", follow(level))
    rig.transfers.clear()
    for step in range(1000):
        level.set(0.3 + step % 7 / 10)
        await rig.skip(0.001)
    level.set(1)
    await rig.skip(0.02)
    assert min(later.t - earlier.t for earlier, later in pairwise(writes(rig, "ring1"))) > 0.016
    assert rig.shows("ring1", "white")


async def test_a_hidden_live_effect_listens_to_nothing(rig):
    level = Signal(1.0)
    await rig.play("ring1", follow(level))
    await rig.play("ring1", "red", priority=1, duration=1)
    assert not level.heard
    await rig.skip(1.1)
    assert level.heard


async def test_chase_passes_the_light_round_the_ring(rig):
    await rig.play("ring", chase(blink("red", on=0.25, off=0.75)))
    reds = (await rig.record("ring", 2, rate=8))[1::2, ::3]
    assert reds.argmax(axis=1).tolist() == [0, 1, 2, 3] * 2


async def test_in_sleep_the_chips_go_on_alone_and_a_reset_is_mended_on_resume(rig):
    await rig.play("status", breathe("blue", period=4))
    await rig.play("ring1", breathe("blue", period=4))
    await rig.engine.chips.suspend()
    rig.transfers.clear()
    assert (await rig.record("status", 4)).max() > 9
    assert rig.is_dark("ring1")
    assert not rig.transfers
    for simulator in rig.bench.simulators.values():
        simulator.power_cycle(anyio.current_time())
    rig.engine.chips.resume()
    for light in ("status", "ring1"):
        assert (await rig.record(light, 4)).max() > 0.9 * rig.engine.board.lights[light].max_ma
