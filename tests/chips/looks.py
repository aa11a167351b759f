"""Random colours, effects and dimmers, and what the simulators' currents make of them.

LUMEN_DIMMING_SEEDS sets the number of seeds.
"""

import os
import random
from typing import NamedTuple

import numpy as np

from lumen import Color, blink, breathe, fade, heartbeat, keyframes, rainbow, sequence, solid
from lumen.board import parse_board
from lumen.effects import parse_effect
from tests.chips.test_handheld_effects import sampling

SEEDS = range(int(os.environ.get("LUMEN_DIMMING_SEEDS", "2")))

_CHIPS = {
    "lp5521": ("", {"status": '["r", "g", "b"], max_ma = 10'}),
    "lp39542": (
        ', flash_en_pin = "gpiochip0:5"',
        {
            "backlight": '["wled1_4"], max_ma = 20',
            "keys": '["wled5_6"]',
            "flash": '["flash"]',
            "logo": '["r1", "g1", "b1"], max_ma = 17',
        },
    ),
    "lp3952": (', ase = "audio"', {"left": '["r1", "g1", "b1"]', "right": '["r2", "g2", "b2"]'}),
    "lp55281": ("", {"ring1": '["r1", "g1", "b1"]', "ring2": '["r2", "g2", "b2"]', "fun": '["aled"]'}),
}
KINDS = ["status", "backlight", "flash", "logo", "left", "right", "ring1", "fun"]


def board_with(light, keys=""):
    """A board of the one chip that has this light."""
    part, (own, lights) = next(item for item in _CHIPS.items() if light in item[1][1])
    lines = [f'{name} = {{ chip = "chip", outputs = {rest} }}' for name, rest in lights.items()]
    chip = f'chips.chip = {{ type = "{part}", bus = "sim" {own} {keys and ","} {keys} }}'
    return parse_board("\n".join(["version = 1", chip, "[lights]", *lines]))


def chance_for(*key):
    return random.Random(repr(key))


def random_color(chance, least=0.0):
    levels = [chance.choice([0, 1, chance.random(), chance.random()]) for _ in range(3)]
    levels[chance.randrange(3)] = 1
    return Color(*levels).scaled(chance.choice([1, 1, chance.uniform(least, 1)]))


def random_loop(chance, least=0.0):
    color, other, time = (
        random_color(chance, least),
        random_color(chance, least),
        chance.choice([0.2, 0.4, 0.5]),
    )
    return chance.choice(
        [
            blink(color, time, chance.choice([time, 2 - time])),
            breathe(color, chance.choice([1, 2, 3])),
            breathe(color, round(chance.uniform(0.5, 4), 2)),
            heartbeat(color),
            rainbow(chance.choice([2, 3])),
            keyframes([(0, color), (time, color), (1, other), (1.6, other), (2, color)], loop=True),
        ]
    )


def random_effect(chance):
    first, last, time = random_color(chance), random_color(chance), chance.choice([0.2, 0.4, 1])
    once = [
        sequence(fade("black", last, 1.2), solid(last, 0.4)),
        blink(first, time, times=chance.choice([1, 3])),
        sequence(solid(first, time), solid(last, time)),
    ]
    return chance.choice([*once, *(random_loop(chance) for _ in range(5))])


def falling_dimmers(chance, count):
    """From 1 down to where every light is on its lowest step, with some that are close together."""
    spread = [chance.choice([chance.random(), 10 ** chance.uniform(-3, 0)]) for _ in range(count // 2)]
    return sorted({1, 0.99, 1e-5, *spread, *(0.97 * dimmer for dimmer in spread)}, reverse=True)


class Seen(NamedTuple):
    """A light's mA through one lap of its effect, a row for each of `MOMENTS`."""

    ma: np.ndarray
    plan: object

    @property
    def mean(self):
        return self.ma.mean(axis=0)

    @property
    def peak(self):
        return self.ma.max(axis=0)


MOMENTS = (np.arange(997) + 0.5) / 997  # a prime number of them, so that they keep in step with no frame


async def seen(rig, name, effect):
    """Watch a light, on which the effect has just been started or is looping, for as long as the chip takes over it."""
    runner = rig.engine.runners["chip"]
    plan, timeline = (
        runner.shown.plan.lights[name],
        parse_effect(effect) if isinstance(effect, str) else effect,
    )
    span = plan.duration or timeline.span
    if timeline.loop and hasattr(plan.motion, "seconds"):
        span = plan.motion.seconds()
    elif plan.engine == "blink":
        span = round(span * 20) / 20
    with sampling(rig, rig.engine.board.lights[name], runner.shown_at + MOMENTS * span + 1e-3) as rows:
        await rig.skip(span + 2e-3)
    return Seen(np.concatenate(rows), plan)


async def seen_at(rig, name, effect, dimmer, **options):
    """What a light shows of an effect that starts under this dimmer."""
    rig.engine.dimmer = dimmer
    job = await rig.play(name, effect, hold=True, **options)
    found = await seen(rig, name, effect)
    if job.running:
        await rig.stop(job.name)
    await rig.skip(600 * (name == "flash"))  # to cool
    return found
