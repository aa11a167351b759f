"""How much light each brightness of a backlight gives (Linux, Documentation/ABI/*/sysfs-class-backlight)."""

from bisect import bisect_left
from typing import TYPE_CHECKING, NamedTuple

from lumen import Color, HardwareError

if TYPE_CHECKING:
    from ..linux_leds import Backlight

_READABLE = 0.01  # of full light; a panel of many steps is as good as black on its first few


class Panel(NamedTuple):
    top: int  # max_brightness
    linear: bool  # in light. If not, its steps are taken to look even, as levels do.
    floor: int  # the lowest brightness that lumen sets. Unless that is 0, 0 may be off.

    @classmethod
    def of(cls, backlight: "Backlight", max_brightness: str, scale: str) -> "Panel":
        """From the text of those two files. The board makes up for one that is empty, and overrules `scale`."""
        text = max_brightness or str(backlight.max_brightness or "")
        if not text.isdecimal() or not (top := int(text)):
            raise HardwareError(f'{backlight.name} has "{text}" in max_brightness, and so cannot be dimmed')
        if (floor := backlight.min_brightness) is not None and floor > top:
            raise HardwareError(f"{backlight.name} goes up to {top}; lower its min_brightness on the board")
        linear = (scale if backlight.scale == "unknown" else backlight.scale) != "non-linear"
        return cls(top, linear, cls(top, linear, 1).reaching(_READABLE) if floor is None else floor)

    def share(self, brightness: int) -> float:
        """Its light, from 0 to 1."""
        lit_at_zero = self.floor == 0
        place = min((brightness + lit_at_zero) / (self.top + lit_at_zero), 1)
        return place if self.linear else Color(place).linear[0]

    def reaching(self, share: float) -> int:
        """The lowest brightness that gives this much light, or the highest that there is."""
        return bisect_left(range(self.top), share, key=self.share)
