"""Whatever scenes do, no light of the simulated handheld flashes too often. LUMEN_FLASHING_SEEDS tries more."""

import os
from random import Random

import anyio
import numpy as np
import pytest

from lumen import Scene, Signal, audio_sync, follow, program
from lumen.effects.live import Drawn
from lumen.engine.output.recorder import Recorder
from lumen.testing import open_rig
from tests.flashing import counter, effects

pytestmark = pytest.mark.anyio

SECONDS = 5
SEEDS = range(32, 32 + int(os.environ.get("LUMEN_FLASHING_SEEDS", 8)))  # the first eight are quick to compile
# One light of each kind, and two that share a pattern generator.
LIGHTS = [
    ["status"],
    ["left", "right"],
    ["ring1"],
    ["logo", "keys"],
    ["backlight"],
    ["fun"],
    ["flash"],
    ["left"],
]
PAUSES = [0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.6, 1.5]


class Unruly(Scene):
    """Does random things to one light, at a pace of its own."""

    target: str
    seed: int

    async def run(self, stage):
        chance, light = Random(self.seed), stage.light(self.target)
        pauses = chance.sample(PAUSES, chance.choice([1, 2, 4]))
        kinds = [
            self.timed,
            self.timed,
            self.steady,
            self.steady,
            self.live,
            self.layer,
            self.limit,
            self.release,
        ]
        deeds = chance.choices(kinds, k=chance.choice([1, 2, 3]))
        self.timed(stage, light, chance)
        while True:
            await anyio.sleep(chance.choice(pauses))
            chance.choice(deeds)(stage, light, chance)

    def timed(self, stage, light, chance):
        raw = program(
            r=f"40FF{0x4000 | chance.randint(2, 20) << 9:04X}4000{0x4000 | chance.randint(2, 20) << 9:04X}"
        )
        light.show(raw if chance.random() < 0.1 else effects.timeline(chance))

    def steady(self, stage, light, chance):
        light.show(effects.color(chance))

    def live(self, stage, light, chance):
        signal, values = Signal(0.0), Random(chance.random())

        async def wander():
            for _ in range(values.choice([3, 20, 60])):
                signal.set(values.choice([0, 1, values.random(), effects.color(values)]))
                await anyio.sleep(values.choice(PAUSES[:4]))

        stage.spawn(wander)
        light.show(chance.choice([follow(signal), Drawn(effects.timeline(chance).at, "drawn"), audio_sync()]))

    def layer(self, stage, light, chance):
        light.show(
            effects.timeline(chance),
            opacity=chance.choice([1, 0.6]),
            blend=chance.choice(["over", "add", "max", "multiply"]),
            transition=chance.choice([0, 0.1, 0.7]),
        )

    def limit(self, stage, light, chance):
        chance.choice([light.dim, light.dim, light.cap])(chance.choice([0, 0.05, 0.5, 1, 1, 1]))

    def release(self, stage, light, chance):
        light.release(transition=chance.choice([0, 0, 0.2]))
        if chance.random() < 0.3:
            self.steady(stage, light, chance)


class Other(Unruly):
    pass


async def recorded(seed):
    """The cap, and each light's shares of its full current."""
    chance = Random(seed)
    cap, names = chance.choice([1, 2, 3, 3, 3, 3, 5]), LIGHTS[seed % len(LIGHTS)]
    async with open_rig(max_flashes=cap) as rig:
        engine, start = rig.engine, anyio.current_time()
        for name, chip in engine.board.chips.items():
            rig.bench.simulators[name].oscillator = 1 + chip.OSCILLATOR_TOLERANCE * chance.choice([1, 1, -1])
        rig.feed_audio("groove")
        with Recorder(engine.hardware, 1000, start).attached() as recorder:
            for scene, name in zip([Unruly, Other], names * chance.choice([1, 2]), strict=False):
                await rig.start(scene(target=name, seed=chance.randrange(10**6)))
            await rig.skip(SECONDS - 2)
            if (event := chance.choice(["none", "none", "dimmer", "sleep"])) == "sleep":
                await engine.chips.suspend()
            for step in range(20):
                engine.dimmer = 1 - 0.9 * (step % 2) if event == "dimmer" else 1
                await rig.skip(0.1)
            ma = recorder.take(anyio.current_time())[1]
        return cap, {
            name: ma[:, np.char.startswith(recorder.columns, f"{name}.")] / engine.board.lights[name].max_ma
            for name in names
        }


@pytest.mark.parametrize("seed", SEEDS)
async def test_no_light_breaks_the_cap(seed):
    cap, lights = await recorded(seed)
    for name, shares in lights.items():
        flashes, measure, when = counter.worst_second(shares)
        assert flashes <= cap, f"{name}, in {measure}, from {when} s"
