"""What the LP3952, LP39542 and LP55281 share: the boost converter, its budget, and the two resistors.

TI LP55281 datasheet, 7.3.1 "Magnetic Boost DC-DC Converter" and 7.4.1 "Modes Of Operation". The other two
datasheets give the same figures.
"""

import math
from collections.abc import Iterator, Mapping
from typing import ClassVar, Literal

from lumen.chips.chip import Chip

START_UP = 0.010  # seconds from NSTBY until the oscillator runs
BOOST_START_UP = 0.010  # seconds of soft start after that, during which every output is off
NRST_PULSE = 10e-6  # the shortest that resets the chip

BOOST_CODES = {
    4.0: 0x00,
    4.25: 0x01,
    4.4: 0x03,
    4.55: 0x07,
    4.7: 0x0F,
    4.85: 0x1F,
    5.0: 0x3F,
    5.15: 0x7F,
    5.3: 0xFF,
}
BOOST_VOLTS = {code: volts for volts, code in BOOST_CODES.items()}
FREQUENCY_CODES = {1.0: 0b001, 1.67: 0b011, 2.0: 0b111}  # by MHz at the nominal R_RT

NOMINAL_R_RT = 82_000
MAX_SINK_MA = 40.0
BATTERY_VOLTS = 3.6  # the datasheets' test condition
SCHOTTKY_VOLTS = 0.3  # lost on the way through a boost that is off, or set below its supply
EFFICIENCY = 0.85  # assumed; the datasheets give it only as a graph
USB_VOLTS = 5.0  # the supply that is reckoned with, for safety, where the board gives none

_VOLTS_TOLERANCE = 0.05  # the boost's, and assumed of a supply
_SINK_TOLERANCE = 0.06  # 5 % for the sink and 1 % for R_RGB
_SUPPLY_RANGES = {True: (2.7, 5.5), False: (2.7, 6.0)}  # by `boost`: the ratings of VDD, and of the outputs
_BOOST_KEYS = ("boost_volts", "boost_mhz")
_R_RT_RANGE = (41_000, 164_000)
_MAX_R_RGB = 1_000_000


def rated_load_ma(volts: float) -> float:
    """What the boost can deliver: 400 mA at 4 V and 300 mA at 5 V, and assumed to go on in a straight line."""
    return round(400 - 100 * (volts - 4), 6)


def battery_ma(load_ma: float, volts: float, supply_volts: float = BATTERY_VOLTS) -> float:
    """What a load on the boost draws from the battery."""
    return load_ma * max(volts / (supply_volts * EFFICIENCY), 1)


