"""An LP3952 as the board file describes it: its keys, their limits, and what follows from them."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

from lumen.bus.registers import Field, RegisterMap
from lumen.chips.boost import BoostChip
from lumen.chips.lp3952 import registers
from lumen.chips.lp3952.setup import FULL, Sink
from lumen.chips.plan import Wish
from lumen.dsp.mirror.assumptions import Assumptions
from lumen.errors import quoted, suggestion

_SWITCH_OHMS = 2.5
_MAX_SWITCH_MA = 50.0
_NOMINAL_CLOCK_MHZ = 5.0
_CLOCK_RANGE_MHZ = (2.5, 10.0)


class LP3952Spec(BoostChip, frozen=True, kw_only=True):
    """The board keys of an LP3952. Those that come in threes are for its R, G and B outputs."""

    TYPE: ClassVar[str] = "lp3952"
    OUTPUTS: ClassVar[tuple[str, ...]] = registers.OUTPUTS
    REGISTERS: ClassVar[RegisterMap] = registers.REGISTERS
    ADDRESSES: ClassVar[tuple[int, ...]] = (0x54, 0x55)
    EXTERNAL_PWM: ClassVar[Mapping[str, Field]] = registers.EXTERNAL_PWM
    OSCILLATOR_TOLERANCE: ClassVar[float] = 0.09
    ASE_USES: ClassVar[tuple[str, ...]] = ("audio", "none")

    ase: Literal["audio", "light", "temperature", "none"] = "none"
    mirror: Assumptions = Assumptions()
    rgb1_ballast: tuple[float, float, float] | None = None  # ohms; puts the bank in switch mode
    rgb2_ballast: tuple[float, float, float] | None = None
    led_volts: tuple[float, float, float] = (1.8, 2.7, 2.7)  # low for LEDs, so that currents come out high
    external_pwm: tuple[str, ...] = ()  # the outputs that the SYNC_PWM pin dims
    external_clock_mhz: float | None = None  # on that same pin

    @property
    def pattern_pace(self) -> float:
        """Like `pace`, for the pattern generator and the flash, which an external clock can time."""
        return _NOMINAL_CLOCK_MHZ / self.external_clock_mhz if self.external_clock_mhz else self.pace

    def is_switch(self, output: int) -> bool:
        return self._ballast(output) is not None

    def limit_ma(self, output: str) -> float:
        index = registers.OUTPUTS.index(output)
        if (ohms := self._ballast(index)) is None:
            return self.rgb_ma
        return 1000 * max(self.boost_volts - self.led_volts[index % 3], 0) / (max(ohms, 0) + _SWITCH_OHMS)

    def default_ma(self, output: str) -> float:
        return self.limit_ma(output)

    def leds(self, output: str) -> int:
        """How many LEDs each draw the output's current."""
        return 1

    def sinks(self, wish: Wish) -> tuple[Sink, ...]:
        """The RGB outputs of a wish's light."""
        indices = {name: registers.OUTPUTS.index(name) for name in wish.light.outputs}
        return tuple(
            Sink(
                index,
                (4,) if self.is_switch(index) else (1, 2, 3, 4),
                FULL * wish.full_ma / self.limit_ma(name),
            )
            for name, index in indices.items()
        )

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from self._ballast_faults()
        yield from self._pin_faults()

    def _ballast(self, output: int) -> float | None:
        bank = (self.rgb1_ballast, self.rgb2_ballast)[output // 3]
        return bank[output % 3] if bank else None

    def _ballast_faults(self) -> Iterator[str]:
        place = f"chips.{self.name}"
        if not all(0 < volts < self.boost_volts for volts in self.led_volts):
            yield f"{place}.led_volts: {list(self.led_volts)} is out of range; give volts below boost_volts"
            return
        for index, output in enumerate(registers.OUTPUTS):
            least = 1000 * (self.boost_volts - self.led_volts[index % 3]) / _MAX_SWITCH_MA - _SWITCH_OHMS
            if (ohms := self._ballast(index)) is not None and not max(least, 0) <= ohms <= 1e6:
                yield (
                    f"{place}.rgb{index // 3 + 1}_ballast: {ohms:g} is out of range for {output}; give ohms "
                    f"from {max(least, 0):.3g}, at which a switch carries its limit of {_MAX_SWITCH_MA:g} mA"
                )

    def _pin_faults(self) -> Iterator[str]:
        place, (slowest, fastest) = f"chips.{self.name}", _CLOCK_RANGE_MHZ
        if self.ase not in self.ASE_USES:
            yield f'{place}.ase: only an LP39542 can measure {self.ase}; use "audio" or "none"'
        for output in self.external_pwm:
            if output.lower() not in self.outputs:
                yield f"{place}.external_pwm: there is no output {quoted(output)}; {suggestion(output, self.outputs)}"
        if self.external_clock_mhz is not None and not slowest <= self.external_clock_mhz <= fastest:
            yield (
                f"{place}.external_clock_mhz: {self.external_clock_mhz:g} is out of range; give {slowest:g} to "
                f"{fastest:g} (the datasheet uses {_NOMINAL_CLOCK_MHZ:g})"
            )
        if self.external_clock_mhz is not None and self.external_pwm:
            yield f"{place}.external_pwm: SYNC_PWM already carries external_clock_mhz; remove one of the two"
