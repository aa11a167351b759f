"""The LP55281: four RGB sets and one LED that can follow music, on I2C or SPI."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, ClassVar, Literal

from lumen.bus.registers import RegisterMap
from lumen.chips import Bench, Hookup, Plan, Wish
from lumen.chips.boost import BoostChip
from lumen.chips.lp55281 import registers
from lumen.dsp.mirror import Assumptions

if TYPE_CHECKING:
    from lumen.chips.lp55281.driver import LP55281Driver
    from lumen.chips.lp55281.simulator import LP55281Simulator

__all__ = ["LP55281"]


class LP55281(BoostChip, frozen=True, kw_only=True):
    """`audio` says which of the two audio inputs are wired; true means both."""

    TYPE: ClassVar[str] = "lp55281"
    OUTPUTS: ClassVar[tuple[str, ...]] = registers.OUTPUTS
    REGISTERS: ClassVar[RegisterMap] = registers.REGISTERS
    BUSES: ClassVar[tuple[str, ...]] = ("i2c", "spi")
    ADDRESSES: ClassVar[tuple[int, ...]] = (0x4C, 0x4D)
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

    def compile(self, wishes: Sequence[Wish]) -> Plan:
        from lumen.chips.lp55281.compiler import compile_wishes

        return compile_wishes(self, wishes)

    def driver(self, hookup: Hookup) -> "LP55281Driver":
        from lumen.chips.lp55281.driver import LP55281Driver

        return LP55281Driver(self, hookup)

    def simulator(self, bench: Bench) -> "LP55281Simulator":
        from lumen.chips.lp55281.simulator import LP55281Simulator

        return LP55281Simulator(self, bench)
