"""The simulated chip as the board meets it: its bus, its outputs and its pins."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from lumen.bus.registers import Field, Register
from lumen.bus.simulated import no_acknowledge
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521 import supply
from lumen.chips.lp5521.registers import Mode
from lumen.chips.lp5521.simulator import outputs, rules
from lumen.chips.lp5521.simulator.clock import HAIR, Clock
from lumen.chips.lp5521.simulator.memory import Memory
from lumen.chips.lp5521.spec import LP5521Spec
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Exec
from lumen.chips.programs.machine import Machine
from lumen.chips.programs.pwm import duty
from lumen.chips.simulator import Bench, Simulator

if TYPE_CHECKING:
    from random import Random

    import numpy as np
    from numpy.typing import NDArray

_DUTIES = [[duty(pwm, log) for pwm in range(256)] for log in (False, True)]
_LEVELS = range(r.R_PWM.address, r.B_CURRENT.address + 1)
# A bench that is not strict is the daemon's, whose loop must not wait for long while a simulator catches up.
_MAX_COMMANDS = 1000  # for each engine


class LP5521Simulator(Simulator):
    """`oscillator` is the internal clock's pace, 1 being nominal. `external_clock` is whether CLK_32K has one."""

    def __init__(self, chip: LP5521Spec, bench: Bench) -> None:
        super().__init__(chip, bench)
        self.chip = chip
        self.external_clock = chip.clock != "internal"
        self.battery_volts = supply.BATTERY_VOLTS
        self.readings = {
            name: bench.conditions.reading(chip.name, name, tested=getattr(chip, name))
            for name in chip.READINGS
        }
        self._clock = Clock(self._rate, self._on_the_wire, strict=bench.strict)
        self.trig_pulses = self._clock.trig_pulses
        self._en_high = not chip.en_pin or bench.wires[chip.en_pin].high_at(-math.inf)
        self.power_cycle(-math.inf)
        if chip.en_pin:
            bench.wires[chip.en_pin].listeners.append(self._en_changed)
        if chip.int_pin:
            bench.wires[chip.int_pin].drains.append(self)

    def power_cycle(self, t: float) -> None:
        self.registers = {each.address: each.reset for each in r.REGISTERS if each.address not in r.MEMORY}
        self.memory = Memory(
            run_to_load=self.readings["run_to_load"],
            noise=None if self.readings["partial_load"] else self._noise,
        )
        self.machine = self._clock.machine = Machine()
        self.machine.max_commands = math.inf if self.bench.strict else _MAX_COMMANDS
        self.machine.keeps_counts = not self.readings["load_clears_counts"]
        self._channels = list(zip(r.CHANNELS.values(), self.machine.engines, strict=True))
        self._clock.ready_at = math.inf
        self._written_at: dict[int, float] = {}
        self._inherited: set[str] = (
            set()
        )  # rules that an earlier run broke, for as long as nothing changes them

    def leave_used(self, t: float, chance: "Random") -> None:
        from lumen.chips.lp5521.simulator.earlier_run import leave_counts, left_registers, left_words

        self._advance(t)
        held = left_registers(chance)
        if not self._en_high:
            held[r.ENABLE.address] &= ~r.CHIP_EN.mask
        for index in range(len(self._channels)):
            self.memory.hold(index, left_words(chance))
        for address, byte in held.items():
            self._store(t - 1, address, byte)
        for _, engine in self._channels:
            engine.interrupt = chance.random() < 0.5
            if engine.running or self.machine.keeps_counts:
                leave_counts(engine, chance)
        self._inherited = set(rules.against_holding(self.registers, self.chip, self._pace > 0))

    @cached_property
    def _noise(self) -> "Random":
        return self.bench.conditions.chance(self.name, "program memory")

    # The bus

    def write(self, t: float, register: int, data: bytes) -> None:
        # Gaps go by the bus's time. A chip on the same TRIG wire, but on another bus, may have run this one ahead.
        arrived, t = t, self._addressed(t)
        for address, byte in enumerate(data, register):
            if address == r.RESET.address and byte == r.RESET_CODE:
                self.power_cycle(t)
                self._stir()
                raise no_acknowledge()
            if address in _LEVELS:  # any value is legal at any time, and it starts nothing
                self.registers[address] = byte
                continue
            since = (arrived - self._written_at.get(rules.gap_group(address), -math.inf)) * self.oscillator
            if rule := rules.against_writing(self.registers, address, byte, since, self._started):
                self.broken(t, rule)
            if address in r.MEMORY:
                self.memory.write(address, byte)
            elif address in r.REGISTERS and address not in (r.STATUS.address, r.RESET.address):
                self._store(t, address, byte)
                self._written_at[rules.gap_group(address)] = arrived
        if register in r.MEMORY:
            return
        broken = list(rules.against_holding(self.registers, self.chip, self._pace > 0))
        self._inherited.intersection_update(broken)
        if rule := next((rule for rule in broken if rule not in self._inherited), None):
            self.broken(t, rule)
        if register <= r.OP_MODE.address or register + len(data) > r.CONFIG.address:
            self._stir()  # it was not just PWM and currents

    def read(self, t: float, register: int, length: int) -> bytes:
        t = self._addressed(t)
        detected = self._started and self._on_external_clock and self._holds(r.CLK_DET_EN)
        status = r.EXT_CLK_USED.into(0, bool(detected))
        addresses = range(register, register + length)
        for channel, engine in self._channels:
            self.registers[channel.pc.address] = engine.pc
            status = channel.interrupt.into(status, engine.interrupt)
            engine.interrupt &= r.STATUS.address not in addresses
        self.registers[r.STATUS.address] = status
        for address in addresses:
            if rule := rules.against_reading(self.registers, address):
                self.broken(t, rule)
        self._stir()
        return bytes(
            self.memory.read(at) if at in r.MEMORY else self.registers.get(at, 0) for at in addresses
        )

    # The outputs

    def currents(self, t: float) -> Sequence[float]:
        self._advance(t)
        return outputs.currents(self.registers, self.machine) if self._started else [0.0] * 3

    def sample(self, times: "NDArray[np.float64]") -> "NDArray[np.float64]":
        import numpy as np

        from lumen.chips.lp5521.simulator.sampling import pwm_at

        clock = self._clock
        times, pwm = np.maximum(times, clock.now), np.zeros((len(times), 3), np.intp)
        index = int(times.searchsorted(clock.ready_at))
        lit = np.arange(len(times))[:, None] >= index
        while index < len(times):
            self._advance(times.item(index))
            end = max(int(times.searchsorted(clock.next_pulse())), index + 1)
            pwm[index:end] = pwm_at(
                self.machine, self.machine.now + HAIR + (times[index:end] - clock.now) * self._rate()
            )
            self._advance(times.item(end - 1))
            index = end
        for column, (channel, _) in enumerate(self._channels):
            if self._holds(channel.mode) == Mode.DIRECT:
                pwm[:, column] = self._holds(channel.pwm)
        return np.asarray(
            np.take(_DUTIES[self._holds(r.LOG_EN)], pwm) * outputs.full_ma(self.registers) * lit
        )

    def supply_ma(self, t: float) -> float:
        led_ma = self.currents(t)
        if self.in_standby(t):
            return supply.STANDBY_MA
        if outputs.saves_power(self.registers, self.machine):
            return supply.power_save_ma(self._on_external_clock)
        return supply.awake_ma(self._holds(r.CONFIG), led_ma, self.battery_volts)

    def in_standby(self, t: float) -> bool:
        return not self._holds(r.CHIP_EN)

    # The pins

    @property
    def gpo(self) -> bool:
        """Whether the GPO pin is high, as of the last time that the chip was asked about."""
        return self._started and bool(self._holds(r.GPO_LEVEL))

    def pulls_low(self, t: float) -> bool:
        """Whether the INT pin is low."""
        self._advance(t)
        if self._started and self._holds(r.INT_AS_GPO):
            return not self._holds(r.INT_LEVEL)
        return any(engine.interrupt for engine in self.machine.engines)

    def next_pull(self, t: float) -> float | None:
        self._advance(t)
        if self._holds(r.INT_AS_GPO) and t < self._clock.ready_at < math.inf:
            return self._clock.ready_at
        words = (word for engine in self.machine.engines if engine.command for word in engine.words)
        starting = any(engine.until < math.inf and not engine.command for engine in self.machine.engines)
        if starting or any(isinstance(end := isa.decode(word), isa.End) and end.interrupt for word in words):
            look = min(self._clock.time_of(self.machine.next_event), self._clock.next_pulse())
            return look if look < math.inf else None
        return None

    def pulse_trig(self, t: float) -> None:
        """Pull TRIG low from outside."""
        self._advance(t)
        self.machine.pulse()

    def _en_changed(self, t: float, high: bool) -> None:
        self._advance(t)
        self._en_high = high
        if not high:
            self._store(t, r.ENABLE.address, r.CHIP_EN.into(self._holds(r.ENABLE), 0))

    def _stir(self) -> None:
        if self.chip.int_pin:
            self.bench.wires[self.chip.int_pin].stir()

    # Time

    @property
    def _on_external_clock(self) -> bool:
        return not self._holds(r.INT_CLK_EN) and (self.external_clock or not self._holds(r.CLK_DET_EN))

    @property
    def _pace(self) -> float:
        return float(self.external_clock) if self._on_external_clock else self.oscillator

    @property
    def _started(self) -> bool:
        return self._clock.now >= self._clock.ready_at

    def _rate(self) -> float:
        """The engines' ticks in a second. Any engine in load mode freezes them all."""
        return 0.0 if rules.loading(self.registers) else isa.TICKS * self._pace

    def _on_the_wire(self) -> list[Clock]:
        if not self.chip.trig:
            return [self._clock]
        chips = (each for each in self.bench.simulators.values() if isinstance(each, LP5521Simulator))
        return [each._clock for each in chips if each.chip.trig == self.chip.trig]

    def _advance(self, t: float) -> None:
        self._clock.advance(t)
        enable = self.registers[r.ENABLE.address]
        for channel, engine in self._channels:
            enable = channel.exec.into(enable, engine.exec)
        self.registers[r.ENABLE.address] = enable

    # The registers

    def _addressed(self, t: float) -> float:
        self._advance(t)
        if not self._en_high:  # EN is also the supply of the bus pins
            raise no_acknowledge()
        return self._clock.now

    def _holds(self, what: Register | Field) -> int:
        if isinstance(what, Register):
            return self.registers[what.address]
        return what.of(self.registers[what.register.address])

    def _store(self, t: float, address: int, byte: int) -> None:
        self.registers[address] = byte
        self._written_at[rules.gap_group(address)] = t
        if address == r.ENABLE.address:
            ready_at = min(self._clock.ready_at, t + r.START_UP / self.oscillator)
            self._clock.ready_at = ready_at if r.CHIP_EN.of(byte) else math.inf
        for index, (channel, engine) in enumerate(self._channels):
            if address in (r.ENABLE.address, r.OP_MODE.address):
                mode = Mode(self._holds(channel.mode))
                self.memory.take_mode(index, mode)
                if (mode is Mode.RUN) != engine.running:
                    self.machine.load(engine, () if engine.running else self.memory.words(index))
                self.machine.control(engine, mode is Mode.RUN, Exec(self._holds(channel.exec)))
            elif address == channel.pc.address and engine.running:
                engine.pc = byte % isa.SLOTS
