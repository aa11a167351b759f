"""A strict LP39542: the LP3952's simulator, with the backlight banks, the flash and the ADC."""

import math
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from lumen.bus.pins import Wire
from lumen.chips.lp3952 import registers as base
from lumen.chips.lp3952.simulator import LP3952Simulator
from lumen.chips.lp39542 import registers as r
from lumen.chips.lp39542.calibration import code_of_celsius, code_of_lux
from lumen.chips.lp39542.spec import LP39542Spec
from lumen.chips.simulator import Bench

if TYPE_CHECKING:
    from random import Random

    from lumen.chips.measure import Array

_WLED_MA, _FLASH_MA = 0.5, 2.0  # what these drivers draw themselves
_BRIEF = 0.01  # seconds; a pulse this short, which only ends the torch, is not held to the limits on average current


class _Slew(NamedTuple):
    """A bank's DAC, which is at `start` at time `since` and makes for `end` at `rate` codes a second."""

    start: int = 0
    end: int = 0
    since: float = 0.0
    rate: float = 0.0

    def at(self, t: float) -> int:
        moved = min(int(max(t - self.since, 0) * self.rate + 1e-9), abs(self.end - self.start))
        return self.start + (moved if self.end > self.start else -moved)

    def sample(self, times: "Array") -> "Array":
        moved: Array = (((times - self.since) * self.rate + 1e-9) // 1).clip(0, abs(self.end - self.start))
        return self.start + (moved if self.end > self.start else -moved)


class LP39542Simulator(LP3952Simulator):
    """Its ADC measures the bench's `lux` and `temperature`, through the board's own calibration.

    `strobe` is the camera's line, if the board has one.
    """

    _chip: LP39542Spec

    def __init__(self, chip: LP39542Spec, bench: Bench) -> None:
        super().__init__(chip, bench)
        self.strobe = bench.wires[f"{chip.name}.strobe"] if chip.camera_strobe else None
        self._high_lines = frozenset[Wire]()
        if self.strobe:
            self.strobe.set_at(0.0, False)
        for line in filter(
            None, (bench.wires[chip.flash_en_pin] if chip.flash_en_pin else None, self.strobe)
        ):
            line.listeners.append(partial(self._line_changed, line))

    def read(self, t: float, register: int, length: int) -> bytes:
        data, selected, ase = super().read(t, register, length), self._get(base.INPUT_SEL), self._chip.ase
        measuring = (
            selected in (base.INPUTS["light"], base.INPUTS["temperature"]) and t >= self._converting_from
        )
        if (
            register <= base.ADC_OUTPUT.address < register + length
            and measuring
            and selected != base.INPUTS[ase]
        ):
            self.broken(t, f'the ADC was read with INPUT_SEL={selected}, but the board has ase = "{ase}"')
        return data

    def power_cycle(self, t: float) -> None:
        super().power_cycle(t)
        self._slews = dict.fromkeys(r.BANKS, _Slew())
        self._pulse: tuple[float, float] | None = None  # from and until; the driver then stays shut down
        self._converting_from = math.inf
        self._conversions = self._result = 0

    def leave_used(self, t: float, chance: "Random") -> None:
        """Beyond what the registers say, a fade may be under way, and the flash may have fired."""
        super().leave_used(t, chance)
        if not self._get(base.NSTBY):
            return
        for output, slew in self._slews.items():
            if slew.rate:
                self._slews[output] = slew._replace(start=chance.randint(0, r.WLED_TOP), since=t)
        if self._get(r.EN_HCFLASH) and chance.random() < 0.3:
            timed = self._get(r.FL_T) != r.PIN_TIMED
            self._pulse = t, t + (chance.uniform(0, r.FLASH_SECONDS[self._get(r.FL_T)]) if timed else 0)
        self._inherited_ma = self._ceilings(t)

    def _react(self, t: float, address: int, before: int) -> None:
        super()._react(t, address, before)
        if address == base.PATTERN_GEN_CTRL.address:
            return
        for output, bank in r.BANKS.items():
            self._slews[output] = self._slewed(t, self._slews[output], bank)
        if not self._get(r.EN_HCFLASH):
            self._pulse = None
        steers_adc = [f for f in (base.NSTBY, base.INPUT_SEL, base.EN_AVG) if f.register.address == address]
        if any(field.of(before) != self._get(field) for field in steers_adc):
            self._converting_from, self._conversions = max(t, self._clock_from), 0

    def _slewed(self, t: float, slew: _Slew, bank: r.Bank) -> _Slew:
        on = self._get(base.NSTBY) and self._get(bank.enable)
        end = self._bytes[bank.level.address] if on else 0
        if not (on and self._get(bank.fade)):
            return _Slew(end, end)
        rate = r.WLED_TOP / (r.FADE_SECONDS[self._get(bank.slope)] * self._pace)
        return (
            slew
            if (end, rate) == (slew.end, slew.rate)
            else _Slew(slew.at(t), end, max(t, self._clock_from), rate)
        )

    def _line_changed(self, line: Wire, t: float, high: bool) -> None:
        """FLASH_EN is high while either of the host's pin and the camera's line is."""
        was_high, t = bool(self._high_lines), max(self._now, t)
        self._high_lines = self._high_lines | {line} if high else self._high_lines - {line}
        self._now, pin_timed = t, self._get(r.FL_T) == r.PIN_TIMED
        if high and not was_high and self._get(base.NSTBY) and self._get(r.EN_HCFLASH) and not self._pulse:
            longest = r.SAFETY_SECONDS if self._get(r.EN_SAFETY) else math.inf
            seconds = longest if pin_timed else r.FLASH_SECONDS[self._get(r.FL_T)]
            self._pulse = t, t + seconds * self._pattern_pace
            if not pin_timed or line is self.strobe:
                self._check_pulse(t)
        elif not self._high_lines and self._pulse and pin_timed:
            began, until = self._pulse
            if min(until, t) > began + _BRIEF:
                self._check_pulse(began)
            self._pulse = began, min(until, t)

    def _check_pulse(self, t: float) -> None:
        if self._inherited_ma[-1]:
            # With a dead bus nothing else ends another program's torch, and that program has set the pulse's length.
            self._inherited_ma[-1] = self._limits[-1]
        elif t < self._lit_from:
            self.broken(t, "the flash was fired before start-up was over")
        self._check_currents(t)

    def _flash_ma(self, t: float) -> float:
        if self._pulse:
            return self._limits[-1] * (t < self._pulse[1])
        return self._limits[-1] * (self._get(r.HC) + 1) / 4 * self._get(r.EN_HCFLASH)

    def _banks(self) -> list[_Slew]:
        """The DAC that each bank among the outputs follows."""
        return [
            self._slews["wled1_4" if self._get(r.DISPL) else name] for name in r.BANKS if name in self.outputs
        ]

    def _ceilings(self, t: float) -> list[float]:
        banks = [
            (max(slew.at(t), slew.end) if slew.rate else slew.end) * r.WLED_STEP_MA for slew in self._banks()
        ]
        return [*super()._ceilings(t), *banks, self._flash_ma(t)]

    def _fill(self, result: "Array", times: "Array") -> None:
        super()._fill(result, times)
        for column, slew in enumerate(self._banks(), len(base.OUTPUTS)):
            result[:, column] = slew.sample(times) * r.WLED_STEP_MA
        result[:, -1] = (
            self._limits[-1] * (times < self._pulse[1]) if self._pulse else self._flash_ma(self._now)
        )

    def _follows_pwm(self, output: str) -> bool:
        return super()._follows_pwm("wled1_4" if output in r.BANKS and self._get(r.DISPL) else output)

    def _blocks_ma(self, t: float) -> float:
        white = _WLED_MA * any(self._get(bank.enable) for bank in r.BANKS.values())
        return super()._blocks_ma(t) + white + _FLASH_MA * self._get(r.EN_HCFLASH)

    def _adc(self, t: float) -> int:
        """The register changes only when a conversion has ended. The bench has no noise to average."""
        chip, selected = self._chip, self._get(base.INPUT_SEL)
        if selected not in (base.INPUTS["light"], base.INPUTS["temperature"]) or t < self._converting_from:
            return self._result
        conversions = int((t - self._converting_from) / (r.ADC_SECONDS[self._get(base.EN_AVG)] * self._pace))
        if conversions > self._conversions:
            self._conversions, lit = conversions, selected == base.INPUTS["light"]
            self._result = (
                code_of_lux(chip, self.bench.lux) if lit else code_of_celsius(chip, self.bench.temperature)
            )
        return self._result
