"""An LP55281 as the board file describes it: its keys, their limits, and what follows from them."""

from typing import ClassVar, Literal

from lumen.bus.registers import RegisterMap
from lumen.chips.boost import BoostChip
from lumen.chips.lp55281 import registers
from lumen.dsp.mirror import Assumptions


class LP55281Spec(BoostChip, frozen=True, kw_only=True):
    """`audio` says which of the two audio inputs are wired; true means both."""

    TYPE: ClassVar[str] = "lp55281"
    OUTPUTS: ClassVar[tuple[str, ...]] = registers.OUTPUTS
    REGISTERS: ClassVar[RegisterMap] = registers.REGISTERS
    BUSES: ClassVar[tuple[str, ...]] = ("i2c", "spi")
    ADDRESSES: ClassVar[tuple[int, ...]] = (0x4C, 0x4D)
    OSCILLATOR_TOLERANCE: ClassVar[float] = 0.10  # 7 % at 25 °C
    MIRROR_OHMS: ClassVar[float] = 0

    r_rgb: float = 8200
    autoload: bool = False
    pwm_khz: Literal[10, 20, 40] = 10
    audio: bool | tuple[Literal["ase1", "ase2"], ...] = False
    mirror: Assumptions = Assumptions()

    @property
    def audio_inputs(self) -> int:
        """How many of the two inputs carry audio."""
        return 2 * self.audio if isinstance(self.audio, bool) else len(set(self.audio))

    def limit_ma(self, output: str) -> float:
        return registers.ALED_MA if output == "aled" else self.rgb_ma

    def default_ma(self, output: str) -> float:
        return super().default_ma(output) if output == "aled" else self.rgb_ma
