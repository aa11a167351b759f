"""A chip as a board describes it. A subclass for each part ties its compiler, driver and simulator together."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, ClassVar, Literal

import msgspec

from lumen.bus.pace import i2c_byte_seconds
from lumen.bus.registers import RegisterMap
from lumen.bus.transfers import Bus
from lumen.chips.driver import Driver, Hookup
from lumen.chips.experiments import Experiment
from lumen.chips.plan import Plan, Wish
from lumen.chips.simulator import Bench, Simulator
from lumen.chips.wiring import Role, Wiring


class Chip(msgspec.Struct, frozen=True, kw_only=True, cache_hash=True, forbid_unknown_fields=True):
    """Pure, hashable data. A subclass's own fields are the keys of its table in the board file."""

    TYPE: ClassVar[str]  # as in the board file, such as "lp5521"
    OUTPUTS: ClassVar[tuple[str, ...]]
    REGISTERS: ClassVar[RegisterMap]
    BUSES: ClassVar[tuple[str, ...]] = ("i2c",)
    ADDRESSES: ClassVar[tuple[int, ...]] = ()  # 7-bit; the first is the default
    # The fields that name a GPIO line: an output, with the level at which lumen takes it over, or an input.
    PINS: ClassVar[Mapping[str, Literal["high", "low", "interrupt"]]] = {}
    # Questions that its datasheet leaves open, by name; yes is the convenient answer. Each is a switch of its
    # simulator, and a field, false by default, which lets the driver rely on that answer.
    READINGS: ClassVar[Mapping[str, str]] = {}
    OSCILLATOR_TOLERANCE: ClassVar[float] = 0.0  # either way, over the whole range of temperature
    BURNING_OUTPUTS: ClassVar[tuple[str, ...]] = ()  # those whose LED overheats if it is left on

    name: str
    bus: str = "sim"
    address: int = 0
    bus_khz: Annotated[float, msgspec.Meta(ge=1, le=400)] | None = None  # of I2C, until lumen has measured it
    lights: tuple[Wiring, ...] = ()

    def __str__(self) -> str:
        address = f", {self.address:#04x}" if self.address else ""
        return f"{self.name} ({self.TYPE.upper()}, {self.bus}{address})"

    @property
    def outputs(self) -> tuple[str, ...]:
        """The outputs of this very chip, in the order in which its simulator gives their currents."""
        return self.OUTPUTS

    @property
    def byte_seconds(self) -> float:
        """What a byte on its bus is expected to take."""
        return i2c_byte_seconds(self.bus_khz or 400)

    @property
    def burns(self) -> bool:
        """Whether it has a light that must not be left on, and so is the first to be put out."""
        return any(output in self.BURNING_OUTPUTS for light in self.lights for output in light.outputs)

    def limit_ma(self, output: str) -> float:
        """The most that `output` can give, as this chip is wired."""
        raise NotImplementedError

    def default_ma(self, output: str) -> float:
        """A light's `max_ma` when the board gives none."""
        return min(5.0, self.limit_ma(output))

    def role_of(self, output: str) -> Role | None:
        """The role of a light on `output` when the board gives none, if the chip knows better than its name does."""
        return None

    def faults(self) -> Iterator[str]:
        """What is wrong with the settings and lights beyond their types, each as `place: problem; remedy`."""
        return iter(())

    def warnings(self) -> Iterator[str]:
        """What is allowed, but risky or without effect, in the form of `faults`. Only asked of a chip with none."""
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

    def experiments(self) -> Sequence[Experiment]:
        """What `lumen bringup` can find out about this part, beyond what it asks of every chip."""
        return ()

    def own_bus(self) -> Bus | None:
        """The real bus of a chip that is on neither I2C nor SPI."""
        return None
