"""Drives one LED (Linux, Documentation/leds and ABI/testing/sysfs-class-led*)."""

import logging
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import anyio
from msgspec.structs import replace

from lumen import HardwareError
from lumen.bus import Port, Write

from .channels import Layout
from .files import Files

if TYPE_CHECKING:
    from ..linux_leds import KernelLeds, Led

log = logging.getLogger("lumen")

_UDEV_PATIENCE, _UDEV_POLL = 5.0, 0.01  # seconds


class Setting(NamedTuple):
    codes: tuple[int, ...]  # for each of an LED's outputs
    pattern: str | None = None


class DrivenLed:
    def __init__(self, chip: "KernelLeds", led: "Led", port: Port) -> None:
        self.name, self.led, self._outputs = led.name, led, led.outputs
        # Each light that is on this LED, with those of its outputs that are.
        self.lights = {
            light.name: own for light in chip.lights if (own := set(light.outputs) & set(led.outputs))
        }
        self.written: Setting | None = None
        self._files = Files(chip, led, port)
        self._layout: Layout | None = None
        self._kept: dict[str, int] = {}  # the outputs that stay as they were found, with their codes
        self._settings: list[str] = []  # what the set-up files read, once they had been written

    async def probe(self) -> None:
        led = self.led
        (most,) = await self._files.read("max_brightness")
        if most not in ("", str(led.max_brightness)):
            raise HardwareError(f"{led.name} goes up to {most}; give it that max_brightness on the board")
        if led.multicolor:
            self._layout = Layout(led, *await self._files.read("multi_index", "multi_max_intensity"))
            steps = dict(zip(self._outputs, self._layout.steps, strict=True))
            for light, outputs in self.lights.items():
                if not any(steps[output] for output in outputs):
                    raise self._layout.fault(f"of which none can show the light {light}")

    async def bring_up(self, keep: Collection[str]) -> None:
        await self.probe()
        await self._set_up()
        trigger, *_ = await self._files.read("trigger")
        await self.shut_down(keep)
        if self.written and trigger not in ("", "none", "pattern"):
            log.info("%s is taken over from the kernel's trigger %s", self.name, trigger)
        if not self.led.multicolor:
            await self._give_a_colour()

    async def shut_down(self, keep: Collection[str]) -> None:
        kept = [output for light in self.lights.keys() & keep for output in self.lights[light]]
        codes = await self._codes_found() if kept and len(self.lights) > 1 else {}
        self._kept, self.written = {output: codes.get(output, 0) for output in kept}, None
        if dark := self.wanted({}):
            await self._files.write(self._files_for(dark))
            self.written = dark

    def stop_keeping(self, lights: Collection[str]) -> None:
        for light in self.lights.keys() & lights:
            self._kept = {
                output: code for output, code in self._kept.items() if output not in self.lights[light]
            }

    def wanted(self, codes: Mapping[str, int]) -> Setting | None:
        """The setting that shows these outputs' codes, or None if the whole LED is to stay as it is."""
        if self._kept and all(outputs <= self._kept.keys() for outputs in self.lights.values()):
            return None
        return Setting(tuple(self._kept.get(output, codes.get(output, 0)) for output in self._outputs))

    def writes_for(self, wanted: Setting) -> list[Write]:
        """All but the pattern itself, which is for `start_pattern`."""
        return self._files.writes(self._files_for(wanted))

    async def start_pattern(self, pattern: str) -> None:
        """The trigger makes the file `pattern` as root's, and udev takes a moment to hand it over."""
        give_up_at = anyio.current_time() + _UDEV_PATIENCE
        while True:
            try:
                return await self._files.write([("pattern", pattern)])
            except HardwareError as error:
                if not isinstance(error.__cause__, PermissionError) or anyio.current_time() > give_up_at:
                    raise
            await anyio.sleep(_UDEV_POLL)

    async def check(self) -> bool:
        """Whether it is as it was left. Another program, or a trigger, may have taken it.

        Other settings or levels are just written again, since some drivers never read back what they were given.
        """
        if not (written := self.written):
            return True
        setup = dict(self.led.setup)
        trigger, brightness, *settings = await self._files.read("trigger", "brightness", *setup)
        if written.pattern:
            (beginning,) = await self._files.read("pattern")
            if not (beginning and written.pattern.startswith(beginning)):
                return False
        elif trigger not in ("", "none") or (brightness != "0") != any(written.codes):
            return False
        if settings != self._settings:
            await self.refresh()
        elif not written.pattern and any(written.codes):
            steady = {file: str(text) for file, text in self._files_for(written)}
            if await self._files.read(*steady) != list(steady.values()):
                await self._files.write(steady.items())
        return True

    async def refresh(self) -> None:
        """Set it up again and show it the same, for when its firmware may have forgotten what the kernel has not."""
        await self._set_up()
        if self.written:
            await self._files.write(self._files_for(self.written))

    async def _set_up(self) -> None:
        if setup := self.led.setup:
            await self._files.write(setup)
            self._settings = await self._files.read(*dict(setup))

    async def _give_a_colour(self) -> None:
        """A multicolour LED that the board takes for a plain one keeps its colour. With none it would never light."""
        (index,) = await self._files.read("multi_index")
        if not index:
            return
        intensities, maxima = await self._files.read("multi_intensity", "multi_max_intensity")
        if set(intensities.split()) <= {"0"}:
            layout = Layout(replace(self.led, multicolor=True), index, maxima)
            if not any(white := layout.intensities(layout.steps)):
                raise layout.fault("all at 0; give it a multi_intensity in its setup on the board")
            await self._files.write([("multi_intensity", " ".join(map(str, white)))])

    async def _codes_found(self) -> dict[str, int]:
        await self.probe()
        brightness, intensities = await self._files.read("brightness", "multi_intensity")
        assert self._layout
        with suppress(ValueError, IndexError):
            shares = self._layout.shares(list(map(int, intensities.split())))
            gain = int(brightness) / self.led.max_brightness
            found = zip(self._outputs, shares, self._layout.steps, strict=True)
            return {output: round(share * gain * steps) for output, share, steps in found}
        return {}

    def _files_for(self, wanted: Setting) -> Iterator[tuple[str, object]]:
        """What to write, in order. A trigger that is wanted again stays."""
        triggered = bool(self.written and self.written.pattern)
        if self.written is None or (triggered and not wanted.pattern):
            yield "trigger", "none"
        if wanted.pattern and not triggered:
            # Until the pattern starts, it shows the pattern's hue at this brightness.
            yield "brightness", wanted.pattern.partition(" ")[0]
        if self._layout and any(wanted.codes):
            yield "multi_intensity", " ".join(map(str, self._layout.intensities(wanted.codes)))
        if not wanted.pattern:
            full = self.led.max_brightness * any(wanted.codes)
            yield "brightness", full if self.led.multicolor else wanted.codes[0]
        elif not triggered:
            yield "trigger", "pattern"