class BoostChip(Chip, frozen=True, kw_only=True):
    """The board keys of a chip with a boost converter. Resistors are in ohms.

    `supply_volts` feeds the boost or, with `boost` false, the LEDs themselves.
    """

    PINS: ClassVar[Mapping[str, Literal["high", "low", "interrupt"]]] = {"nrst_pin": "high"}
    MIRROR_OHMS: ClassVar[float] = 50  # inside the chip, in series with R_RGB

    r_rgb: float = 5600
    r_rt: float = NOMINAL_R_RT
    nrst_pin: str | None = None
    boost_volts: float = 5.0
    boost_mhz: float = 2.0
    autoload: bool = True
    budget_ma: float | None = None
    boost: bool = True
    supply_volts: float | None = None

    @property
    def rgb_ma(self) -> float:
        """I_MAX: the full scale of an RGB output."""
        return 100 * 1230 / (self.r_rgb + self.MIRROR_OHMS)

    @property
    def pace(self) -> float:
        """How long the chip's times last, as a multiple of the datasheet's. Assumed to follow R_RT."""
        return self.r_rt / NOMINAL_R_RT

    @property
    def stretch(self) -> float:
        """By how much its slowest oscillator draws those times out, as a ratio."""
        return 1 / (1 - self.OSCILLATOR_TOLERANCE)

    @property
    def rail_volts(self) -> float:
        """What the LEDs hang on. A boost cannot go below its supply."""
        if not self.boost:
            return self.supply_volts or USB_VOLTS
        return max(self.boost_volts, (self.supply_volts or 0) - SCHOTTKY_VOLTS)

    @property
    def highest_rail_volts(self) -> float:
        """The same at the end of every tolerance, and on a USB supply unless the board names another."""
        supply = (self.supply_volts or USB_VOLTS) * (1 + _VOLTS_TOLERANCE)
        return (
            max(self.boost_volts * (1 + _VOLTS_TOLERANCE), supply - SCHOTTKY_VOLTS) if self.boost else supply
        )

    @property
    def boost_code(self) -> int:
        return BOOST_CODES[self.boost_volts]

    @property
    def frequency_code(self) -> int:
        return FREQUENCY_CODES[self.boost_mhz]

    @property
    def load_limit_ma(self) -> float:
        """The budget: the most that all outputs may draw together."""
        if self.budget_ma is not None:
            return self.budget_ma
        if self.boost:
            return rated_load_ma(self.boost_volts)
        return sum(self.limit_ma(output) * self.leds(output) for output in self.outputs)

    def leds(self, output: str) -> int:
        """How many LEDs each draw the output's current."""
        return 1

    def drawn_ma(self, load_ma: float) -> float:
        """What LEDs that carry `load_ma` take from the supply."""
        return (
            battery_ma(load_ma, self.boost_volts, self.supply_volts or BATTERY_VOLTS)
            if self.boost
            else load_ma
        )

    def faults(self) -> Iterator[str]:
        place, least = f"chips.{self.name}", 100 * 1230 / MAX_SINK_MA - self.MIRROR_OHMS
        if not least <= self.r_rgb <= _MAX_R_RGB:
            yield (
                f"{place}.r_rgb: {self.r_rgb:g} is out of range; give ohms from {least:g}, "
                f"at which an output sinks its limit of {MAX_SINK_MA:g} mA, to {_MAX_R_RGB}"
            )
        if not _R_RT_RANGE[0] <= self.r_rt <= _R_RT_RANGE[1]:
            yield (
                f"{place}.r_rt: {self.r_rt:g} is out of range; give ohms from {_R_RT_RANGE[0]} to "
                f"{_R_RT_RANGE[1]} (the datasheet uses {NOMINAL_R_RT})"
            )
        yield from self._choice_faults("boost_volts", BOOST_CODES)
        yield from self._choice_faults("boost_mhz", FREQUENCY_CODES)
        lowest, highest = _SUPPLY_RANGES[self.boost]
        if self.supply_volts is not None and not lowest <= self.supply_volts <= highest:
            yield f"{place}.supply_volts: {self.supply_volts:g} is out of range; give {lowest:g} to {highest:g}"
        yield from self._budget_faults()

    def warnings(self) -> Iterator[str]:
        place = f"chips.{self.name}"
        if (most_ma := self.rgb_ma * (1 + _SINK_TOLERANCE)) > MAX_SINK_MA:
            ohms = (self.r_rgb + self.MIRROR_OHMS) * most_ma / MAX_SINK_MA - self.MIRROR_OHMS
            yield (
                f"{place}.r_rgb: with the tolerances an output may sink {most_ma:.1f} mA, and it is rated for "
                f"{MAX_SINK_MA:g} mA; fit at least {math.ceil(ohms)} ohms"
            )
        for key in () if self.boost else _BOOST_KEYS:
            if getattr(self, key) != getattr(BoostChip(name=self.name), key):
                yield f"{place}.{key}: has no effect with boost = false; the LEDs' voltage is supply_volts"

    def _budget_faults(self) -> Iterator[str]:
        if self.budget_ma is None:
            return
        fault = f"chips.{self.name}.budget_ma: {self.budget_ma:g} is out of range; give more than 0"
        if not self.boost and not 0 < self.budget_ma < math.inf:
            yield f"{fault}: the mA that the LEDs' supply can deliver"
        rated_ma = rated_load_ma(self.boost_volts)
        if self.boost and self.boost_volts in BOOST_CODES and not 0 < self.budget_ma <= rated_ma:
            yield f"{fault}, and at most the {rated_ma:g} mA that the boost delivers at {self.boost_volts:g} V"

    def _choice_faults(self, key: str, codes: Mapping[float, int]) -> Iterator[str]:
        if (value := getattr(self, key)) not in codes:
            choices = ", ".join(f"{choice:g}" for choice in codes)
            yield f"chips.{self.name}.{key}: the chip has no setting for {value:g}; choose from {choices}"
