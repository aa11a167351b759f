"""A board with one LP39542."""

from functools import partial

import anyio
import numpy as np

from lumen.board import Hardware
from lumen.bus.simulated import no_acknowledge
from tests.lp3952 import bench

PIN = "gpiochip0:5"
WIRED = f'flash_en_pin = "{PIN}"'
NRST = 'nrst_pin = "gpiochip0:6"'
KEPT = 'max_ma = 20\non_exit = "keep"'
FLASH_MA = 369_000 / 1250  # the datasheet's equation 3, for its R_FLASH of 1.2 kΩ
TORCH_MA = FLASH_MA / 2

board = partial(bench.board, part="lp39542")
simulator = partial(bench.simulator, part="lp39542")


class Handheld:
    """One simulated chip that outlives the `Hardware` of each run, as a real one does, on a bus that can fail."""

    def __init__(self, device, records=None, **options):
        self.device, self.records = device, records
        self._first = Hardware(device, simulate=True, **options)
        self.bench, self.bus = self._first.bench, self._first.buses["chip"]
        self.chip = self.bench.simulators["chip"]
        self.dead = False
        self.tries = []  # the time, and the transfer
        self.bus.hooks.append(self._hook)
        self._mended, run = None, self.bus.run

        async def run_unless_hung(*arguments):
            if self._mended:
                await self._mended.wait()
            await run(*arguments)

        self.bus.run = run_unless_hung
        self.bus.close = lambda: None

    def hardware(self, device=None):
        """What a new process, or a reload, opens."""
        hardware = Hardware(device or self.device, simulate=True, records=self.records)
        hardware.bench.simulators["chip"], hardware.drivers["chip"].port.bus = self.chip, self.bus
        for pin, wire in self.bench.wires.items():
            hardware.bench.wires[pin].set_at(0, wire.high_at(0))
            hardware.bench.wires[pin].listeners[:] = [wire.set_at]
        return hardware

    def hang(self):
        self._mended = anyio.Event()

    def mend(self):
        if self._mended:
            self._mended.set()
        self.dead, self._mended = False, None

    @property
    def flash_ma(self):
        return self.chip.currents(anyio.current_time())[-1]

    @property
    def backlight_ma(self):
        return round(self.chip.currents(anyio.current_time())[6], 6)

    def _hook(self, t, _, operation):
        self.tries.append((t, operation))
        if self.dead:
            raise no_acknowledge()


class Ammeter:
    """The simulated flash's current at every 5 ms, each taken before anything can change the chip."""

    STEP = 0.005

    def __init__(self, handheld):
        self._chip, self._pieces, self._count = handheld.chip, [], round(anyio.current_time() / self.STEP) + 1
        for hooks in (handheld.bus.watchers, *(wire.listeners for wire in handheld.bench.wires.values())):
            hooks.insert(0, self.catch_up)

    def catch_up(self, t, *_):
        if (end := int(np.ceil(t / self.STEP))) > self._count:
            self._pieces.append(self._chip.sample(np.arange(self._count, end) * self.STEP)[:, -1])
            self._count = end

    @property
    def ma(self):
        self.catch_up(anyio.current_time())
        return np.concatenate(self._pieces)

    def worst_average(self, window):
        size = round(window / self.STEP)
        charge = np.cumsum(np.concatenate([np.zeros(size), self.ma]))
        return (charge[size:] - charge[:-size]).max() / size

    def stretches(self, of):
        """The start and end, in seconds, of each stretch for which `of` holds of the current."""
        edges = np.flatnonzero(np.diff(np.concatenate([[0], of(self.ma), [0]])))
        return edges.reshape(-1, 2) * self.STEP
