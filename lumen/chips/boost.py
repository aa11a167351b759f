"""What the LP3952, LP39542 and LP55281 share: the boost converter, its budget, and the two resistors.

TI LP55281 datasheet, 7.3.1 "Magnetic Boost DC-DC Converter" and 7.4.1 "Modes Of Operation". The other two
datasheets give the same figures.
"""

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
EFFICIENCY = 0.85  # assumed; the datasheets give it only as a graph

_R_RT_RANGE = (41_000, 164_000)
_MAX_R_RGB = 1_000_000


def rated_load_ma(volts: float) -> float:
    """What the boost can deliver: 400 mA at 4 V and 300 mA at 5 V, and assumed to go on in a straight line."""
    return round(400 - 100 * (volts - 4), 6)


def battery_ma(load_ma: float, volts: float) -> float:
    """What a load on the boost draws from the battery."""
    return load_ma * volts / (BATTERY_VOLTS * EFFICIENCY)


class BoostChip(Chip, frozen=True, kw_only=True):
    """The board keys of a chip with a boost converter. Resistors are in ohms."""

    PINS: ClassVar[Mapping[str, Literal["high", "low", "interrupt"]]] = {"nrst_pin": "high"}
    MIRROR_OHMS: ClassVar[float] = 50  # inside the chip, in series with R_RGB

    r_rgb: float = 5600
    r_rt: float = NOMINAL_R_RT
    nrst_pin: str | None = None
    boost_volts: float = 5.0
    boost_mhz: float = 2.0
    autoload: bool = True
    budget_ma: float | None = None

    @property
    def rgb_ma(self) -> float:
        """I_MAX: the full scale of an RGB output."""
        return 100 * 1230 / (self.r_rgb + self.MIRROR_OHMS)

    @property
    def pace(self) -> float:
        """How long the chip's times last, as a multiple of the datasheet's. Assumed to follow R_RT."""
        return self.r_rt / NOMINAL_R_RT

    @property
    def boost_code(self) -> int:
        return BOOST_CODES[self.boost_volts]

    @property
    def frequency_code(self) -> int:
        return FREQUENCY_CODES[self.boost_mhz]

    @property
    def load_limit_ma(self) -> float:
        """The budget: the most that all outputs may draw together."""
        return rated_load_ma(self.boost_volts) if self.budget_ma is None else self.budget_ma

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
        if self.boost_volts in BOOST_CODES and not 0 < self.load_limit_ma <= rated_load_ma(self.boost_volts):
            yield (
                f"{place}.budget_ma: {self.budget_ma:g} is out of range; give more than 0, and at most the "
                f"{rated_load_ma(self.boost_volts):g} mA that the boost delivers at {self.boost_volts:g} V"
            )

    def _choice_faults(self, key: str, codes: Mapping[float, int]) -> Iterator[str]:
        if (value := getattr(self, key)) not in codes:
            choices = ", ".join(f"{choice:g}" for choice in codes)
            yield f"chips.{self.name}.{key}: the chip has no setting for {value:g}; choose from {choices}"
