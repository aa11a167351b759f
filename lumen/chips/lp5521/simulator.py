"""A strict LP5521: its registers, pins and clocks around the engines of `programs/machine.py`."""

import math
import struct
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from lumen.bus.registers import Field, Register
from lumen.bus.simulated import no_acknowledge
from lumen.chips.lp5521 import registers as r
from lumen.chips.lp5521 import rules, supply
from lumen.chips.lp5521.currents import STEP_MA
from lumen.chips.lp5521.registers import Channel, Mode
from lumen.chips.lp5521.spec import LP5521Spec
from lumen.chips.programs import isa
from lumen.chips.programs.isa import Exec
from lumen.chips.programs.machine import Engine, Machine, Stroke
from lumen.chips.programs.pwm import duty
from lumen.chips.simulator import Bench, Simulator

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

_HAIR = 1e-5  # of a tick: what rounding may take from a time that is meant to fall on one
_DUTIES = [[duty(pwm, log) for pwm in range(256)] for log in (False, True)]
_LOOK_AHEAD = {False: 0.05 * isa.TICKS, True: 0.08 * isa.TICKS}  # darkness needed for power save, by prescale
# A bench that is not strict is the daemon's, whose loop must not wait for long while a simulator catches up.
_MAX_COMMANDS = 1000  # for each engine
_MAX_TRIG_EVENTS = 60


