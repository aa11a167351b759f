"""The handheld's chips as a first prototype has them: on one bus, and with only some of their pins wired."""

import os
from contextlib import contextmanager

import anyio
import numpy as np

from lumen.board import parse_board
from lumen.testing import open_rig
from tests.reference import srgb_level

# Any 16 seeds in a row have every setting of the readings, and any 30 every effect on every kind of light.
SEEDS = range(int(os.environ.get("LUMEN_UNKIND_SEEDS", "30")))

_BOARD = """
version = 1
[chips]
indicator = {{ type = "lp5521", bus = "i2c:1" {en} {interrupt} }}
panel = {{ type = "lp39542", bus = "i2c:1", address = 0x54, ase = "light", flash_en_pin = "gpiochip0:5" {panel} }}
sides = {{ type = "lp3952", bus = "i2c:1", address = 0x55 {sides} }}
halo = {{ type = "lp55281", bus = "i2c:1" {halo} }}
[lights]
status = {{ chip = "indicator", outputs = ["r", "g", "b"], max_ma = 10 }}
backlight = {{ chip = "panel", outputs = ["wled1_4"], max_ma = 20 }}
flash = {{ chip = "panel", outputs = ["flash"] }}
logo = {{ chip = "panel", outputs = ["r1", "g1", "b1"] }}
left = {{ chip = "sides", outputs = ["r1", "g1", "b1"] }}
right = {{ chip = "sides", outputs = ["r2", "g2", "b2"] }}
ring1 = {{ chip = "halo", outputs = ["r1", "g1", "b1"] }}
fun = {{ chip = "halo", outputs = ["aled"], max_ma = 15 }}
"""
_PINS = {
    "en": ', en_pin = "gpiochip0:3"',
    "interrupt": ', int_pin = "gpiochip0:4"',
    "panel": ', nrst_pin = "gpiochip0:6"',
    "sides": ', nrst_pin = "gpiochip0:7"',
    "halo": ', nrst_pin = "gpiochip0:8"',
}


def prototype(seed):
    wired = np.random.default_rng(seed).random(len(_PINS)) < 0.5
    return parse_board(
        _BOARD.format_map(
            {key: pin * on for (key, pin), on in zip(_PINS.items(), wired.tolist(), strict=True)}
        )
    )


def open_prototype(seed):
    board = prototype(seed)
    names = dict.fromkeys(name for chip in board.chips.values() for name in chip.READINGS)
    return open_rig(
        board, unkind=seed, readings={name: bool(seed >> bit & 1) for bit, name in enumerate(names)}
    )


class Photometer:
    """A light's levels at each millisecond, and just before each byte that reaches any chip."""

    def __init__(self, rig, name):
        self._rig, self._light = rig, rig.engine.board.lights[name]
        self._simulator = rig.bench.simulators[self._light.chip]
        self._columns = [self._simulator.outputs.index(output) for output in self._light.outputs]
        self.start = anyio.current_time()
        self._count, self._grid, self._byte_times, self._at_bytes = 0, [], [], []

    @contextmanager
    def watching(self):
        wires = list(self._rig.bench.wires.values())
        hooks = [(self._rig.engine.hardware.buses[self._light.chip].watchers, self._before_byte)]
        hooks += [(each, self._catch_up) for wire in wires for each in (wire.listeners, wire.hooks)]
        for each, hook in hooks:
            each.insert(0, hook)
        yield self
        self._catch_up(anyio.current_time())
        for each, hook in hooks:
            each.remove(hook)
        self.levels = self._levels(np.concatenate(self._grid))
        self.levels_at_bytes = self._levels(
            np.array(self._at_bytes).reshape(-1, len(self._simulator.outputs))
        )

    def ma_at(self, times):
        rows = np.ceil((times - self.start) * 1000).astype(int)
        return np.concatenate(self._grid)[rows][:, self._columns]

    def spike(self):
        """The most by which a level in the middle of a transfer stands above all from 3 to 12 ms on either side."""
        rows = np.round((np.array(self._byte_times) - self.start) * 1000).astype(int)
        around = np.clip(rows[:, None] + np.r_[-12:-2, 3:13], 0, len(self.levels) - 1)
        return np.max(self.levels_at_bytes - self.levels[around].max(axis=1), initial=0)

    def peak(self):
        return np.concatenate([self.levels, self.levels_at_bytes]).max(axis=0)

    def _levels(self, ma):
        return srgb_level(ma[:, self._columns] / self._light.max_ma)

    def _catch_up(self, t, *_):
        if (end := int(np.ceil((t - self.start) * 1000))) > self._count:
            self._grid.append(self._simulator.sample(self.start + np.arange(self._count, end) / 1000))
            self._count = end

    def _before_byte(self, t):
        self._catch_up(t)
        self._byte_times.append(t)
        self._at_bytes.append(self._simulator.currents(t))


def flashes(levels):
    """How often a light, sampled each millisecond, comes on after 25 ms or more of darkness or at the start."""
    lit = np.flatnonzero(levels.max(axis=1) > 0.5 * levels.max())
    return int(len(lit) > 0) + int((np.diff(lit) > 25).sum())
