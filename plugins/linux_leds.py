"""A chip from outside the core: the LEDs and backlights that the kernel drives, in /sys/class.

Each attribute file of each device stands for a register that holds text. So the one driver runs on sysfs and on
the simulator, and shows in traces like any other. The parts are in `_linux_leds/`, and are imported on first use.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal

from msgspec import Meta, Struct, field

from lumen import Plugin
from lumen.bus import RegisterMap, ThreadedBus
from lumen.chips import Bench, Chip, Driver, Hookup, Plan, Simulator, Wish

FILES = ("max_brightness", "brightness", "multi_index", "multi_intensity", "trigger", "pattern")
BACKLIGHT_FILES = ("max_brightness", "brightness", "scale", "bl_power")
# Lumen's own files, and those that every device has: the two links lead out of its folder.
NOT_FOR_SETUP = ("brightness", "trigger", "pattern", "uevent", "device", "subsystem")

Folder = Annotated[str, Meta(pattern=r"^[^/.][^/]*$")]
Steps = Annotated[int, Meta(ge=1, le=2**31 - 1)]
Channel = Literal["white", "amber", "yellow", "lime", "orange", "cyan", "violet", "purple", "pink", "ir"]


def _always_listed(default: Any) -> Any:
    """A default that `lumen check` lists. An LED's rarer keys it lists only where the board has them."""
    return field(default_factory=lambda: default)


class Led(Struct, frozen=True, cache_hash=True, forbid_unknown_fields=True, omit_defaults=True):
    """One LED. It is the output `OUTPUT` or, if multicolour, `OUTPUT_r`, `OUTPUT_g` and `OUTPUT_b`.

    With `zones` those are `OUTPUT1_r` and so on. Each of `channels` adds one, such as `OUTPUT_white`.
    """

    COLORS: ClassVar[tuple[str, ...]] = ("red", "green", "blue")  # as `multi_index` names them

    name: Folder
    output: str
    multicolor: bool = _always_listed(False)
    max_brightness: Steps = _always_listed(255)
    pattern: bool = _always_listed(True)  # whether to use the kernel's pattern trigger, if it has one
    full_ma: Annotated[float, Meta(gt=0)] = _always_listed(5)
    zones: Annotated[int, Meta(ge=1, le=128)] = 1  # with 1, all that the LED has show the same
    channels: tuple[Channel, ...] = ()
    max_intensity: Steps | None = None  # for a driver that goes by neither of the kernel's maxima
    setup: tuple[tuple[str, str | int], ...] = ()  # files in its folder, and what to write to each

    @property
    def outputs(self) -> tuple[str, ...]:
        name = self.output.lower()
        if not self.multicolor:
            return (name,)
        zones = [f"{name}{zone + 1}" for zone in range(self.zones)] if self.zones > 1 else [name]
        return tuple(f"{zone}_{color}" for zone in zones for color in (*"rgb", *self.channels))

    def faults(self) -> Iterator[str]:
        if not self.multicolor and (self.zones > 1 or self.channels or self.max_intensity):
            yield "zones, channels and max_intensity are for a multicolour LED; add multicolor = true"
        for file, _ in self.setup:
            if not file or file.startswith(".") or "/" in file or not file.isprintable():
                yield f'setup has "{file}"; give the bare name of a file in the LED\'s own folder'
            elif file in NOT_FOR_SETUP or (self.multicolor and file == "multi_intensity"):
                yield f'setup has "{file}", which is not a setting of the LED; remove it'


class Backlight(Struct, frozen=True, cache_hash=True, forbid_unknown_fields=True):
    """A screen's backlight. It is the output `OUTPUT`."""

    name: Folder
    output: str
    max_brightness: Steps | None = None  # only for simulating it on another machine
    min_brightness: Annotated[int, Meta(ge=0)] | None = None  # the lowest at which the screen can be read
    scale: Literal["linear", "non-linear", "unknown"] = "unknown"  # unknown leaves it to the kernel
    full_ma: Annotated[float, Meta(gt=0)] = 20

    @property
    def outputs(self) -> tuple[str, ...]:
        return (self.output.lower(),)

    def faults(self) -> Iterator[str]:
        if self.max_brightness and (self.min_brightness or 0) > self.max_brightness:
            yield "min_brightness is above max_brightness; lower it"


