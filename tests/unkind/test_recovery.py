"""Failed transfers and brown-outs on the unkind bench. LUMEN_UNKIND_SEEDS sets the number of seeds."""

import random
from contextlib import ExitStack

import anyio
import pytest

from lumen.bus.simulated import no_acknowledge
from tests.lp3952.bench import one_catalog  # noqa: F401
from tests.unkind.prototype import SEEDS, Photometer, open_prototype

pytestmark = pytest.mark.anyio

# None is above 0.6, nor has any green, so a default current or a wrong register stands out.
MOVING = {
    "status": "breathe('#990099', period=0.7)",
    "backlight": "breathe(0.6, period=1.3)",
    "logo": "blink('#990000', on=0.4, off=0.4)",
    "right": "breathe('#000099', period=0.9)",
    "ring1": "breathe('#990099', period=0.5)",
}
STEADY = {"status": "#000099", "backlight": 0.5, "logo": "#990000", "right": "#000099", "ring1": "#990000"}
CEILING = 0.6 + 0.12  # and the coarsest step


def fail_bytes(rig, chance, share):
    """Have transfers fail, at their start or part of the way through. Returns what ends that."""

    def maybe_fail(t):
        if chance.random() < share:
            raise no_acknowledge()

    watchers = rig.engine.hardware.buses["indicator"].watchers
    watchers.append(maybe_fail)
    return lambda: watchers.remove(maybe_fail)


@pytest.mark.parametrize("seed", SEEDS[::2] if len(SEEDS) < 100 else SEEDS)
async def test_after_any_failed_transfers_and_a_brown_out_the_lights_are_right_and_were_never_too_bright(
    seed,
):
    chance = random.Random(seed)
    async with open_prototype(seed) as rig:
        with ExitStack() as stack:
            meters = {name: stack.enter_context(Photometer(rig, name).watching()) for name in MOVING}
            mend = fail_bytes(rig, chance, chance.choice([0.003, 0.02]))
            for name, effect in [*MOVING.items(), *STEADY.items()]:
                rig.engine.play(name, effect, name=name)
                await rig.skip(chance.uniform(0, 0.15))
            mend()
            await rig.skip(31)  # the longest pause between two tries
            assert [name for name, color in STEADY.items() if not rig.shows(name, color, within=0.06)] == []
        too_bright = {name: meter.peak() for name, meter in meters.items() if meter.peak().max() > CEILING}
        assert too_bright == {}
        assert not any(meter.peak()[1] for name, meter in meters.items() if name != "backlight")

        for simulator in rig.bench.simulators.values():
            simulator.power_cycle(anyio.current_time())
        rig.engine.chips.check()
        await rig.skip(1)
        assert [name for name, color in STEADY.items() if not rig.shows(name, color, within=0.06)] == []

        rig.engine.off()
        await rig.skip(2)
        assert rig.is_dark() and not rig.bench.broken_rules
        assert all(simulator.in_standby(anyio.current_time()) for simulator in rig.bench.simulators.values())


@pytest.mark.parametrize("seed", SEEDS[::2] if len(SEEDS) < 100 else SEEDS)
async def test_an_engine_that_is_closed_in_the_middle_of_a_batch_leaves_all_dark(seed):
    async with open_prototype(seed) as rig:
        for name, effect in {**MOVING, "flash": "white"}.items():
            rig.engine.play(name, effect)
        await rig.skip(random.Random(seed).uniform(0, 0.08))
    assert rig.is_dark() and not rig.bench.broken_rules
