"""A board of LP5521s, and ways to see what their simulators really show."""

import json
import random
from contextlib import contextmanager
from itertools import accumulate, product

import anyio
import numpy as np

from lumen import Color, keyframes
from lumen.board import Hardware, parse_board
from lumen.chips import Bench, Wish
from lumen.chips.conditions import Conditions
from lumen.chips.lp5521 import LP5521
from lumen.effects import parse_effect
from lumen.engine.loop.virtual import run_virtual
from tests.needs import shared
from tests.reference import srgb_level

TICK = 1 / 2048
RGB = '[lights.status]\nchip = "one"\noutputs = ["r", "g", "b"]\nmax_ma = 10\n'
THREE = "".join(f'[lights.{name}]\nchip = "one"\noutputs = ["{name}"]\nmax_ma = 10\n' for name in "rgb")


def board(keys="", lights=RGB):
    return parse_board(
        f'version = 1\n[chips.one]\ntype = "lp5521"\nbus = "sim"\n{keys}\n{lights}', "board.toml"
    )


STATUS = board()
ALL_NO = dict.fromkeys(LP5521.READINGS, False)
EVERY_READING = [dict(zip(ALL_NO, answers, strict=True)) for answers in product([True, False], repeat=3)]


def keys_of(readings):
    """The board keys of an owner who has found these answers."""
    return "".join(f"{name} = true\n" for name, yes in readings.items() if yes)


def reading_id(readings):
    return "".join("ny"[yes] for yes in readings.values())


def hooked_up(a_board=STATUS, seed=None, readings=()):
    """The driver, simulator and bus of its one chip."""
    hardware = Hardware(a_board, conditions=Conditions(seed, dict(readings)))
    return hardware.drivers["one"], hardware.bench.simulators["one"], hardware.buses["one"]


async def show(driver, **effects):
    """Have each light start on its effect, on a driver with no engine around it."""
    wishes = [
        Wish.of(light, parse_effect(effects[light.name]), byte_seconds=driver.chip.byte_seconds)
        for light in driver.chip.lights
        if light.name in effects
    ]
    await driver.apply(driver.chip.compile(wishes), effects, {})


@contextmanager
def at_each_byte(simulator, bus):
    """Fills a list with the currents before each byte on the bus, and at the end."""
    rows = []
    bus.watchers.append(watch := lambda t: rows.append(simulator.currents(t)))
    yield rows
    bus.watchers.remove(watch)
    watch(anyio.current_time())


def onsets(column):
    return np.flatnonzero(np.diff(column > 0, prepend=False) & (column > 0))


def plan_of(effect, **terms):
    effect = parse_effect(effect) if isinstance(effect, str) else effect
    return STATUS.chip("one").compile([Wish.of(STATUS.lights["status"], effect, **terms)])


def loaded(plan, **readings):
    """A simulator that the real driver has given a native plan, and the time at which its engines start."""

    async def load():
        hardware = Hardware(STATUS)
        driver, simulator, transfers = hardware.drivers["one"], hardware.bench.simulators["one"], []
        await driver.bring_up()
        vars(simulator.machine).update(readings)
        driver.port.taps.append(transfers.append)
        await driver.apply(plan, plan.lights, {})
        return simulator, transfers[-1].t

    return run_virtual(load)


def shown(plan):
    """The mA that a plan gives at times since its start, paged or not. For `error_points`."""

    async def play(times):
        hardware = Hardware(STATUS)
        driver, simulator, transfers = hardware.drivers["one"], hardware.bench.simulators["one"], []
        await driver.bring_up()
        driver.port.taps.append(transfers.append)
        await driver.apply(plan, plan.lights, {})
        times, pieces = times + transfers[-1].t + TICK / 2, []

        def catch_up(t, *_):
            pieces.append(simulator.sample(times[sum(map(len, pieces)) : times.searchsorted(t)]))

        hardware.buses["one"].hooks.append(catch_up)
        while (due := driver.due()) is not None and due < times[-1]:
            await anyio.sleep_until(due + 1e-6)
            await driver.tend(False)
        catch_up(np.inf)
        return np.concatenate(pieces)

    return lambda times: run_virtual(lambda: play(times))


class Bare:
    """A simulator with no driver, written to byte by byte. Its clock is `t`."""

    def __init__(self, readings=(), **keys):
        self.bench = Bench(conditions=Conditions(readings=dict(readings)))
        self.simulator = LP5521(name="chip", **keys).simulator(self.bench)
        self.t = 0.0

    def write(self, register, *data, after=0.001):
        self.t += after
        self.simulator.write(self.t, register, bytes(data))

    def read(self, register, after=0.001):
        self.t += after
        return self.simulator.read(self.t, register, 1)[0]

    def load(self, r=None, g=None, b=None, config=0x19):
        self.write(0x00, 0x40)
        self.write(0x08, config)
        self.write(0x05, 255, 255, 255)  # so that an output gives 0.1 mA for each count of PWM
        self.write(0x01, 0x15)
        for first, words in zip((0x10, 0x30, 0x50), (r, g, b), strict=True):
            self.write(first, *bytes.fromhex((words or "").ljust(64, "0")))
        self.write(0x01, 0x2A)
        return self

    def run(self, r=None, g=None, b=None, enable=0x6A, **options):
        self.load(r, g, b, **options)
        self.go(enable)
        return self

    def go(self, enable):
        """Write ENABLE just before a tick, which is then the tick that `pwm` counts from."""
        self.simulator.currents(self.t + 0.001)
        self.write(0x00, enable, after=0.001 + (-self.simulator.machine.now % 1 + 0.999) * TICK)

    def pwm(self, ticks, since=0):
        """Each output's PWM in the middle of each tick."""
        return np.rint(10 * self.simulator.sample(self.t + (since + np.arange(ticks) + 0.5) * TICK)).astype(
            int
        )


def corpus():
    return json.loads(shared("data/lp5521-programs.json").read_text())


def benchmark_effects():
    lines = shared("data/effects.txt").read_text().splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def staircase(pwm):
    """A loop of keyframes that follows rows of PWM, one for each tick, exactly."""
    changes = [0, *(np.flatnonzero(np.diff(pwm, axis=0).any(axis=1)) + 1).tolist()]
    colors = [Color(*row) for row in srgb_level(pwm[changes] / 255).clip(0, 1).tolist()]
    ends = [*changes[1:], len(pwm)]
    return keyframes(
        [(t * TICK, c) for *span, c in zip(changes, ends, colors, strict=True) for t in span], loop=True
    )


def random_keyframes(seed):
    """Two to eight frames, a fifth of them jumps, of colours such as people pick. Four in five loop."""
    dice = random.Random(seed)
    gaps = [
        0 if dice.random() < 0.2 else round(dice.uniform(0.05, 1.5), 3) for _ in range(dice.randint(0, 6))
    ]

    def color():
        if dice.random() < 0.3:
            return Color(0)
        return Color(*(dice.choice([0, 255, dice.randrange(256), dice.randrange(256)]) / 255 for _ in "rgb"))

    times = accumulate([0, *gaps, round(dice.uniform(0.05, 1.5), 3)])
    return keyframes([(t, color()) for t in times], loop=dice.random() < 0.8)
