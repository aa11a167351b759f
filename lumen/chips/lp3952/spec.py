"""An LP3952 as the board file describes it: its keys, their limits, and what follows from them."""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

from lumen.bus.registers import Field, RegisterMap
from lumen.chips.boost import USB_VOLTS, BoostChip
from lumen.chips.lp3952 import ballast, registers
from lumen.dsp.mirror.assumptions import Assumptions
from lumen.errors import quoted, suggestion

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
    READINGS: ClassVar[Mapping[str, str]] = {
        "dark_when_stopped": "Is an output dark while its switch is on and the pattern generator is stopped?"
    }

    ase: Literal["audio", "light", "temperature", "none"] = "none"
    mirror: Assumptions = Assumptions()
    rgb1_ballast: tuple[float, float, float] | None = None  # ohms; puts the bank in switch mode
    rgb2_ballast: tuple[float, float, float] | None = None
    led_volts: tuple[float, float, float] = (1.8, 2.7, 2.7)  # low for LEDs, so that currents come out high
    external_pwm: tuple[str, ...] = ()  # the outputs that the SYNC_PWM pin dims
    external_clock_mhz: float | None = None  # on that same pin, which only an LP39542 can take a clock from
    dark_when_stopped: bool = False

    @property
    def clock_mhz(self) -> float | None:
        """The external clock, if there is one and this part can use it."""
        return self.external_clock_mhz if "PWM_SYNC" in self.REGISTERS.fields else None

    @property
    def pattern_pace(self) -> float:
        """Like `pace`, for the pattern generator and the flash, which an external clock can time."""
        return _NOMINAL_CLOCK_MHZ / self.clock_mhz if self.clock_mhz else self.pace

    @property
    def pattern_stretch(self) -> float:
        """Like `stretch`, for the same two. An external clock is taken to be exact."""
        return 1.0 if self.clock_mhz else self.stretch

    def is_switch(self, output: int) -> bool:
        return self._ballast(output) is not None

    def limit_ma(self, output: str) -> float:
        index = registers.OUTPUTS.index(output)
        if (ohms := self._ballast(index)) is None:
            return self.rgb_ma
        return ballast.typical_ma(self.rail_volts - self.led_volts[index % 3], ohms)

    def default_ma(self, output: str) -> float:
        return self.limit_ma(output)

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from self._ballast_faults()
        yield from self._pin_faults()

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        yield from self._ballast_warnings()
        if self.external_clock_mhz and not self.clock_mhz:
            yield (
                f"chips.{self.name}.external_clock_mhz: is ignored, as only an LP39542 can take a clock; remove it, "
                "and tie the PWM pin to ground"
            )

    def _ballast(self, output: int) -> float | None:
        bank = (self.rgb1_ballast, self.rgb2_ballast)[output // 3]
        return bank[output % 3] if bank else None

    def _ballast_faults(self) -> Iterator[str]:
        place = f"chips.{self.name}"
        # Only ballast makes use of them, and an outside supply may well lie below the defaults.
        needed = self.boost or self.rgb1_ballast or self.rgb2_ballast
        if needed and not all(0 < volts < self.rail_volts for volts in self.led_volts):
            rail = "boost_volts" if self.boost else "supply_volts"
            yield f"{place}.led_volts: {list(self.led_volts)} is out of range; give volts below {rail}"
            return
        for index, output in enumerate(registers.OUTPUTS):
            least = ballast.least_ohms(self.rail_volts - self.led_volts[index % 3])
            if (ohms := self._ballast(index)) is not None and not least <= ohms <= 1e6:
                yield (
                    f"{place}.rgb{index // 3 + 1}_ballast: {ohms:g} is out of range for {output}; give ohms "
                    f"from {least:.3g}, at which a switch carries its limit of {ballast.RATED_MA:g} mA"
                )

    def _ballast_warnings(self) -> Iterator[str]:
        rail, unknown_supply = self.highest_rail_volts, self.supply_volts is None
        for index, output in enumerate(registers.OUTPUTS):
            volts, ohms = rail - self.led_volts[index % 3], self._ballast(index)
            if ohms is None or (most_ma := ballast.highest_ma(volts, ohms)) <= ballast.RATED_MA:
                continue
            yield (
                f"chips.{self.name}.rgb{index // 3 + 1}_ballast: with the tolerances"
                f"{f' and a {USB_VOLTS:g} V supply' * unknown_supply} the LEDs get {rail:.2f} V, and {output} "
                f"{most_ma:.0f} mA, against a rating of {ballast.RATED_MA:g} mA and an absolute maximum of "
                f"{ballast.ABSOLUTE_MAX_MA:g} mA; fit at least {math.ceil(ballast.safe_ohms(volts))} ohms"
                f"{', or give supply_volts' * unknown_supply}"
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
