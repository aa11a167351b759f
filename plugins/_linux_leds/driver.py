"""Makes the kernel's LEDs show plans (Linux, Documentation/leds and ABI/testing/sysfs-class-led*)."""

from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, NamedTuple

import anyio

from lumen import HardwareError
from lumen.bus import Register, Write
from lumen.chips import Driver, Frame, Hookup, Plan

if TYPE_CHECKING:
    from ..linux_leds import KernelLeds, Led

_UDEV_PATIENCE, _UDEV_POLL = 5.0, 0.01  # seconds


class _Setting(NamedTuple):
    codes: tuple[int, ...]  # for each of an LED's outputs
    pattern: str | None = None


class LedDriver(Driver):
    def __init__(self, chip: "KernelLeds", hookup: Hookup) -> None:
        super().__init__(hookup)
        self._chip = chip
        self._lights = {light.name: light for light in chip.lights}
        self._order: dict[Led, list[str]] = {}  # the kernel's own order of each LED's colours
        self._codes: dict[str, int] = {}
        self._written: dict[Led, _Setting] = {}
        self._patterns: dict[Led, _Setting] = {}
        self._kept: set[Led] = set()

    async def probe(self) -> None:
        for led in self._chip.leds:
            if (most := await self._read(led, "max_brightness")) != str(led.max_brightness):
                raise HardwareError(f"{led.name} goes up to {most}; give it that max_brightness on the board")
            self._order[led] = (await self._read(led, "multi_index")).split() if led.multicolor else []

    async def bring_up(self, keep: Collection[str] = ()) -> None:
        await self.probe()
        await self.shut_down(keep)

    async def apply(self, plan: Plan, restart: Collection[str], frame: Frame) -> None:
        self._kept -= self._leds(plan.lights)
        self._codes, self._patterns, values = {}, {}, dict(frame)
        for name, light in plan.lights.items():
            assert isinstance(light.content, tuple | None)
            if light.engine == "pattern" and light.content:
                self._patterns[light.content[0]] = _Setting(*light.content[1:])
            elif light.content:
                values[name] = light.content
        await self._show(values, restart=self._leds(restart) & self._patterns.keys())

    async def stream(self, frame: Frame) -> None:
        await self._show(frame, restart=())

    async def check(self) -> bool:
        """Whether each LED is as it was left. Another program may have taken it."""
        for led, (codes, pattern) in self._written.items():
            if pattern:
                beginning = await self._read(led, "pattern")
                if not (beginning and pattern.startswith(beginning)):
                    return False
            elif await self._read(led, "brightness") != str(_brightness(led, codes)):
                return False
        return True

    async def shut_down(self, keep: Collection[str] = ()) -> None:
        self._kept, self._written = self._leds(keep), {}
        await self.apply(Plan(), (), {})

    def _leds(self, lights: Collection[str]) -> set["Led"]:
        return {self._chip.led_of(output) for name in lights for output in self._lights[name].outputs}

    async def _show(self, frame: Frame, restart: Collection["Led"]) -> None:
        for name, codes in frame.items():
            self._codes |= zip(self._lights[name].outputs, codes, strict=True)
        changes = {}
        for led in self._leds(self._lights) - self._kept:
            steady = _Setting(tuple(self._codes.get(output, 0) for output in led.outputs))
            if (wanted := self._patterns.get(led, steady)) != self._written.get(led) or led in restart:
                changes[led] = wanted
        async with self.port.batch() as batch:
            for led, wanted in changes.items():
                for file, text in self._files_for(led, wanted):
                    batch.send(self._write(led, file, text))
        for led, wanted in changes.items():
            if wanted.pattern:
                await self._start_pattern(led, wanted.pattern)
        self._written |= changes

    def _files_for(self, led: "Led", wanted: _Setting) -> Iterator[tuple[str, object]]:
        """What to write, in order, but for the pattern itself. A trigger that is wanted again stays."""
        before = self._written.get(led)
        triggered = bool(before and before.pattern)
        if before is None or (triggered and not wanted.pattern):
            yield "trigger", "none"
        if wanted.pattern and not triggered:
            # Until the pattern starts, it shows the pattern's hue at this brightness.
            yield "brightness", wanted.pattern.partition(" ")[0]
        if led.multicolor and any(wanted.codes):
            intensity = dict(zip(led.COLORS, wanted.codes, strict=True))
            yield "multi_intensity", " ".join(str(intensity.get(color, 0)) for color in self._order[led])
        if not wanted.pattern:
            yield "brightness", _brightness(led, wanted.codes)
        elif not triggered:
            yield "trigger", "pattern"

    async def _start_pattern(self, led: "Led", pattern: str) -> None:
        """The trigger makes the file `pattern` as root's, and udev takes a moment to hand it over."""
        give_up_at = anyio.current_time() + _UDEV_PATIENCE
        while True:
            try:
                async with self.port.batch() as batch:
                    batch.send(self._write(led, "pattern", pattern))
                return
            except HardwareError as error:
                if not isinstance(error.__cause__, PermissionError) or anyio.current_time() > give_up_at:
                    raise
            await anyio.sleep(_UDEV_POLL)

    def _write(self, led: "Led", file: str, text: object) -> Write:
        return Write(self._chip.register(led, file), f"{text}\n".encode())

    async def _read(self, led: "Led", file: str) -> str:
        """The beginning of one of an LED's files."""
        register = Register(self._chip.register(led, file))
        return (await self.port.read_block(register, self.port.block)).decode().strip()


def _brightness(led: "Led", codes: tuple[int, ...]) -> int:
    return led.max_brightness * any(codes) if led.multicolor else codes[0]
