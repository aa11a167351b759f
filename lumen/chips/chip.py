"""A chip as a board describes it. A subclass for each part ties its compiler, driver and simulator together."""

from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, Literal

import msgspec

from lumen.bus.registers import RegisterMap
from lumen.bus.transfers import Bus
from lumen.chips.driver import Driver, Hookup
from lumen.chips.plan import Plan, Wish
from lumen.chips.simulator import Bench, Simulator
from lumen.chips.wiring import Wiring


class Chip(msgspec.Struct, frozen=True, kw_only=True, cache_hash=True, forbid_unknown_fields=True):
    """Pure, hashable data. A subclass's own fields are the keys of its table in the board file."""

    TYPE: ClassVar[str]  # as in the board file, such as "lp5521"
    OUTPUTS: ClassVar[tuple[str, ...]]
    REGISTERS: ClassVar[RegisterMap]
    BUSES: ClassVar[tuple[str, ...]] = ("i2c",)
    ADDRESSES: ClassVar[tuple[int, ...]] = ()  # 7-bit; the first is the default
    # The fields that name a GPIO line: an output, with its resting level, or an interrupt input.
    PINS: ClassVar[Mapping[str, Literal["high", "low", "interrupt"]]] = {}

    name: str
    bus: str = "sim"
    address: int = 0
    lights: tuple[Wiring, ...] = ()

    def __str__(self) -> str:
        address = f", {self.address:#04x}" if self.address else ""
        return f"{self.name} ({self.TYPE.upper()}, {self.bus}{address})"

    @property
    def outputs(self) -> tuple[str, ...]:
        """The outputs of this very chip, in the order in which its simulator gives their currents."""
        return self.OUTPUTS

    def limit_ma(self, output: str) -> float:
        """The most that `output` can give, as this chip is wired."""
        raise NotImplementedError

    def default_ma(self, output: str) -> float:
        """A light's `max_ma` when the board gives none."""
        return min(5.0, self.limit_ma(output))

    def faults(self) -> Iterator[str]:
        """What is wrong with the settings and lights beyond their types, each as `place: problem; remedy`."""
        return iter(())

    def sensors(self) -> Mapping[str, float]:
        """What its driver can `sense` ("lux", "temperature"), with the seconds between readings."""
        return {}

    def sync_line(self) -> str | None:
        """The name of the wire, if any, over which it synchronises its loops with other chips."""
        return None

    def compile(self, wishes: Sequence[Wish]) -> Plan:
        """Plan `wishes`, which come highest priority first. A light with no wish is dark.

        Pure, and safe to call from any thread. Raises `InputError` only if a wish forces an engine that cannot
        show it at all.
        """
        raise NotImplementedError

    def driver(self, hookup: Hookup) -> Driver:
        raise NotImplementedError

    def simulator(self, bench: Bench) -> Simulator:
        raise NotImplementedError

    def own_bus(self) -> Bus | None:
        """The real bus of a chip that is on neither I2C nor SPI."""
        return None
