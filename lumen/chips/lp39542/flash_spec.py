"""The board keys of the LP39542's flash (TI LP39542 datasheet, "Single High Current Driver"), and their limits."""

import math
from collections.abc import Iterator, Mapping

from lumen.chips.hazard import PATIENCE
from lumen.chips.lp3952.parts import SLOW_CLOCK
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.lp39542 import registers as r

_MIRROR_MV, _INNER_OHMS = 300 * 1230, 50
_ABSOLUTE_MAX_MA = 400
_ACCURACY = 0.10  # of the driver, over the whole range of temperature
_RESISTOR_TOLERANCE = 0.01  # as the datasheet advises
_CUT_OFF_WITHIN = 1.1 * PATIENCE  # seconds for which a torch may burn on when the bus or the host has failed

# The least and the most for each key, and its unit.
_RANGES = {
    "r_flash": (873, 1e6, "ohms"),  # at the least, the driver's 400 mA
    "flash_cooldown": (0.1, 3600, "seconds"),
    "torch_limit": (1.2, 3600, "seconds"),
    "torch_cooldown": (0.1, 3600, "seconds"),
    "torch_ma": (0, _ABSOLUTE_MAX_MA, "mA"),
    "heat_ma": (1, _ABSOLUTE_MAX_MA, "mA"),
    "heat_window": (10, 3600, "seconds"),
}


