"""Makes an LP5521 show plans: direct PWM, programs, and programs whose pages it turns."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import TypeVar, cast

import anyio

from lumen.bus.port import Batch
from lumen.chips.driver import Driver, Frame, Hookup
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521.content import Book, Performance
from lumen.chips.lp5521.controls import Controls, Values
from lumen.chips.lp5521.currents import Setting, ceiling
from lumen.chips.lp5521.registers import CHANNELS, Mode
from lumen.chips.lp5521.spec import LP5521Spec
from lumen.chips.plan import Plan
from lumen.chips.programs.isa import Exec

T = TypeVar("T")

_EN_PULSE = 0.001  # seconds low, and then high, as Linux gives it
_SETTINGS = r.CONFIG.address + 1  # the registers up to here say all that the chip is doing
_EXEC_BITS = r.R_EXEC.mask | r.G_EXEC.mask | r.B_EXEC.mask
_SLOWEST = 0.1  # of a page: how late its end can be on a slow oscillator
_LOOKS = 20  # polls for the page's end in that time, if no interrupt line is wired


@dataclass
class _Reading:
    """Which page of its programs a light is on, and when the next is due."""

    book: Book
    page: int = 0
    turn_at: float = math.inf  # when the page should be over, if another follows it
    look_at: float = math.inf
    finished: bool = False  # the chip has said that the page is over

    def open(self, page: int, start: float) -> None:
        self.page, self.finished = page, False
        last = self.book.after(page) is None
        self.turn_at = self.look_at = math.inf if last else start + self.book.pages[page].seconds

    def turn(self, now: float, interrupts: bool) -> bool:
        """Open the next page if its time has come and the chip is done, and say whether it did."""
        if now < self.turn_at:
            return False
        patience = _SLOWEST * self.book.pages[self.page].seconds
        overdue = now >= self.turn_at + patience
        if not (self.finished or overdue):
            self.look_at = now + (patience if interrupts else patience / _LOOKS)
            return False
        # Pages keep to the host's clock, unless the chip or the host has fallen behind it.
        on_time = self.look_at == self.turn_at and not overdue
        self.open(self.book.after(self.page) or 0, self.turn_at if on_time else now)
        return True


class LP5521Driver(Driver):
    """`controls` reaches what plans do not: single steps, the program counters and the GPO pins."""

    ENABLE_PIN = "en_pin"

    def __init__(self, chip: LP5521Spec, hookup: Hookup) -> None:
        super().__init__(hookup)
        self.chip = chip
        self.controls = Controls(chip, self.port)
        self._outputs = {light.name: light.outputs for light in chip.lights}
        self._readings: dict[str, _Reading] = {}
        self._kept: set[str] = set()  # outputs that an earlier run left lit
        self._unheard = frozenset[str]()  # outputs whose interrupt has been read, but not handled

    async def probe(self) -> None:
        await self.port.read(r.CONFIG)

    async def bring_up(self, keep: Collection[str] = ()) -> None:
        self._readings, self._kept, self._unheard = {}, set(), frozenset()
        self.port.forget()
        if keep:
            await self._adopt(keep)
        if not self._kept:
            if pin := self.pins.get("en_pin"):
                for high in (False, True):
                    pin.set(high)
                    await anyio.sleep(_EN_PULSE)
            await self.controls.reset()
        async with self.port.batch() as batch:
            self._darken(batch, self._kept)
            batch.set(
                {channel.current: 0 for output, channel in CHANNELS.items() if output not in self._kept}
            )
            self.controls.configure(batch)

    async def apply(self, plan: Plan, restart: Collection[str], frame: Frame) -> None:
        self._kept -= {output for name in plan.lights for output in self._outputs[name]}
        contents = {name: frame.get(name, light.content) for name, light in plan.lights.items()}
        programs = {name: each for name, each in contents.items() if isinstance(each, Performance)}
        codes = {name: cast(tuple[int, ...], contents[name]) for name in contents.keys() - programs.keys()}
        direct = self._by_output({name: each for name, each in codes.items() if any(each) or name in frame})
        currents: Values = {
            CHANNELS[output].current: current
            for output, current in self._by_output(
                {name: each.currents for name, each in programs.items()}
            ).items()
        }
        running = {name: reading.book for name, reading in self._readings.items() if name not in restart}
        starting = [name for name, each in programs.items() if running.get(name) != each.book]
        self._readings = {
            name: _Reading(each.book) if name in starting else self._readings[name]
            for name, each in programs.items()
        }
        programmed = {output for name in self._readings for output in self._outputs[name]}
        log = any(reading.book.log for reading in self._readings.values())
        async with self.port.batch() as batch:
            self._darken(batch, {*self._kept, *direct, *programmed})
            if direct or programmed:
                batch.set({r.CHIP_EN: 1, r.LOG_EN: log})
            batch.set(_direct(direct))
            batch.set({CHANNELS[output].mode: Mode.DIRECT for output in direct})
            if not starting:
                batch.set(currents)
        if starting:
            await self._start(starting, currents)
            for name in starting:
                self._readings[name].open(0, anyio.current_time() - r.ENABLE.settle)

    async def stream(self, frame: Frame) -> None:
        await self.port.write(_direct(self._by_output(frame)))

    def due(self) -> float | None:
        due = min((reading.look_at for reading in self._readings.values()), default=math.inf)
        return anyio.current_time() if self._unheard else due if due < math.inf else None

    async def tend(self, interrupted: bool) -> Collection[str]:
        raised, self._unheard = self._unheard | (await self.controls.status()).interrupts, frozenset()
        ended = []
        for name, reading in self._readings.items():
            if raised.intersection(self._outputs[name]):
                reading.finished = True
                ended += [name] * (reading.book.ends and reading.turn_at == math.inf)
            if reading.turn(anyio.current_time(), interrupts=bool(self.chip.int_pin)):
                await self._start([name], {})
        return ended

    async def check(self) -> bool:
        enable, *others = await self.port.read_block(r.ENABLE, _SETTINGS)
        wanted, *rest = (self.port.shadow.get(address, -1) for address in range(_SETTINGS))
        return enable | _EXEC_BITS == wanted | _EXEC_BITS and others == rest

    async def shut_down(self, keep: Collection[str] = ()) -> None:
        self._readings = {}
        await self._adopt(keep)
        async with self.port.batch() as batch:
            batch.pause(r.ENABLE.settle)  # a call that was cut short may not have waited
            self._darken(batch, self._kept)

    async def _adopt(self, keep: Collection[str]) -> None:
        """Learn what the chip is doing, and which outputs of the lights in `keep` are lit within their limits."""
        held = await self.port.read_block(r.ENABLE, _SETTINGS)
        self.port.shadow.update(enumerate(held))
        enable, modes = held[r.ENABLE.address], held[r.OP_MODE.address]
        self._kept = {
            output
            for light in self.chip.lights
            for output in light.outputs
            if light.name in keep
            and r.CHIP_EN.of(enable)
            and CHANNELS[output].mode.of(modes) in (Mode.RUN, Mode.DIRECT)
            and held[CHANNELS[output].current.address] <= ceiling(light.max_ma)
        }

    def _darken(self, batch: Batch, but: Collection[str]) -> None:
        """Put out all other outputs, in the order that the datasheet asks for. With none left, go into standby."""
        dark = [channel for output, channel in CHANNELS.items() if output not in but]
        batch.set({channel.pwm: 0 for channel in dark})
        batch.set({channel.mode: Mode.DISABLED for channel in dark})
        if not but:
            batch.set({r.ENABLE: 0})

    async def _start(self, lights: list[str], currents: Values) -> None:
        """Load the page that each light has open, and start them together."""
        readings = {name: self._readings[name] for name in lights}
        programs = self._by_output(
            {name: each.book.pages[each.page].programs for name, each in readings.items()}
        )
        modes: Values = {
            CHANNELS[each].mode: Mode.RUN if programs[each] else Mode.DISABLED for each in programs
        }
        runs: Values = {CHANNELS[each].exec: Exec.RUN if programs[each] else Exec.HOLD for each in programs}
        async with self.port.batch() as batch:
            batch.set({CHANNELS[output].pwm: 0 for output in programs})
            batch.set({field: Mode.LOAD if mode else mode for field, mode in modes.items()})
            self.controls.load(batch, {output: words for output, words in programs.items() if words})
            batch.set(currents)
        order = [modes, runs]
        if self._kept or self._readings.keys() - lights:
            # Another engine may have ended, and must not be run again. While loading holds it, that cannot change.
            await self.controls.refresh()
            order.reverse()
        if any(reading.book.interrupts for reading in readings.values()):
            # An interrupt left over from the last program would pass for the end of this one.
            self._unheard = (self._unheard | (await self.controls.status()).interrupts) - programs.keys()
        async with self.port.batch() as batch:
            for values in order:
                batch.set(values, force=True)

    def _by_output(self, by_light: Mapping[str, tuple[T, ...]]) -> dict[str, T]:
        pairs = (zip(self._outputs[name], values, strict=True) for name, values in by_light.items())
        return dict(chain.from_iterable(pairs))


def _direct(codes: Mapping[str, int]) -> Values:
    values: Values = {}
    for output, code in codes.items():
        values[CHANNELS[output].current], values[CHANNELS[output].pwm] = Setting.of(code)
    return values
