"""A strict LP3952: bytes in, mA out. docs/chips/lp3952.md lists what it assumes."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from lumen.bus.registers import Field
from lumen.bus.simulated import no_acknowledge
from lumen.chips.boost import BATTERY_VOLTS, BOOST_CODES, BOOST_START_UP, BOOST_VOLTS, START_UP, battery_ma
from lumen.chips.lp3952 import registers as r
from lumen.chips.lp3952 import rules
from lumen.chips.lp3952.ballast import ABSOLUTE_MAX_MA
from lumen.chips.lp3952.contents import left_behind, writable_bits
from lumen.chips.lp3952.engines import Blink, stored
from lumen.chips.lp3952.sources import Generator, Listener, blink_duty
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.simulator import Bench, Simulator
from lumen.dsp.mirror import LP3952Settings

if TYPE_CHECKING:
    from random import Random

    from numpy.typing import NDArray

    from lumen.chips.measure import Array

# What the chip itself draws, from "Electrical Characteristics"; the limit where no typical value is given.
_STANDBY_MA, _NO_BOOST_MA, _BOOST_MA, _RGB_MA, _AUDIO_MA = 0.001, 0.45, 1.0, 0.15, 0.7
# Once the chip is running, a write to one of these starts and stops nothing.
_PASSIVE = {each.address for each in (r.RGB_CTRL, r.RGB1_MAX_CURRENT, r.RGB2_MAX_CURRENT, *r.COMMANDS)}
_MEMORY = [register.address for register in r.COMMANDS]
_SWITCH_MASKS = [(switch.mask, mode.mask) for switch, mode in zip(r.SWITCHES, r.SWITCH_MODES, strict=True)]


class LP3952Simulator(Simulator):
    """`external_duty` is the duty of the signal on SYNC_PWM, for the outputs that are set to follow it."""

    def __init__(self, chip: LP3952Spec, bench: Bench) -> None:
        super().__init__(chip, bench)
        self.external_duty = 1.0
        self._chip = chip
        self._now = 0.0
        # The duty of an output whose engine is stopped.
        self._idle_duty = float(
            not bench.conditions.reading(chip.name, "dark_when_stopped", tested=chip.dark_when_stopped)
        )
        self._nrst = bench.wires[chip.nrst_pin] if chip.nrst_pin else None
        if self._nrst:
            self._nrst.listeners.append(lambda t, high: self.power_cycle(t))
        self._limits = [chip.limit_ma(output) for output in chip.outputs]
        self._rgb_ma, self._ballasted = chip.rgb_ma, [chip.is_switch(output) for output in range(6)]
        self._allowance = rules.Allowance(chip)
        self.power_cycle(0.0)

    def write(self, t: float, register: int, data: bytes) -> None:
        t = self._addressed(t)
        for address, byte in enumerate(data, register):
            if address == r.RESET.address:
                self.power_cycle(t)
            elif self._accepts(t, address, byte):
                before, self._bytes[address] = self._bytes[address], byte & self._writable[address]
                if address not in _PASSIVE or t < self._clock_from:
                    self._react(t, address, before)
                self._check_currents(t)

    def read(self, t: float, register: int, length: int) -> bytes:
        t = self._addressed(t)
        for address in range(register, register + length):
            if address not in self._bytes:
                self.broken(t, f"register {address:#04x} is reserved, and was read")
            elif address == r.ADC_OUTPUT.address:
                self._bytes[address] = self._adc(t)
        return bytes(self._bytes.get(address, 0) for address in range(register, register + length))

    def currents(self, t: float) -> Sequence[float]:
        if not self._get(r.NSTBY):
            return [0.0] * len(self.outputs)
        import numpy as np

        row: list[float] = self.sample(np.array([t]))[0].tolist()
        return row

    def sample(self, times: "Array") -> "Array":
        import numpy as np

        times = np.maximum(times, self._now)
        result = np.zeros((len(times), len(self.outputs)))
        if self._get(r.NSTBY):
            self._fill(result, times)
            result[times < self._lit_from] = 0
            result[:, [self._follows_pwm(output) for output in self.outputs]] *= self.external_duty
        return result

    def supply_ma(self, t: float) -> float:
        if self.in_standby(t):
            return _STANDBY_MA
        load_ma = self._allowance.load_ma(self.currents(t))
        if not self._get(r.EN_BOOST):
            return _NO_BOOST_MA + self._blocks_ma(t) + load_ma
        volts = BOOST_VOLTS.get(self._bytes[r.BOOST_OUTPUT.address], max(BOOST_CODES))
        return (
            _BOOST_MA
            + self._blocks_ma(t)
            + battery_ma(load_ma, volts, self._chip.supply_volts or BATTERY_VOLTS)
        )

    def in_standby(self, t: float) -> bool:
        return not self._get(r.NSTBY)

    def power_cycle(self, t: float) -> None:
        self._now = max(self._now, t)
        self._bytes = self._chip.REGISTERS.reset_values()
        self._clock_from = self._lit_from = math.inf  # when start-up and boost start-up are over
        self._generator: Generator | None = None
        self._blinking_from = math.inf
        self._listener: Listener | None = None
        self._inherited_ma = [0.0] * len(self.outputs)  # what an earlier run is to blame for

    def leave_used(self, t: float, chance: "Random") -> None:
        if self._nrst and not self._nrst.high_at(t):
            return
        # Some runs were cut short in the middle of start-up.
        then = t - chance.choice([chance.uniform(0, 0.02), chance.uniform(0, 60)])
        for address, byte in self._left_behind(chance).items():
            before, self._bytes[address] = self._bytes[address], byte
            self._react(then, address, before)
        if self._get(r.NSTBY):
            self._inherited_ma = self._ceilings(t)

    @property
    def listening(self) -> bool:
        return self._listener is not None

    def hear(self, t: float, samples: "NDArray[Any]", rate: int) -> None:
        if self._listener:
            settings = LP3952Settings(**{name: self._get(field) for name, field in r.AUDIO_FIELDS.items()})
            self._listener.hear(t, samples, rate, settings)

    @property
    def _pace(self) -> float:
        """How long this very chip's times last, as a multiple of the datasheet's."""
        return self._chip.pace / self.oscillator

    @property
    def _pattern_pace(self) -> float:
        """The same for what an external clock can time."""
        return self._chip.pattern_pace if self._get(r.PWM_SYNC) else self._pace

    def _left_behind(self, chance: "Random") -> dict[int, int]:
        return left_behind(self._chip, chance)

    def _get(self, field: Field) -> int:
        return (self._bytes[field.register.address] & field.mask) >> field.low

    def _addressed(self, t: float) -> float:
        if self._nrst and not self._nrst.high_at(t):
            raise no_acknowledge()
        self._now = max(self._now, t)
        return self._now

    @cached_property
    def _writable(self) -> dict[int, int]:
        """The bits that each register has."""
        table = self._chip.REGISTERS
        return {at: writable_bits(table, at) for at in self._bytes if at != r.ADC_OUTPUT.address}

    def _accepts(self, t: float, address: int, byte: int) -> bool:
        if address not in self._writable:
            self.broken(t, f"register {address:#04x} is reserved or read-only, and was written")
            return False
        if rule := rules.broken_by_writing(
            self._chip, address, self._bytes[address], byte, self._writable[address]
        ):
            self.broken(t, rule)
        return True

    def _react(self, t: float, address: int, before: int) -> None:
        """Start and stop whatever the write to `address` starts and stops."""
        if address == r.ENABLES.address:
            self._follow_power(t, before)
        awake, start = self._get(r.NSTBY), max(t, self._clock_from)
        if not (awake and self._get(r.RGB_START)):
            self._generator = None
        elif self._generator is None or t < self._clock_from:
            # It reads its commands when it starts, which is not before the oscillator does.
            commands = stored(bytes(map(self._bytes.__getitem__, _MEMORY)))
            self._generator = Generator(commands, start, self._pattern_pace, bool(self._get(r.LOOP)))
        elif not self._get(r.LOOP):
            self._generator.stop_looping(t)
        self._blinking_from = min(self._blinking_from, start) if awake and self._get(r.EN_BLINK) else math.inf
        hears = awake and self._get(r.EN_SYNC) and self._get(r.INPUT_SEL) == r.INPUTS["audio"]
        wired = hears and self._chip.ase == "audio"
        self._listener = (self._listener or Listener(self._chip.mirror, self._pace)) if wired else None

    def _follow_power(self, t: float, before: int) -> None:
        if not self._get(r.NSTBY):
            self._clock_from = self._lit_from = math.inf
            return
        woken = not r.NSTBY.of(before)
        if woken:
            self._clock_from = self._lit_from = t + START_UP * self._pace
        if self._get(r.EN_BOOST) and (woken or not r.EN_BOOST.of(before)):
            self._lit_from = max(t, self._clock_from) + BOOST_START_UP * self._pace

    def _check_currents(self, t: float) -> None:
        """Hold the most that the outputs can give, as they are set now, to what the board allows."""
        if not self._get(r.NSTBY):
            self._inherited_ma = [0.0] * len(
                self.outputs
            )  # whoever wakes the chip answers for all that lights
            return
        control = self._bytes[r.RGB_CTRL.address]
        for index, (switch, mode) in enumerate(_SWITCH_MASKS):
            if control & mode and control & switch and not self._ballasted[index]:
                self.broken(t, f"{r.OUTPUTS[index]} is on in switch mode, and no ballast limits its current")
        ceilings = self._ceilings(t)
        if any(self._inherited_ma):
            # An output is excused for as long as it has only ever fallen.
            pairs = zip(ceilings, self._inherited_ma, strict=True)
            self._inherited_ma = [ma if ma <= before + 1e-9 else 0.0 for ma, before in pairs]
            ceilings = [ma - excused for ma, excused in zip(ceilings, self._inherited_ma, strict=True)]
        for rule in self._allowance.broken_by(ceilings):
            self.broken(t, rule)

    def _ceilings(self, t: float) -> list[float]:
        ceilings, control = [0.0] * 6, self._bytes[r.RGB_CTRL.address]
        for output, (switch, _) in enumerate(_SWITCH_MASKS):
            if control & switch:
                ceilings[output] = self._full_ma(output) * self._peak_duty(output)
        return ceilings

    def _peak_duty(self, output: int) -> float:
        if r.source(self._get(r.RGB_SEL), output) != "pattern":
            return 1.0
        return self._generator.peak(output % 3, self._get(r.LOG)) if self._generator else self._idle_duty

    def _full_ma(self, output: int) -> float:
        """What an RGB output gives at full duty."""
        control, (switch, mode) = self._bytes[r.RGB_CTRL.address], _SWITCH_MASKS[output]
        if not control & switch:
            return 0.0
        if control & mode:
            return self._limits[output] if self._ballasted[output] else ABSOLUTE_MAX_MA
        return self._rgb_ma * (self._get(r.CURRENTS[output]) + 1) / 4

    def _fill(self, result: "Array", times: "Array") -> None:
        lanes: dict[str, Array] = {}
        if self._generator:
            lanes["pattern"] = self._generator.duties(times, self._get(r.LOG))
        if self._listener:
            self.catch_up()
            lanes["audio"] = self._listener.duties(times)
        for output in range(6):
            engine, full_ma = r.source(self._get(r.RGB_SEL), output), self._full_ma(output)
            if engine in lanes:
                result[:, output] = full_ma * lanes[engine][:, output % 3]
            elif engine == "blink" and not self._get(r.CYCLE_ENABLES[output]):
                result[:, output] = full_ma
            elif engine == "blink" and self._blinking_from < math.inf:
                blink = Blink(*map(self._get, r.BLINK_FIELDS[output]))
                result[:, output] = full_ma * blink_duty(blink, (times - self._blinking_from) / self._pace)
            elif engine != "audio" or not self._get(r.EN_SYNC):
                result[:, output] = full_ma * self._idle_duty

    def _follows_pwm(self, output: str) -> bool:
        return bool(self._get(self._chip.EXTERNAL_PWM[output]))

    def _blocks_ma(self, t: float) -> float:
        return _RGB_MA * any(map(self._get, r.SWITCHES)) + _AUDIO_MA * self._get(r.EN_SYNC)

    def _adc(self, t: float) -> int:
        """What the ADC register holds under audio is not documented."""
        return 0
