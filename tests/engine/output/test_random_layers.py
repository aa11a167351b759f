"""Whatever is done to a light's layers, in whatever order, nothing fails and nothing is left behind."""

import gc
import random

import pytest

from lumen import Scene, Signal, follow, paint
from lumen.engine.output.mixing.tracks import Track

pytestmark = pytest.mark.anyio

EFFECTS = [
    "red",
    "black",
    "solid(teal, duration=0.4)",
    "breathe(blue, period=1)",
    "blink(green, on=0.1, times=3)",
    "fade(red, blue, 0.3)",
    "delay(blink(red, on=0.25), 0.2)",
    "program(r='037F4D0003FF6000')",
    "audio_sync()",
]


class Restless(Scene):
    def __init__(self, chance, level, **parameters):
        super().__init__(**parameters)
        self.chance, self.level = chance, level

    async def run(self, stage):
        pick = self.chance.choice
        while True:
            light = stage.light(pick(["status", "left", "ring1", "keys"]))
            words = {"transition": pick([None, 0, 0.05, 0.6, 1.5])}
            if (deed := self.chance.random()) < 0.2:
                light.release(**words)
            elif deed < 0.3:
                pick([light.dim, light.cap])(pick([0, 0.3, 1]), below=pick([None, 1]))
            else:
                effect = pick([*EFFECTS, follow(self.level), paint(lambda t, place: t % 1)])
                blend = pick(["over", "over", "add", "max", "multiply"])
                light.show(
                    effect, opacity=pick([None, 0, 0.5, 1]), blend=blend, priority=pick([0, 1]), **words
                )
            self.level.set(self.chance.random())
            await stage.after(pick([0, 0.002, 0.1, 0.3]))


@pytest.mark.parametrize("seed", range(3))
async def test_after_any_history_the_lights_end_dark_and_at_rest(rig, seed):
    chance, level = random.Random(seed), Signal(0.5)
    kinds = [type(name, (Restless,), {}) for name in ("One", "Two", "Three")]
    jobs = {}
    for _ in range(10):
        kind = chance.choice(kinds)
        if kind in jobs and chance.random() < 0.3:
            jobs.pop(kind).stop(transition=chance.choice([None, 0, 1]))
        else:
            jobs[kind] = await rig.start(kind(chance, level, transition=chance.choice([0, 0.5])))
        await rig.skip(chance.random())
        assert all(0 <= claim.share <= 1 for light in rig.status().lights.values() for claim in light.claims)
        if chance.random() < 0.1:
            await rig.engine.rack.suspend()
            rig.engine.rack.resume()
    for job in jobs.values():
        job.stop()
    await rig.skip(8)
    transfers = len(rig.transfers)
    await rig.skip(40)
    assert rig.is_dark()
    assert len(rig.transfers) == transfers
    assert not level.heard
    assert not any(light.claims for light in rig.status().lights.values())
    gc.collect()
    assert not [each for each in gc.get_objects() if isinstance(each, Track) and not each.gone]
