"""The kernel's LED class with its pattern trigger, for patterns that are made of steps, and its backlight class."""

from bisect import bisect_right
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import accumulate
from typing import TYPE_CHECKING

from lumen.chips import Bench, Simulator

from . import with_every_key
from .channels import Layout
from .kernel import channels_of, kernel_of, layout_of, panel_of
from .timers import expiry, ticks_in

if TYPE_CHECKING:
    from ..linux_leds import Backlight, KernelLeds, Led

_PAGE = 4096


@dataclass
class _State:
    files: dict[str, str]
    hz: int = 0
    since: float = 0.0  # when the pattern began, which is taken to be on every grid of the kernel's timers
    codes: list[int] = field(default_factory=list)  # of the pattern's steps
    ends: list[int] = field(default_factory=list)  # of each step, in ticks

    def play(self, pattern: str, t: float) -> None:
        numbers = list(map(int, pattern.split()))
        timers = (ticks_in(ms, self.hz) for ms in numbers[1::4])
        self.files["pattern"], self.since = pattern, t
        self.codes, self.ends = numbers[::4], list(accumulate(timers, expiry, initial=0))[1:]

    def brightness(self, t: float) -> int:
        if not self.codes:
            return int(self.files["brightness"])
        return self.codes[bisect_right(self.ends, max(t - self.since, 0) * self.hz % self.ends[-1])]


class LedSimulator(Simulator):
    """Every LED starts dark, and every backlight at half its brightness."""

    def __init__(self, chip: "KernelLeds", bench: Bench) -> None:
        super().__init__(chip, bench)
        self._chip = chip = with_every_key(chip)
        self._layouts = {led: layout_of(chip, led) for led in chip.leds if led.multicolor}
        self._panels = {backlight: panel_of(chip, backlight) for backlight in chip.backlights}
        self._states: dict[Led | Backlight, _State] = {}
        self.power_cycle(0)

    def files(self, name: str) -> dict[str, str]:
        """The texts in a device's folder, for a test to read, or to change as another program would."""
        return next(state.files for device, state in self._states.items() if device.name == name)

    def power_cycle(self, t: float) -> None:
        for led in self._chip.leds:
            files = {"max_brightness": str(led.max_brightness), "brightness": "0", "trigger": "none"}
            if led.multicolor:
                files["multi_index"], files["multi_max_intensity"] = channels_of(self._chip, led)
                files["multi_intensity"] = " ".join("0" for _ in self._layouts[led].colors)
            self._states[led] = _State(files, kernel_of(self._chip, led).hz)
        for backlight, panel in self._panels.items():
            files = {
                "max_brightness": str(panel.top),
                "brightness": str((panel.top + 1) // 2),
                "bl_power": "0",
            }
            self._states[backlight] = _State(files | {"scale": "linear" if panel.linear else "non-linear"})

    def write(self, t: float, register: int, data: bytes) -> None:
        device, file = self._chip.file_at(register)
        state, text = self._states[device], data.decode().strip()
        trigger = state.files.get("trigger", "none")
        if file == "brightness" and not 0 <= int(text) <= int(state.files["max_brightness"]):
            self.broken(t, f"{device.name} has no brightness {text}")
        channels = state.files.get("multi_index", "").split()
        if file == "multi_intensity" and channels and len(text.split()) != len(channels):
            self.broken(t, f"{device.name} takes one intensity for each of its channels")
        if file == "pattern":
            if trigger != "pattern" or len(data) > _PAGE:
                self.broken(t, f"{device.name} takes one page of pattern, and only under the pattern trigger")
            state.play(text, t)
        elif trigger != "none" and (file == "trigger" or (file, text) == ("brightness", "0")):
            state.files |= {"brightness": "0", "trigger": "none"}
            state.play("", t)
        state.files[file] = text

    def read(self, t: float, register: int, length: int) -> bytes:
        device, file = self._chip.file_at(register)
        return self._states[device].files.get(file, "").encode()[:length]

    def currents(self, t: float) -> list[float]:
        leds = (ma for led in self._chip.leds for ma in self._led_currents(led, t))
        return [*leds, *map(self._backlight_current, self._panels)]

    def supply_ma(self, t: float) -> float:
        return sum(self.currents(t))

    def in_standby(self, t: float) -> bool:
        leds = (self._states[led] for led in self._chip.leds)
        return all(state.files["brightness"] == "0" and not state.codes for state in leds)

    def _led_currents(self, led: "Led", t: float) -> list[float]:
        state = self._states[led]
        ma = led.full_ma * state.brightness(t) / led.max_brightness
        if not led.multicolor:
            return [ma]
        return [ma * share for share in _shares(self._layouts[led], state.files["multi_intensity"])]

    def _backlight_current(self, backlight: "Backlight") -> float:
        files = self._states[backlight].files
        share = self._panels[backlight].share(int(files["brightness"]))
        return backlight.full_ma * share * (files["bl_power"] == "0")


@lru_cache(16)
def _shares(layout: Layout, intensities: str) -> list[float]:
    return layout.shares(list(map(int, intensities.split())))
