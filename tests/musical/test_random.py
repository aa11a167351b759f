"""Random effects on random beats, beside a neighbour that keeps changing, against levels worked out here."""

import os
import random

import anyio
import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from lumen import Scene, keyframes, on_bar, on_beat
from lumen.board import parse_board
from lumen.testing import open_rig
from tests.musical.drummer import drum, levels

pytestmark = pytest.mark.anyio

SEEDS = int(os.environ.get("LUMEN_MUSICAL_SEEDS", "2"))
BOARD = """
version = 1
[chips]
indicator = { type = "lp5521", bus = "i2c:1", address = 0x32 }
panel = { type = "lp39542", bus = "i2c:1", address = 0x54, r_rgb = 5600 }
[lights]
one = { chip = "indicator", outputs = ["r"] }
two = { chip = "indicator", outputs = ["g"] }
keys = { chip = "panel", outputs = ["wled5_6"] }
neighbour = { chip = "indicator", outputs = ["b"] }
"""
NEIGHBOURS = [
    "white",
    "breathe(white, period=1)",
    "blink(white, on=0.1, times=2)",
    "on_beat(fade(white, black))",
]
SLACK = 40  # milliseconds; a loaded neighbour holds an LP5521's engines up, and a passage keeps its own time


class Neighbour(Scene):
    seed: int = 0

    async def run(self, stage):
        dice = random.Random(self.seed)
        while True:
            await anyio.sleep(dice.uniform(0.05, 1.5))
            stage.light("neighbour").show(dice.choice(NEIGHBOURS))


def random_frames(dice):
    """Ramps and jumps on quarters of a beat."""
    times = sorted(dice.sample(np.arange(0.25, 4.1, 0.25).tolist(), k=dice.randint(1, 3)))
    frames = [(0.0, dice.choice([0.0, 1.0]))]
    for t in times:
        frames += [(t, dice.choice([0.0, 0.5, 1.0])) for _ in range(dice.randint(1, 2))]
    return frames


def expected(frames, lap, beats, length):
    """The level at each millisecond, from the first of `beats`."""
    counted = np.interp(np.arange(length) / 1000, beats, np.arange(len(beats)))
    return np.interp(counted % lap, *zip(*frames, strict=True))


@pytest.mark.parametrize("seed", range(SEEDS))
async def test_each_light_shows_its_effect_in_beats(seed):
    dice = random.Random(seed)
    per_bar, beat = dice.choice([3, 4]), dice.uniform(0.35, 0.8)
    async with open_rig(parse_board(BOARD)) as rig:
        asked = {}
        for light in ("one", "two", "keys"):
            frames, loop, bars = random_frames(dice), dice.random() < 0.5, dice.random() < 0.5
            unit = per_bar if bars else 1
            asked[light] = frames, frames[-1][0] if loop else np.ceil(frames[-1][0] / unit) * unit
            await rig.play(light, (on_bar if bars else on_beat)(keyframes(frames, loop=loop)))
        beats = drum(rig, [beat * dice.uniform(0.995, 1.005) for _ in range(16)], per_bar)
        rig.engine.start(Neighbour(seed=seed))
        shown = await levels(rig, "all", beats[-1])
        names = [light.name for light in rig.engine.board.members("all")]
    for light, (frames, lap) in asked.items():
        near = sliding_window_view(
            np.pad(expected(frames, lap, beats, len(shown)), SLACK, "edge"), 2 * SLACK + 1
        )
        own = shown[:, names.index(light)]
        off = np.maximum(near.min(axis=1) - own, own - near.max(axis=1))[500 + SLACK : -SLACK]
        assert off.max() < 0.12, (light, frames, lap, 540 + off.argmax(), beats)
        assert off.clip(0).mean() < 0.01