class LP5521Simulator(Simulator):
    """`oscillator` is the internal clock's pace, 1 being nominal. `external_clock` is whether CLK_32K has one."""

    def __init__(self, chip: LP5521Spec, bench: Bench) -> None:
        super().__init__(chip, bench)
        self.chip = chip
        self.external_clock = chip.clock != "internal"
        self.battery_volts = supply.BATTERY_VOLTS
        self.trig_pulses: deque[float] = deque(maxlen=1000)  # when it pulled TRIG low
        self._now = -math.inf
        self._en_high = not chip.en_pin or bench.wires[chip.en_pin].high_at(self._now)
        self.power_cycle(self._now)
        if chip.en_pin:
            bench.wires[chip.en_pin].listeners.append(self._en_changed)
        if chip.int_pin:
            bench.wires[chip.int_pin].drains.append(self)

    def power_cycle(self, t: float) -> None:
        self.registers = r.REGISTERS.reset_values()
        self.machine = Machine()
        self.machine.max_commands = math.inf if self.bench.strict else _MAX_COMMANDS
        self._channels = list(zip(r.CHANNELS.values(), self.machine.engines, strict=True))
        self._ready_at = math.inf
        self._written_at: dict[int, float] = {}

    # The bus

    def write(self, t: float, register: int, data: bytes) -> None:
        t = self._addressed(t)
        for address, byte in enumerate(data, register):
            if address == r.RESET.address and byte == 0xFF:
                self.power_cycle(t)
                self._stir()
                raise no_acknowledge()
            since = t - self._written_at.get(rules.gap_group(address), -math.inf)
            if rule := rules.against_writing(self.registers, address, byte, since, t >= self._ready_at):
                self.broken(t, rule)
            if address in r.REGISTERS and address not in (r.STATUS.address, r.RESET.address):
                self._store(t, address, byte)
        if register + len(data) > r.MEMORY.start:
            for channel, engine in self._channels:
                memory = bytes(self.registers[byte.address] for byte in channel.memory)
                self.machine.load(engine, struct.unpack(">16H", memory))
        if rule := rules.against_holding(self.registers, self.chip, self._pace > 0):
            self.broken(t, rule)
        if (
            register <= r.OP_MODE.address or register + len(data) > r.CONFIG.address
        ):  # not just PWM and currents
            self._stir()

    def read(self, t: float, register: int, length: int) -> bytes:
        t = self._addressed(t)
        status = r.EXT_CLK_USED.into(0, bool(self._on_external_clock and self._holds(r.CLK_DET_EN)))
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
        return bytes(self.registers.get(address, 0) for address in addresses)

    # The outputs

    def currents(self, t: float) -> Sequence[float]:
        self._advance(t)
        log, now = bool(self._holds(r.LOG_EN)), self.machine.now + _HAIR
        if self._now < self._ready_at:
            return [0.0] * 3
        strokes = zip(self._full_ma(), self._strokes(), strict=True)
        return [full_ma * duty(stroke.at(now), log) for full_ma, stroke in strokes]

    def sample(self, times: "NDArray[np.float64]") -> "NDArray[np.float64]":
        import numpy as np

        from lumen.chips.lp5521.sampling import pwm_at

        times, pwm = np.maximum(times, self._now), np.zeros((len(times), 3), np.intp)
        index = int(times.searchsorted(self._ready_at))
        lit = np.arange(len(times))[:, None] >= index
        while index < len(times):
            self._advance(times.item(index))
            end = max(int(times.searchsorted(self._next_pulse())), index + 1)
            pwm[index:end] = pwm_at(
                self.machine, self.machine.now + _HAIR + (times[index:end] - self._now) * self._rate
            )
            self._advance(times.item(end - 1))
            index = end
        for column, (channel, _) in enumerate(self._channels):
            if self._holds(channel.mode) == Mode.DIRECT:
                pwm[:, column] = self._holds(channel.pwm)
        return np.asarray(np.take(_DUTIES[self._holds(r.LOG_EN)], pwm) * self._full_ma() * lit)

    def supply_ma(self, t: float) -> float:
        led_ma = self.currents(t)
        if self.in_standby(t):
            return supply.STANDBY_MA
        if self._holds(r.PWRSAVE_EN) and all(self._may_sleep(*pair) for pair in self._channels):
            return supply.power_save_ma(self._on_external_clock)
        return supply.awake_ma(self._holds(r.CONFIG), led_ma, self.battery_volts)

    def in_standby(self, t: float) -> bool:
        return not self._holds(r.CHIP_EN)

    # The pins

    @property
    def gpo(self) -> bool:
        """Whether the GPO pin is high."""
        return bool(self._holds(r.GPO_LEVEL))

    def pulls_low(self, t: float) -> bool:
        """Whether the INT pin is low."""
        self._advance(t)
        if self._holds(r.INT_AS_GPO):
            return not self._holds(r.INT_LEVEL)
        return any(engine.interrupt for engine in self.machine.engines)

    def next_pull(self, t: float) -> float | None:
        self._advance(t)
        words = (word for engine in self.machine.engines if engine.command for word in engine.words)
        starting = any(engine.until < math.inf and not engine.command for engine in self.machine.engines)
        if starting or any(isinstance(end := isa.decode(word), isa.End) and end.interrupt for word in words):
            look = min(self._time_of(self.machine.next_event), self._next_pulse())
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
    def _rate(self) -> float:
        """The engines' ticks in a second. Any engine in load mode freezes them all."""
        frozen = self._ready_at == math.inf or rules.loading(self.registers)
        return 0.0 if frozen else isa.TICKS * self._pace

    def _time_of(self, tick: float) -> float:
        rate = self._rate
        return max(self._now, self._ready_at) + (tick - self.machine.now) / rate if rate else math.inf

    def _on_the_wire(self) -> list["LP5521Simulator"]:
        others: Any = self.bench.simulators.values() if self.chip.trig else [self]
        return [
            each for each in others if isinstance(each, LP5521Simulator) and each.chip.trig == self.chip.trig
        ]

    def _next_send(self) -> float:
        """A time before which it will not pull TRIG."""
        sends = any(engine.sends & isa.Peer.EXT.value for engine in self.machine.engines)
        return self._time_of(self.machine.next_event) if sends else math.inf

    def _next_pulse(self) -> float:
        return min(chip._next_send() for chip in self._on_the_wire())

    def _advance(self, t: float) -> None:
        """Bring this chip, and all that share its TRIG wire, to `t`."""
        chips, since, events = self._on_the_wire(), self._next_pulse(), 0
        while (moment := self._next_pulse()) <= t:
            if (events := events + 1) == _MAX_TRIG_EVENTS and not self.bench.strict:
                # Leave out the pulses until near the end. Those are enough to bring the chips back into step.
                for chip in chips:
                    chip._run(max(t - (moment - since), moment))
                continue
            senders = [chip for chip in chips if chip._run(moment)]
            for sender in senders:
                sender.trig_pulses.append(moment)
            for chip in chips:
                if senders and senders != [chip]:  # a chip does not hear itself
                    chip.machine.pulse()
        for chip in chips:
            chip._run(t)

    def _run(self, t: float) -> bool:
        """Let the engines run until `t`, and say whether they pulled TRIG."""
        machine, pulses = self.machine, self.machine.pulses
        if t >= (since := max(self._now, self._ready_at)) and (rate := self._rate):
            tick = machine.now + (t - since) * rate
            due = machine.next_event if t >= self._time_of(machine.next_event) else 0.0
            machine.advance(max(tick + _HAIR, due))
            machine.now = max(tick, due)
            for channel, engine in self._channels:
                self.registers[r.ENABLE.address] = channel.exec.into(self._holds(r.ENABLE), engine.exec)
        self._now = max(self._now, t)
        return machine.pulses > pulses

    # The registers

    def _addressed(self, t: float) -> float:
        self._advance(t)
        if not self._en_high:  # EN is also the supply of the bus pins
            raise no_acknowledge()
        return self._now

    def _holds(self, what: Register | Field) -> int:
        if isinstance(what, Register):
            return self.registers[what.address]
        return what.of(self.registers[what.register.address])

    def _store(self, t: float, address: int, byte: int) -> None:
        self.registers[address] = byte
        self._written_at[rules.gap_group(address)] = t
        self._ready_at = min(self._ready_at, t + r.START_UP) if self._holds(r.CHIP_EN) else math.inf
        for channel, engine in self._channels:
            if address in (r.ENABLE.address, r.OP_MODE.address):
                self.machine.control(
                    engine, self._holds(channel.mode) == Mode.RUN, Exec(self._holds(channel.exec))
                )
            elif address == channel.pc.address and engine.running:
                engine.pc = byte % isa.SLOTS

    def _strokes(self) -> list[Stroke]:
        return [
            Stroke(pwm=self._holds(channel.pwm))
            if self._holds(channel.mode) == Mode.DIRECT
            else engine.stroke
            for channel, engine in self._channels
        ]

    def _full_ma(self) -> list[float]:
        pumped = bool(self._holds(r.CP_MODE))
        supplied = (pumped or self._holds(r.R_TO_BATT), pumped, pumped)
        return [
            self._holds(channel.current) * STEP_MA * bool(live)
            for channel, live in zip(r.CHANNELS.values(), supplied, strict=True)
        ]

    def _may_sleep(self, channel: Channel, engine: Engine) -> bool:
        """The conditions of the datasheet's "Power Save Mode"."""
        mode, command, now = self._holds(channel.mode), engine.command, self.machine.now + _HAIR
        if mode != Mode.RUN:
            return mode == Mode.DISABLED or (mode == Mode.DIRECT and not self._holds(channel.pwm))
        if engine.stroke.at(now):
            return False
        if isinstance(command, isa.Ramp):
            dark_since = engine.stroke.start + max(engine.stroke.pwm - 1, 0) * command.step_ticks
            return engine.until - dark_since > _LOOK_AHEAD[command.prescale]
        return command is None or isinstance(command, isa.Trigger | isa.End)
