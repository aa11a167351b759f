"""An LP39542 as the board file describes it: its keys, their limits, and what follows from them."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

from lumen.bus.registers import Field, RegisterMap
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.lp39542 import registers
from lumen.chips.lp39542.calibration import EXAMPLE_LUX, EXAMPLE_THERMISTOR, Points, calibration_faults
from lumen.chips.lp39542.flash_spec import FlashSpec

WHITE_OUTPUTS = (*registers.BANKS, "flash")
_QUANTITIES = {"light": "lux", "temperature": "temperature"}
_RANGES = {"r_thermistor": (1, 1e9, "ohms"), "adc_interval": (0.01, 3600, "seconds")}


class LP39542Spec(FlashSpec, frozen=True, kw_only=True):
    """The board keys of an LP39542. Times are seconds."""

    TYPE: ClassVar[str] = "lp39542"
    OUTPUTS: ClassVar[tuple[str, ...]] = (*LP3952Spec.OUTPUTS, *WHITE_OUTPUTS)
    REGISTERS: ClassVar[RegisterMap] = registers.REGISTERS
    PINS: ClassVar[Mapping[str, Literal["high", "low", "interrupt"]]] = {
        **LP3952Spec.PINS,
        "flash_en_pin": "low",
    }
    EXTERNAL_PWM: ClassVar[Mapping[str, Field]] = registers.EXTERNAL_PWM
    BURNING_OUTPUTS: ClassVar[tuple[str, ...]] = ("flash",)
    ASE_USES: ClassVar[tuple[str, ...]] = (*LP3952Spec.ASE_USES, *_QUANTITIES)

    large_display: bool = False  # all six white LEDs follow wled1_4

    adc_average: bool = True
    adc_interval: float = 0.5
    adc_volts: tuple[float, float] = (0.0, 2.8)  # at codes 0 and 255, when measuring temperature
    lux_points: Points = EXAMPLE_LUX  # (ADC code, lux)
    thermistor: Points = EXAMPLE_THERMISTOR  # (°C, ohms), from ASE to ground
    r_thermistor: float = 1e6  # from VDDA to ASE

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(name for name in self.OUTPUTS if name != "wled5_6" or not self.large_display)

    def limit_ma(self, output: str) -> float:
        if output == "flash":
            return self.flash_ma
        return (
            registers.WLED_TOP * registers.WLED_STEP_MA
            if output in WHITE_OUTPUTS
            else super().limit_ma(output)
        )

    def default_ma(self, output: str) -> float:
        return 5.0 if output in registers.BANKS else self.limit_ma(output)

    def leds(self, output: str) -> int:
        return {"wled1_4": 6 if self.large_display else 4, "wled5_6": 2}.get(output, 1)

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        yield from self._range_faults(_RANGES)
        yield from (f"chips.{self.name}.{fault}" for fault in calibration_faults(self))
        for light in self.lights:
            if len(light.outputs) > 1 and (white := set(WHITE_OUTPUTS) & set(light.outputs)):
                yield f"lights.{light.name}.outputs: {min(white)} cannot be part of a colour; give it its own light"

    def sensors(self) -> Mapping[str, float]:
        interval = max(self.adc_interval, registers.ADC_SECONDS[self.adc_average] * self.pace)
        return {_QUANTITIES[self.ase]: interval} if self.ase in _QUANTITIES else {}
