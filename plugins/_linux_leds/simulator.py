"""The kernel's LED class and its pattern trigger, for patterns that are made of steps."""

from bisect import bisect_right
from dataclasses import dataclass, field
from itertools import accumulate
from typing import TYPE_CHECKING

from lumen.chips import Bench, Simulator

from .sysfs import kernel_of
from .timers import expiry, ticks_in

if TYPE_CHECKING:
    from ..linux_leds import KernelLeds, Led

_PAGE = 4096


@dataclass
class _State:
    files: dict[str, str]
    hz: int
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
    def __init__(self, chip: "KernelLeds", bench: Bench) -> None:
        super().__init__(chip, bench)
        self._chip = chip
        self.power_cycle(0)

    def power_cycle(self, t: float) -> None:
        files = {
            "brightness": "0",
            "multi_index": "green red blue",
            "multi_intensity": "0 0 0",
            "trigger": "none",
            "pattern": "",
        }
        self._states = {
            led: _State({"max_brightness": str(led.max_brightness), **files}, kernel_of(self._chip, led).hz)
            for led in self._chip.leds
        }

    def write(self, t: float, register: int, data: bytes) -> None:
        led, file = self._chip.file_at(register)
        state, text = self._states[led], data.decode().strip()
        if file == "pattern":
            if state.files["trigger"] != "pattern" or len(data) > _PAGE:
                self.broken(t, f"{led.name} takes one page of pattern, and only under the pattern trigger")
            state.play(text, t)
        elif state.files["trigger"] != "none" and (file == "trigger" or (file, text) == ("brightness", "0")):
            state.files |= {"brightness": "0", "trigger": "none"}
            state.play("", t)
        state.files[file] = text

    def read(self, t: float, register: int, length: int) -> bytes:
        led, file = self._chip.file_at(register)
        return self._states[led].files[file].encode()[:length]

    def currents(self, t: float) -> list[float]:
        return [ma for led in self._chip.leds for ma in self._led_currents(led, t)]

    def supply_ma(self, t: float) -> float:
        return sum(self.currents(t))

    def in_standby(self, t: float) -> bool:
        return all(state.files["brightness"] == "0" and not state.codes for state in self._states.values())

    def _led_currents(self, led: "Led", t: float) -> list[float]:
        state = self._states[led]
        ma = led.full_ma * state.brightness(t) / led.max_brightness
        if not led.multicolor:
            return [ma]
        colors, intensities = state.files["multi_index"].split(), state.files["multi_intensity"].split()
        return [ma * int(intensities[colors.index(color)]) / led.max_brightness for color in led.COLORS]