class FlashSpec(LP3952Spec, frozen=True, kw_only=True):
    """Times are seconds, and charges mA·s."""

    r_flash: float = 1200
    flash_en_pin: str | None = None
    flash_cooldown: float = 1.0  # dark after each pulse
    torch_limit: float = 60.0  # lit at a stretch
    torch_cooldown: float = 30.0  # dark after that
    torch_ma: float | None = None  # the most that is not a pulse; half of the full current unless given
    heat_ma: float | None = None  # the most on average; a third of the full current unless given
    heat_window: float = 300.0  # over which that average is taken
    camera_strobe: bool = False  # a camera's strobe line drives FLASH_EN
    strobe_length: float | None = None  # one of the chip's three; otherwise as long as the line is high

    @property
    def flash_ma(self) -> float:
        """The full current, I_MAX."""
        return _MIRROR_MV / (max(self.r_flash, 0) + _INNER_OHMS)

    @property
    def flash_step_ma(self) -> float:
        return self.flash_ma / r.FLASH_TOP

    @property
    def most_torch_ma(self) -> float:
        return self.flash_ma / 2 if self.torch_ma is None else min(self.torch_ma, self.flash_ma)

    @property
    def average_ma(self) -> float:
        return self.flash_ma / 3 if self.heat_ma is None else self.heat_ma

    @property
    def heat_budget(self) -> float:
        """The charge that the flash is given in any `heat_window`. The rest is in reserve for a late cut-off."""
        return self.average_ma * self.heat_window - self.most_torch_ma * _CUT_OFF_WITHIN

    @property
    def pulse_lengths(self) -> list[float]:
        """Those that the chip can time, by FL_T."""
        return [seconds * self.pattern_pace for seconds in r.FLASH_SECONDS]

    def nearest_fl_t(self, seconds: float) -> int:
        return min(range(len(r.FLASH_SECONDS)), key=lambda fl_t: abs(self.pulse_lengths[fl_t] - seconds))

    @property
    def torch_fl_t(self) -> int:
        """How a pulse is timed that FLASH_EN fires while the torch is lit."""
        return r.PIN_TIMED if self.strobe_length is None else self.nearest_fl_t(self.strobe_length)

    def longest_pulse(self, fl_t: int) -> float:
        """The time after which the chip has ended a pulse, whichever clock times it and however slow that is."""
        seconds = r.SAFETY_SECONDS if fl_t == r.PIN_TIMED else r.FLASH_SECONDS[fl_t]
        return seconds * max(self.pace, self.pattern_pace) * SLOW_CLOCK

    @property
    def longest_strobe(self) -> float:
        return self.longest_pulse(self.torch_fl_t) if self.camera_strobe else 0.0

    @property
    def strobe_charge(self) -> float:
        """The most that the camera can take, unseen, each time that the torch is lit."""
        return self.flash_ma * self.longest_strobe

    def faults(self) -> Iterator[str]:
        yield from (others := list(super().faults()))
        yield from (ranges := list(self._range_faults(_RANGES)))
        for light in self.lights:
            if "flash" in light.outputs and light.on_exit == "keep":
                yield f'lights.{light.name}.on_exit: nothing would limit a torch that is kept; use "off"'
        if not (others or ranges):  # these work with the values
            yield from self._strobe_length_faults()
            yield from self._camera_faults() if self.camera_strobe else ()
            yield from self._heat_faults()

    def warnings(self) -> Iterator[str]:
        yield from super().warnings()
        place, most_mv, share = f"chips.{self.name}", _MIRROR_MV * (1 + _ACCURACY), 1 - _RESISTOR_TOLERANCE
        if (worst_ma := most_mv / (self.r_flash * share + _INNER_OHMS)) > _ABSOLUTE_MAX_MA:
            least = math.ceil((most_mv / _ABSOLUTE_MAX_MA - _INNER_OHMS) / share)
            yield (
                f"{place}.r_flash: {self.r_flash:g} ohms can give {worst_ma:.0f} mA, with the driver 10 % high and "
                f"a 1 % resistor, and the absolute maximum is {_ABSOLUTE_MAX_MA} mA; use {least} ohms or more"
            )
        if 0 < self.most_torch_ma < self.flash_step_ma:
            yield (
                f"{place}.torch_ma: {self.most_torch_ma:g} is below the torch's lowest step, so it stays dark; "
                f"give at least {math.ceil(self.flash_step_ma)}, or 0 to say that there is to be no torch"
            )

    def _range_faults(self, ranges: Mapping[str, tuple[float, float, str]]) -> Iterator[str]:
        for key, (least, most, unit) in ranges.items():
            if (value := getattr(self, key)) is not None and not least <= value <= most:
                yield f"chips.{self.name}.{key}: {value:g} is out of range; give {unit} from {least:g} to {most:.0f}"

    def _heat_faults(self) -> Iterator[str]:
        least_ma = 2 * (self.most_torch_ma * _CUT_OFF_WITHIN + self.strobe_charge) / self.heat_window
        if self.average_ma < least_ma:
            yield (
                f"chips.{self.name}.heat_ma: {self.average_ma:.3g} mA over {self.heat_window:g} s leaves no room for "
                f"the time that putting the flash out may take; give at least {math.ceil(least_ma)}, or a longer "
                "heat_window"
            )

    def _strobe_length_faults(self) -> Iterator[str]:
        place, wanted = f"chips.{self.name}.strobe_length", self.strobe_length
        if wanted is not None and not self.camera_strobe:
            yield f"{place}: it times a camera's pulses; add camera_strobe = true, or remove it"
        elif wanted is not None and not math.isclose(
            wanted, self.pulse_lengths[self.torch_fl_t], rel_tol=0.05
        ):
            choices = ", ".join(f"{length:.3g}" for length in self.pulse_lengths)
            yield f"{place}: the chip has no setting for {wanted:g}; choose from {choices}, or leave it out"

    def _camera_faults(self) -> Iterator[str]:
        place, fires = f"chips.{self.name}", f"a camera's strobe fires the full {self.flash_ma:.1f} mA"
        for light in self.lights:
            if "flash" in light.outputs and light.max_ma < self.flash_ma - 1e-6:
                yield f"lights.{light.name}.max_ma: {fires}; remove max_ma, and set the current with r_flash"
        if self.load_limit_ma < self.flash_ma:
            yield f"{place}.camera_strobe: {fires}, above the budget of {self.load_limit_ma:g} mA; raise r_flash"
        if self.most_torch_ma < self.flash_step_ma:
            yield (
                f"{place}.torch_ma: an armed flash is lit at a quarter of full current or more; "
                f"give at least {math.ceil(self.flash_step_ma)}"
            )
