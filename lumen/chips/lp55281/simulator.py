"""The LP55281 at its bus (TI LP55281 datasheet, sections 6.5, 7.3 and 7.4)."""

import math
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from lumen.bus.registers import Field
from lumen.bus.simulated import no_acknowledge
from lumen.chips import Bench, Simulator, boost
from lumen.chips.lp55281 import registers as r
from lumen.chips.lp55281.contents import left_behind, why_illegal
from lumen.chips.lp55281.spec import LP55281Spec
from lumen.dsp.mirror import LP55281Settings

if TYPE_CHECKING:
    from random import Random

    import numpy as np
    from numpy.typing import NDArray

    from lumen.dsp.mirror import LP55281Mirror

_ALED = r.ALED.address
_FORWARD_VOLTS = {"r": 1.9, "g": 2.6, "b": 2.7, "a": 2.7}  # assumed, by an output's initial
_LEAKING_SHARE = 0.8  # of that, with only the test's divider drawing current; assumed
_MAX_REFRESHES = 4096  # kept for whoever has yet to look: two minutes' worth


class LP55281Simulator(Simulator):
    """Put an output's name in `faults` to break its LED, or "boost" (as "open") to break the converter."""

    def __init__(self, chip: LP55281Spec, bench: Bench) -> None:
        super().__init__(chip, bench)
        self.chip = chip
        self.faults: dict[str, Literal["open", "shorted"]] = {}
        self._now = -math.inf
        self._reset_since: float | None = None
        self._refreshes: deque[tuple[float, int]] = deque(maxlen=_MAX_REFRESHES)
        self.power_cycle(self._now)
        if chip.nrst_pin:
            self._reset_since = None if bench.wires[chip.nrst_pin].high_at(self._now) else self._now
            bench.wires[chip.nrst_pin].listeners.append(self._nrst)

    def power_cycle(self, t: float) -> None:
        self.registers = r.REGISTERS.reset_values()
        self._running_at = self._lit_at = self._converted_at = math.inf
        self._mirror: LP55281Mirror | None = None
        self._refreshes.clear()

    def leave_used(self, t: float, chance: "Random") -> None:
        if self._reset_since is not None:
            return
        # Some runs were cut short in the middle of start-up.
        then = t - chance.choice([chance.uniform(0, 0.02), chance.uniform(0, 60)])
        for address, byte in left_behind(self.chip, chance).items():
            self._store(then, address, byte)

    def disconnect(self, output: str) -> None:
        self.faults[output] = "open"

    def write(self, t: float, register: int, data: bytes) -> None:
        t = self._addressed(t)
        for address, byte in enumerate(data, register):
            if address == r.RESET.address:
                self.power_cycle(t)
            elif address <= _ALED:  # any level is legal, and it starts nothing
                self.registers[address] = byte
            elif rule := _broken_by_writing(address, byte):
                self.broken(t, rule)
            elif address == r.ENABLES.address and self._starts_a_missing_boost(byte):
                self.broken(t, "the boost was started, but the board has boost = false")
            else:
                self._store(t, address, byte)
        rated_ma = boost.rated_load_ma(self._set_volts)
        if self._boosting and (load_ma := sum(self._levels_ma(0xFF))) > rated_ma + 1e-6:
            self.broken(t, f"the outputs draw {load_ma:.0f} mA, and the boost gives {rated_ma:g} mA at most")

    def read(self, t: float, register: int, length: int) -> bytes:
        t = self._addressed(t)
        for address in range(register, register + length):
            if address not in r.REGISTERS:
                self.broken(t, f"register {address:#04x} is reserved, and was read")
            elif address == r.ADC_OUTPUT.address and self._holds(r.EN_LTEST):
                self._convert(t)
        return bytes(self.registers.get(address, 0) for address in range(register, register + length))

    def currents(self, t: float) -> Sequence[float]:
        t = max(t, self._now)
        if t < self._lit_at:
            return [0.0] * len(self.outputs)
        self.catch_up()
        while len(self._refreshes) > 1 and self._refreshes[1][0] <= t:
            self._refreshes.popleft()
        heard = self._refreshes and self._refreshes[0][0] <= t
        return self._levels_ma(self._refreshes[0][1] if heard else 0)

    def sample(self, times: "NDArray[np.float64]") -> "NDArray[np.float64]":
        import numpy as np

        times = np.maximum(times, self._now)
        rows = np.tile(self._levels_ma(0xFF), (len(times), 1))
        if self._holds(r.EN_SYNC):
            self.catch_up()
            moments, codes = np.array([(-math.inf, 0), *self._refreshes]).T
            rows[:, _ALED] *= codes[np.searchsorted(moments, times, side="right") - 1] / 0xFF
        rows[times < self._lit_at] = 0
        return rows

    def supply_ma(self, t: float) -> float:
        if self.in_standby(t):
            return 0.001
        currents = self.currents(t)
        own_ma = 0.25 * any(map(self._holds, r.RGB_ENABLES)) + 0.7 * self._holds(r.EN_SYNC)
        own_ma += 0.18 * currents[_ALED] / r.ALED_MA
        if not self._boosting:
            return 0.35 + own_ma + sum(currents)
        return 0.6 + own_ma + boost.battery_ma(sum(currents), self._set_volts, self._battery_volts)

    def in_standby(self, t: float) -> bool:
        return not self._holds(r.NSTBY)

    @property
    def listening(self) -> bool:
        return bool(self.chip.audio_inputs and self._holds(r.NSTBY) and self._holds(r.EN_SYNC))

    def hear(self, t: float, samples: "NDArray[Any]", rate: int) -> None:
        if not self.listening:
            return
        import numpy as np

        from lumen.dsp.mirror import LP55281Mirror

        # A slower oscillator takes more samples for each of the datasheet's seconds.
        pace = self._pace
        if self._mirror is None or self._mirror.rate != rate * pace:
            self._mirror = LP55281Mirror(rate * pace, self._audio_settings(), self.chip.mirror)
        if self.chip.audio_inputs == 1:
            samples = np.stack([samples, np.zeros_like(samples)], axis=1)
        self._refreshes.extend((t + after * pace, code) for after, code in self._mirror.feed(samples))

    def _holds(self, field: Field) -> int:
        return field.of(self.registers[field.register.address])

    @property
    def _pace(self) -> float:
        """How long this very chip's times last, as a multiple of the datasheet's."""
        return self.chip.pace / self.oscillator

    @property
    def _boosting(self) -> bool:
        return self.chip.boost and bool(self._holds(r.EN_BOOST))

    def _starts_a_missing_boost(self, enables: int) -> bool:
        return not self.chip.boost and r.EN_BOOST.of(enables) > self._holds(r.EN_BOOST)

    @property
    def _battery_volts(self) -> float:
        return self.chip.supply_volts or boost.BATTERY_VOLTS

    @property
    def _set_volts(self) -> float:
        return boost.BOOST_VOLTS[self.registers[r.BOOST_OUTPUT.address]]

    def _audio_settings(self) -> LP55281Settings:
        return LP55281Settings(**{name: self._holds(field) for name, field in r.AUDIO_FIELDS.items()})

    def _addressed(self, t: float) -> float:
        if self._reset_since is not None:
            raise no_acknowledge()
        self._now = max(t, self._now)
        return self._now

    def _nrst(self, t: float, high: bool) -> None:
        since, self._reset_since = self._reset_since, None if high else t
        self.power_cycle(t)
        if high and since is not None and t - since < boost.NRST_PULSE - 1e-9:
            self.broken(t, f"NRST was low for {(t - since) * 1e6:.1f} µs, and needs 10 µs")

    def _store(self, t: float, address: int, byte: int) -> None:
        before, self.registers[address] = self.registers[address], byte
        if address == r.ENABLES.address:
            self._enable(t, before)
        elif address == r.LED_TEST.address and byte != before:
            self._converted_at = t + r.CONVERSION * self._pace
        if self._mirror and not self.listening:
            self._mirror = None
            self._refreshes.clear()
        elif self._mirror and address in (r.AUDIO_SYNC_CTRL1.address, r.AUDIO_SYNC_CTRL2.address):
            self._mirror.settings = self._audio_settings()

    def _enable(self, t: float, before: int) -> None:
        if not self._holds(r.NSTBY):
            self._running_at = self._lit_at = math.inf
            return
        if waking := not r.NSTBY.of(before):
            self._running_at = t + boost.START_UP * self._pace
        if not self._holds(r.EN_BOOST):
            self._lit_at = self._running_at
        elif waking or not r.EN_BOOST.of(before):
            self._lit_at = max(t, self._running_at) + boost.BOOST_START_UP * self._pace
        self._lit_at -= 1e-9  # so that waiting for exactly the start-up time is enough

    def _levels_ma(self, audio_code: int) -> list[float]:
        """The currents once start-up is over, if audio sync has come to `audio_code`."""
        enabled = list(map(self._holds, r.RGB_ENABLES))
        codes = [self.registers[output] * enabled[output // 3] for output in range(_ALED)]
        codes.append(audio_code if self._holds(r.EN_SYNC) else self.registers[_ALED])
        rgb_ma, awake = self.chip.rgb_ma, self._holds(r.NSTBY)
        return [
            r.average_ma(output, code, rgb_ma) if code and awake and self.faults.get(name) != "open" else 0.0
            for output, (name, code) in enumerate(zip(self.outputs, codes, strict=True))
        ]

    def _convert(self, t: float) -> None:
        channel = self._holds(r.MUX_LED)
        if t < self._lit_at:
            self.broken(t, "the LED test was read before start-up was over")
        elif t < self._converted_at - 1e-9:
            self.broken(t, "the LED test was read before its 128 µs conversion was over")
        elif channel < _ALED and self.registers[channel] & r.FULL_PWM not in (0, r.FULL_PWM):
            self.broken(t, f"the LED test measured {self.outputs[channel]} with its PWM below 100 %")
        else:
            self.registers[r.ADC_OUTPUT.address] = round(self._pin_volts(t, channel) / r.ADC_VOLTS)

    def _pin_volts(self, t: float, channel: int) -> float:
        boosted = self._set_volts if self._boosting and "boost" not in self.faults else 0
        feedback = max(boosted, self._battery_volts - boost.SCHOTTKY_VOLTS)
        if channel == r.MUX_BOOST:
            return feedback if self.chip.boost else 0.0
        rail = feedback if self.chip.boost else self.chip.rail_volts
        output = self.outputs[channel]
        if fault := self.faults.get(output):
            return rail if fault == "shorted" else 0.0
        return max(rail - _FORWARD_VOLTS[output[0]] * (1 if self.currents(t)[channel] else _LEAKING_SHARE), 0)


def _broken_by_writing(address: int, byte: int) -> str | None:
    if address not in r.REGISTERS:
        return f"register {address:#04x} is reserved, and was written"
    if address == r.ADC_OUTPUT.address:
        return "ADC_OUTPUT is read-only, and was written"
    return why_illegal(address, byte)
