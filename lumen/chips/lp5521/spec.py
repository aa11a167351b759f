"""An LP5521 as the board file describes it: its keys, their limits, and what follows from them."""

from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

from lumen.bus.registers import RegisterMap
from lumen.chips.chip import Chip
from lumen.chips.lp5521 import registers
from lumen.chips.lp5521.currents import MAX_MA, STEP_MA


class LP5521Spec(Chip, frozen=True, kw_only=True):
    """Its fields are the keys of its table in the board file."""

    TYPE: ClassVar[str] = "lp5521"
    OUTPUTS: ClassVar[tuple[str, ...]] = ("r", "g", "b")
    REGISTERS: ClassVar[RegisterMap] = registers.REGISTERS
    ADDRESSES: ClassVar[tuple[int, ...]] = (0x32, 0x33, 0x34, 0x35)
    PINS: ClassVar[Mapping[str, Literal["high", "low", "interrupt"]]] = {
        "en_pin": "high",
        "int_pin": "interrupt",
    }
    READINGS: ClassVar[Mapping[str, str]] = {
        "load_clears_counts": "Does loading an engine clear its loop counts and stored triggers?",
        "run_to_load": "May an engine go from run mode straight to load mode?",
        "partial_load": "Is program memory zero where it was not written, and may half a word be patched?",
    }
    OSCILLATOR_TOLERANCE: ClassVar[float] = registers.TOLERANCE

    address: int = 0x32
    en_pin: str | None = None
    int_pin: str | None = None
    trig: str | None = None  # a name for the wire on TRIG; chips that give the same name share it
    clock: Literal["internal", "external", "auto"] = "internal"
    charge_pump: Literal["auto", "off", "1x", "1.5x"] = "auto"
    r_to_battery: bool = False
    pwm_hz: Literal[256, 558] = 256
    power_save: bool = True
    int_as_gpo: bool = False
    load_clears_counts: bool = False
    run_to_load: bool = False
    partial_load: bool = False

    @property
    def config(self) -> int:
        """The CONFIG register for this board."""
        fields = {
            registers.PWM_HF: self.pwm_hz == 558,
            registers.PWRSAVE_EN: self.power_save,
            registers.CP_MODE: registers.PUMP_CODES[self.charge_pump],
            registers.R_TO_BATT: self.r_to_battery,
            registers.CLK_DET_EN: self.clock
            != "internal",  # without it, nothing shows that a clock is missing
            registers.INT_CLK_EN: self.clock == "internal",
        }
        return sum(field.into(0, value) for field, value in fields.items())

    def limit_ma(self, output: str) -> float:
        return MAX_MA

    def faults(self) -> Iterator[str]:
        place = f"chips.{self.name}"
        if self.int_pin and self.int_as_gpo:
            yield f"{place}.int_as_gpo: INT cannot be both an output and the int_pin; leave one of them out"
        if self.trig is not None and not self.trig.strip():
            yield f'{place}.trig: is empty; name the wire, as in trig = "sync", or leave it out'
        for light in self.lights:
            if light.max_ma < STEP_MA:
                yield (
                    f"lights.{light.name}.max_ma: is {light.max_ma:g}, but an LP5521 sets its current "
                    f"in steps of {STEP_MA} mA; give at least that"
                )
            if self.charge_pump == "off" and (light.outputs != ("r",) or not self.r_to_battery):
                yield (
                    f'{place}.charge_pump: "off" leaves {light.name} with no supply, as only r can run '
                    'from the battery (r_to_battery = true); use "1x" or "auto"'
                )

    def sync_line(self) -> str | None:
        return self.trig
