"""Boards and sounds for the tests of the music scenes."""

from functools import cache

import numpy as np

from lumen.audio.groove import RATE, Groove
from lumen.board import parse_board

SCENES = [
    "pulse",
    "spectrum",
    "vu",
    "beat",
    "party",
    "ripples",
    "orbit",
    "turn",
    "glitter",
    "fire",
    "surge",
    "wash",
]


def matrix(across, down=1):
    """Colour lights in level rows, in the order of reading. Their group is `every`."""
    count = across * down
    lines = [f'chips.c{n} = {{ type = "lp55281", bus = "sim", r_rgb = 8200 }}' for n in range(-(-count // 4))]
    for n in range(count):
        outputs = [f"{color}{n % 4 + 1}" for color in "rgb"]
        position = [n % across / (across - 1), n // across / max(down - 1, 1)]
        lines.append(f'lights.l{n} = {{ chip = "c{n // 4}", outputs = {outputs}, position = {position} }}')
    lines.append(f"groups.every = {[f'l{n}' for n in range(count)]}")
    return parse_board("\n".join(["version = 1", *lines]))


def one_led(outputs):
    return parse_board(f"""
        version = 1
        chips.only = {{ type = "lp5521", bus = "sim" }}
        lights.led = {{ chip = "only", outputs = {list(outputs)} }}
    """)


@cache
def _groove():
    return np.concatenate(list(Groove().read(0, RATE)))[:, 0]


def groove(start, end):
    """The arguments of `feed_audio` for these seconds of the groove."""
    return _groove()[round(start * RATE) : round(end * RATE)], RATE


def tone(hz, seconds=2.0, amplitude=0.5):
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * 48_000)) / 48_000)


def plucks(times, seconds):
    """Notes of a string, with no drums and no bass."""
    t = np.arange(round(seconds * 48_000)) / 48_000
    ages = [np.maximum(t - time, 0) for time in times]
    return sum(
        0.3 * np.exp(-5 * age) * np.sin(2 * np.pi * (440 + 110 * n) * age) for n, age in enumerate(ages)
    )


async def watch(rig, light, seconds, rate=100):
    """Let time pass, and return the levels of colour lights, by moment, light and channel."""
    members = rig.engine.board.members(light)
    ma = (await rig.record(light, seconds, rate)).reshape(-1, len(members), len(members[0].outputs))
    return (ma / np.array([member.max_ma for member in members])[:, None]) ** (1 / 2.2)


def rises(levels, rate=100, by=0.3):
    """The times at which a row of levels jumps up."""
    return (np.flatnonzero(np.diff(levels) > by) + 1) / rate
