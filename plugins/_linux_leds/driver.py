"""Makes the kernel's LEDs and backlights show plans. One that is missing or at fault leaves the others at work."""

import math
from collections.abc import Awaitable, Callable, Collection, Iterable
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import anyio

from lumen import HardwareError
from lumen.bus import NoAnswerError
from lumen.chips import Driver, Frame, Hookup, Plan

from . import with_every_key
from .backlight import DrivenBacklight
from .files import send
from .led import DrivenLed, Setting

if TYPE_CHECKING:
    from ..linux_leds import KernelLeds

_Device: TypeAlias = DrivenLed | DrivenBacklight
_D = TypeVar("_D", bound=_Device)

_FIRST_RETRY, _LAST_RETRY = 0.05, 30.0  # seconds


class LedDriver(Driver):
    """An LED that fails in use fails the chip, and is set aside as the chip is brought up again.

    A backlight's write fails alone, since a panel may refuse it for as long as it is powered down.
    """

    def __init__(self, chip: "KernelLeds", hookup: Hookup) -> None:
        super().__init__(hookup)
        chip = with_every_key(chip)
        leds = [DrivenLed(chip, led, self.port) for led in chip.leds]
        backlights = [DrivenBacklight(chip, backlight, self.port) for backlight in chip.backlights]
        self._listed: list[_Device] = [*leds, *backlights]
        self._used = [device for device in self._listed if device.lights]
        self._outputs = {light.name: light.outputs for light in chip.lights}
        self._codes: dict[str, int] = {}  # by output
        self._patterns: dict[str, Setting] = {}  # by the LED's name
        self._absent: dict[_Device, HardwareError] = {}  # could not be brought up
        self._refusing: dict[_Device, HardwareError] = {}
        self._retry_at, self._pause = math.inf, _FIRST_RETRY

    async def probe(self) -> None:
        _raise_any(await _faults_of(self._listed, lambda device: device.probe()))

    async def bring_up(self, keep: Collection[str] = ()) -> None:
        self._codes, self._patterns, self._refusing, self._pause = {}, {}, {}, _FIRST_RETRY
        self._absent = await _faults_of(self._used, lambda device: device.bring_up(keep))
        self._note_faults()
        if len(self._absent) == len(self._used):
            _raise_any(self._absent)

    async def apply(self, plan: Plan, restart: Collection[str], frame: Frame) -> None:
        self._codes, self._patterns, values = {}, {}, dict(frame)
        for backlight in self._backlights:
            (name,) = backlight.lights
            backlight.want(plan.lights.get(name), anew=name in restart)
        for led in self._leds:
            led.stop_keeping(plan.lights)
            for name in led.lights.keys() & plan.lights.keys():
                content = plan.lights[name].content
                assert isinstance(content, tuple | None)
                if content and plan.lights[name].engine == "pattern":
                    self._patterns[content[0].name] = Setting(*content[1:])
                elif content:
                    values[name] = content
        if not self.failing_lights.keys().isdisjoint(restart):
            self._retry_at = anyio.current_time()
        await self._show(values, restart)

    async def stream(self, frame: Frame) -> None:
        await self._show(frame, restart=())

    def due(self) -> float | None:
        soonest = min([self._retry_at, *(backlight.due for backlight in self._backlights)])
        return soonest if soonest < math.inf else None

    async def tend(self, interrupted: bool) -> Collection[str]:
        if self._retry_at <= anyio.current_time() + 1e-6:
            await self._try_again()
        await self._write_backlights()
        return ()

    async def after_sleep(self) -> None:
        for led in self._leds:
            await led.refresh()
        if self.failing_lights:
            self._retry_at, self._pause = anyio.current_time(), _FIRST_RETRY

    async def check(self) -> bool:
        for led in self._leds:
            if not await led.check():
                return False
        return True

    async def shut_down(self, keep: Collection[str] = ()) -> None:
        _raise_any(await _faults_of(self._used, lambda device: device.shut_down(keep)))

    @property
    def _leds(self) -> list[DrivenLed]:
        return [it for it in self._used if isinstance(it, DrivenLed) and it not in self._absent]

    @property
    def _backlights(self) -> list[DrivenBacklight]:
        return [it for it in self._used if isinstance(it, DrivenBacklight) and it not in self._absent]

    async def _show(self, frame: Frame, restart: Collection[str]) -> None:
        for name, codes in frame.items():
            self._codes |= zip(self._outputs[name], codes, strict=True)
        await self._write_leds(restart)
        for backlight in self._backlights:
            for code in frame.get(backlight.lights[0], ()):
                backlight.move(code)
        await self._write_backlights()

    async def _write_leds(self, restart: Collection[str]) -> None:
        changes = {}
        for led in self._leds:
            wanted = self._patterns.get(led.name) or led.wanted(self._codes)
            starts_over = led.name in self._patterns and not led.lights.keys().isdisjoint(restart)
            if wanted and (wanted != led.written or starts_over):
                changes[led] = wanted
        await send(self.port, (write for led, wanted in changes.items() for write in led.writes_for(wanted)))
        for led, wanted in changes.items():
            if wanted.pattern:
                await led.start_pattern(wanted.pattern)
            led.written = wanted

    async def _write_backlights(self) -> None:
        for backlight in self._backlights:
            try:
                if backlight not in self._refusing:
                    await backlight.write()
            except HardwareError as error:
                self._refusing[backlight], self._pause = error, _FIRST_RETRY
                self._note_faults()

    async def _try_again(self) -> None:
        """A device that has been away may be another now. Its plans rest on what it is, so the chip starts over."""
        for device in list(self._absent):
            try:
                await device.bring_up(())
            except HardwareError as error:
                self._absent[device] = error
            else:
                raise NoAnswerError(f"{device.name} can be used now")
        self._absent |= await _faults_of(self._refusing, lambda device: device.probe())
        refusing = [backlight for backlight in self._backlights if backlight in self._refusing]
        self._refusing = await _faults_of(refusing, lambda backlight: backlight.write())
        self._note_faults()

    def _note_faults(self) -> None:
        faults = self._absent | self._refusing
        self.failing_lights = {light: error for device, error in faults.items() for light in device.lights}
        self._retry_at = anyio.current_time() + self._pause if faults else math.inf
        self._pause = min(2 * self._pause, _LAST_RETRY)


async def _faults_of(
    devices: Iterable[_D], step: Callable[[_D], Awaitable[None]]
) -> dict[_Device, HardwareError]:
    """Take a step with each device, whichever fail."""
    faults: dict[_Device, HardwareError] = {}
    for device in devices:
        try:
            await step(device)
        except HardwareError as error:
            faults[device] = error
    return faults


def _raise_any(faults: dict[_Device, HardwareError]) -> None:
    """One error for all, which may pass by itself if any of them may."""
    if errors := list(faults.values()):
        kind = NoAnswerError if any(isinstance(error, NoAnswerError) for error in errors) else HardwareError
        raise kind("; ".join(map(str, errors))) from errors[0]
