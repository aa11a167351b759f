"""A chip from outside the core: the LEDs that the kernel drives, in /sys/class/leds.

Each attribute file of each LED stands for a register that holds text. So the one driver runs on sysfs and on
the simulator, and shows in traces like any other. The parts are in `_linux_leds/`, and are imported on first use.
"""

from collections.abc import Iterator, Sequence
from typing import Annotated, ClassVar

from msgspec import Meta, Struct

from lumen import Plugin
from lumen.bus import RegisterMap, ThreadedBus
from lumen.chips import Bench, Chip, Driver, Hookup, Plan, Simulator, Wish

FILES = ("max_brightness", "brightness", "multi_index", "multi_intensity", "trigger", "pattern")


class Led(Struct, frozen=True, forbid_unknown_fields=True):
    """One LED. It is the output `OUTPUT` or, if multicolour, `OUTPUT_r`, `OUTPUT_g` and `OUTPUT_b`."""

    COLORS: ClassVar[tuple[str, ...]] = ("red", "green", "blue")  # as `multi_index` names them

    name: Annotated[str, Meta(pattern=r"^[^/.][^/]*$")]  # its folder
    output: str
    multicolor: bool = False
    max_brightness: Annotated[int, Meta(ge=1, le=65_535)] = 255
    pattern: bool = True  # whether to use the kernel's pattern trigger, if it has one
    full_ma: Annotated[float, Meta(gt=0)] = 5

    @property
    def outputs(self) -> tuple[str, ...]:
        name = self.output.lower()
        return tuple(f"{name}_{color[0]}" for color in self.COLORS) if self.multicolor else (name,)


class KernelLeds(Chip, frozen=True, kw_only=True):
    TYPE: ClassVar[str] = "linux-leds"
    BUSES: ClassVar[tuple[str, ...]] = ("sysfs",)
    REGISTERS: ClassVar[RegisterMap] = RegisterMap({}, block=32)

    root: str = "/sys/class/leds"
    leds: tuple[Led, ...] = ()
    tick_hz: Annotated[int, Meta(ge=24, le=1000)] | None = None  # CONFIG_HZ, if the kernel is not to be asked

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(output for led in self.leds for output in led.outputs)

    @property
    def byte_seconds(self) -> float:
        """A file is copied to the kernel, and crosses no wire. The figure is an assumption."""
        return 1e-6

    def led_of(self, output: str) -> Led:
        return next(led for led in self.leds if output in led.outputs)

    def register(self, led: Led, file: str) -> int:
        return self.leds.index(led) * len(FILES) + FILES.index(file)

    def file_at(self, register: int) -> tuple[Led, str]:
        return self.leds[register // len(FILES)], FILES[register % len(FILES)]

    def limit_ma(self, output: str) -> float:
        return self.led_of(output).full_ma

    def default_ma(self, output: str) -> float:
        return self.limit_ma(output)

    def faults(self) -> Iterator[str]:
        names = {led.name for led in self.leds}
        if len(set(self.outputs)) < len(self.outputs) or len(names) < len(self.leds):
            yield f"chips.{self.name}.leds: two have one name or one output; give each its own"

    def compile(self, wishes: Sequence[Wish]) -> Plan:
        from lumen.plugins._linux_leds.compiler import plan_light

        return Plan({wish.light.name: plan_light(self, wish) for wish in wishes})

    def driver(self, hookup: Hookup) -> Driver:
        from lumen.plugins._linux_leds.driver import LedDriver

        return LedDriver(self, hookup)

    def simulator(self, bench: Bench) -> Simulator:
        from lumen.plugins._linux_leds.simulator import LedSimulator

        return LedSimulator(self, bench)

    def own_bus(self) -> ThreadedBus:
        from lumen.plugins._linux_leds.sysfs import SysfsBus

        return SysfsBus(self)


class LinuxLeds(Plugin):
    """Adds the chip type `linux-leds`, for devices whose kernel already owns the LEDs. It need not be enabled."""

    chips = (KernelLeds,)