class KernelLeds(Chip, frozen=True, kw_only=True):
    TYPE: ClassVar[str] = "linux-leds"
    BUSES: ClassVar[tuple[str, ...]] = ("sysfs",)
    REGISTERS: ClassVar[RegisterMap] = RegisterMap({}, block=32)

    root: str = "/sys/class/leds"
    leds: tuple[Led, ...] = ()
    backlight_root: str | None = None  # if it is not the folder `backlight` beside `root`
    backlights: tuple[Backlight, ...] = ()
    tick_hz: Annotated[int, Meta(ge=24, le=1000)] | None = None  # CONFIG_HZ, if the kernel is not to be asked

    @property
    def devices(self) -> tuple[Led | Backlight, ...]:
        return *self.leds, *self.backlights

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(output for device in self.devices for output in device.outputs)

    @property
    def byte_seconds(self) -> float:
        """A file is copied to the kernel, and crosses no wire. The figure is an assumption."""
        return 1e-6

    def led_of(self, output: str) -> Led:
        return next(led for led in self.leds if output in led.outputs)

    def backlight_of(self, output: str) -> Backlight | None:
        return next((backlight for backlight in self.backlights if output in backlight.outputs), None)

    def folder(self, device: Led | Backlight) -> Path:
        if isinstance(device, Led):
            return Path(self.root, device.name)
        return Path(self.backlight_root or Path(self.root).parent / "backlight", device.name)

    def register(self, device: Led | Backlight, file: str) -> int:
        return _files(self).index((device, file))

    def file_at(self, register: int) -> tuple[Led | Backlight, str]:
        return _files(self)[register]

    def limit_ma(self, output: str) -> float:
        return (self.backlight_of(output) or self.led_of(output)).full_ma

    def default_ma(self, output: str) -> float:
        return self.limit_ma(output)

    def role_of(self, output: str) -> Literal["screen"] | None:
        return "screen" if self.backlight_of(output) else None

    def faults(self) -> Iterator[str]:
        folders = set(map(self.folder, self.devices))
        if len(set(self.outputs)) < len(self.outputs) or len(folders) < len(self.devices):
            key = "leds" if self.leds else "backlights"
            yield f"chips.{self.name}.{key}: two have one name or one output; give each its own"
        for key, devices in (("leds", self.leds), ("backlights", self.backlights)):
            for device in devices:
                yield from (f"chips.{self.name}.{key}: {device.name}: {fault}" for fault in device.faults())
        for light in self.lights:
            if len(light.outputs) > 1 and any(map(self.backlight_of, light.outputs)):
                yield f"lights.{light.name}.outputs: a backlight is not a colour; give it a light of its own"

    def warnings(self) -> Iterator[str]:
        for light in self.lights:
            for led in (led for led in self.leds if set(led.outputs) & set(light.outputs)):
                if not led.multicolor and light.max_ma < (lowest := led.full_ma / led.max_brightness):
                    step = f"the lowest step of {led.name}, {lowest:.3g} mA"
                    yield f"lights.{light.name}.max_ma: is below {step}, so it stays dark; raise it"
                if not led.multicolor and light.role == "screen":
                    remedy = f'list it under backlights, with backlight_root = "{self.root}"'
                    yield f"lights.{light.name}: {led.name} is dark while nothing shows on it; {remedy}"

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


@lru_cache(4)
def _files(chip: KernelLeds) -> tuple[tuple[Led | Backlight, str], ...]:
    """What each register stands for."""
    return (
        *((led, file) for led in chip.leds for file in FILES),
        *((led, file) for led in chip.leds for file in ("multi_max_intensity", *dict(led.setup))),
        *((backlight, file) for backlight in chip.backlights for file in BACKLIGHT_FILES),
    )


class LinuxLeds(Plugin):
    """Adds the chip type `linux-leds`, for devices whose kernel already owns the LEDs. It need not be enabled."""

    chips = (KernelLeds,)
