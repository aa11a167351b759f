"""Which channels of a multicolour LED show which outputs (Linux, Documentation/leds/leds-class-multicolor.rst).

`multi_index` names a colour for each number in `multi_intensity`. The kernel knows nothing of zones, so the first
channel of each colour is taken to be in the first zone, the second in the second, and so on.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from lumen import Color, HardwareError

if TYPE_CHECKING:
    from ..linux_leds import Led

_PRIMARIES = ("red", "green", "blue")
_MIXTURES = ("white", "pink", "violet", "yellow", "cyan", "purple", "amber", "orange", "lime")  # palest first
# The red, green and blue in each colour's light. The kernel gives only names, so those of CSS are assumed.
_LIGHT = {
    name: tuple(part / max(Color(name).linear) for part in Color(name).linear)
    for name in (*_PRIMARIES, *_MIXTURES)
}
_PACKED = 0xFFFFFF  # an `rgb` channel takes a whole colour, as 0xRRGGBB


class _Emitter(NamedTuple):
    color: str
    zone: int
    channel: int  # its place in `multi_intensity`
    most: int
    shift: int = 0  # of its bits in that number


class Layout:
    """An LED as its files `multi_index` and `multi_max_intensity` describe it, of which the second may be empty.

    Raises `HardwareError` if that is not what the board says, or cannot be served. Shares and codes are in the
    order of the LED's outputs.
    """

    def __init__(self, led: "Led", index: str, maxima: str = "") -> None:
        self._led, self.colors = led, index.split()
        if not self.colors:
            raise HardwareError(f"{led.name} has no multi_index; remove multicolor = true from the board")
        emitters = list(self._emitters_of(maxima.split()))
        has = {emitter.color for emitter in emitters}
        if missing := [color for color in led.channels if color not in has]:
            raise self.fault(f"and so no {missing[0]}; remove that from its channels on the board")
        self.lacks = [color for color in _PRIMARIES if color not in has]
        self.stand_ins = [
            color
            for color in _MIXTURES
            if color in has and color not in led.channels and any(_part(color, it) for it in self.lacks)
        ]
        self._own = (*_PRIMARIES, *led.channels)  # the colour of each output of a zone
        self._emitters = [each for each in emitters if each.color in (*self._own, *self.stand_ins)]
        counts = set(Counter(emitter.color for emitter in self._emitters).values())
        if led.zones > 1 and counts != {led.zones}:
            remedy = f"write zones = {min(counts)}" if len(counts) == 1 else "remove zones"
            raise self.fault(f"which is not {led.zones} zones; {remedy} on the board")
        # Each output's highest code. It is 0 if no channel can show that output.
        self.steps = [self._steps(color) for color in self._own] * led.zones

    def fault(self, problem: str) -> HardwareError:
        return HardwareError(f'{self._led.name} has the channels "{" ".join(self.colors)}", {problem}')

    def intensities(self, codes: Sequence[int]) -> list[int]:
        """The numbers for `multi_intensity` that show these codes at full brightness."""
        shares = [steps and code / steps for code, steps in zip(codes, self.steps, strict=True)]
        width = len(self._own)
        zones = [self._mixed(shares[at : at + width]) for at in range(0, len(shares), width)]
        numbers = [0] * len(self.colors)
        for color, zone, channel, most, shift in self._emitters:
            numbers[channel] |= round(zones[min(zone, len(zones) - 1)][color] * most) << shift
        return numbers

    def shares(self, intensities: Sequence[int]) -> list[float]:
        """How much of its full light each output gives at these intensities. One zone stands for all that are alike."""
        zones = [dict.fromkeys(self._own, 0.0) for _ in range(self._led.zones)]
        for color, zone, channel, most, shift in self._emitters:
            number = intensities[channel]
            share = (number >> shift & 0xFF if self.colors[channel] == "rgb" else number) / most
            parts = (
                dict(zip(_PRIMARIES, _LIGHT[color], strict=True)) if color in self.stand_ins else {color: 1}
            )
            for output, part in parts.items() if zone < len(zones) else ():
                zones[zone][output] += share * part
        return [min(share, 1.0) for zone in zones for share in zone.values()]

    def _emitters_of(self, maxima: list[str]) -> Iterator[_Emitter]:
        if maxima and (
            len(maxima) != len(self.colors) or not all(it.isdecimal() and int(it) for it in maxima)
        ):
            raise self.fault(f'but "{" ".join(maxima)}" in multi_max_intensity; its driver is at fault')
        seen = Counter[str]()
        for channel, name in enumerate(self.colors):
            most = int(maxima[channel]) if maxima else None
            if name != "rgb":
                parts = [(name, self._led.max_intensity or most or self._led.max_brightness, 0)]
            elif most is None or most >= _PACKED:
                parts = [("red", 0xFF, 16), ("green", 0xFF, 8), ("blue", 0xFF, 0)]
            else:
                raise self.fault(
                    f"but the kernel cuts each to {most}, too little for a colour; update its driver"
                )
            for color, steps, shift in parts:
                yield _Emitter(color, seen[color], channel, steps, shift)
                seen[color] += 1

    def _steps(self, color: str) -> int:
        showing = [it for it in self.stand_ins if _part(it, color)] if color in self.lacks else [color]
        return min((emitter.most for emitter in self._emitters if emitter.color in showing), default=0)

    def _mixed(self, shares: Sequence[float]) -> dict[str, float]:
        """Each colour's share in one zone. A stand-in takes what it can show truly, and then what nothing else can."""
        mix, peak = dict(zip(self._own, shares, strict=True)), max(shares[:3])
        for color in self.stand_ins:
            parts = {primary: _part(color, primary) for primary in _PRIMARIES if _part(color, primary)}
            mix[color] = max(min(mix[primary] / part for primary, part in parts.items()), 0)
            for primary, part in parts.items():
                mix[primary] -= mix[color] * part
        for primary in self.lacks:
            likeness = {it: _part(it, primary) / math.hypot(*_LIGHT[it]) for it in self.stand_ins}
            if any(likeness.values()):
                nearest = max(likeness, key=likeness.__getitem__)
                mix[nearest] = min(mix[nearest] + mix[primary], peak)
        return mix


def _part(color: str, primary: str) -> float:
    return _LIGHT[color][_PRIMARIES.index(primary)]
