"""Colours, and the sRGB curve between a level and the light that it gives."""

import re
from operator import itemgetter
from typing import Self, TypeAlias

from lumen.effects.names import HEX_BY_NAME
from lumen.errors import InputError, quoted, unknown

ColorLike: TypeAlias = str | float | tuple[float, float, float]

# For each sixth of the colour wheel, which level red, green and blue take.
_HIGHEST, _MOVING, _LOWEST = range(3)
_SECTORS = (
    itemgetter(_HIGHEST, _MOVING, _LOWEST),
    itemgetter(_MOVING, _HIGHEST, _LOWEST),
    itemgetter(_LOWEST, _HIGHEST, _MOVING),
    itemgetter(_LOWEST, _MOVING, _HIGHEST),
    itemgetter(_MOVING, _LOWEST, _HIGHEST),
    itemgetter(_HIGHEST, _LOWEST, _MOVING),
)


class Color(tuple[float, float, float]):
    """Three sRGB levels, each 0..1.

    `Color("amber")`, `Color("#ff8800")`, `Color("#f80")`, `Color(0.5)` for grey, or `Color(1, 0.5, 0)`.
    """

    __slots__ = ()

    def __new__(cls, value: ColorLike, *rest: float) -> Self:
        if not rest:
            return value if isinstance(value, cls) else tuple.__new__(cls, _levels(value))
        levels = (value, *rest)
        # Live scenes make colours for every frame, so three good floats go the short way.
        for level in levels:
            if not (type(level) is float and 0.0 <= level <= 1.0 and len(rest) == 2):
                return tuple.__new__(cls, _levels(levels))
        return tuple.__new__(cls, levels)

    @classmethod
    def from_hsv(cls, hue: float, saturation: float = 1.0, value: float = 1.0) -> Self:
        """A colour by its hue, in turns from red."""
        if saturation == 0:
            return cls(value, value, value)
        sixths = hue % 1 * 6.0
        sector = int(sixths)
        # Between a primary and a secondary colour one channel is highest, one is lowest, and the third moves.
        way = sixths - sector
        moving = value * (1.0 - saturation * (way if sector & 1 else 1.0 - way))
        levels = _SECTORS[sector % 6]((value, moving, value * (1.0 - saturation)))
        if type(moving) is type(value) is float and 0.0 <= saturation <= 1.0 and 0.0 <= value <= 1.0:
            return tuple.__new__(cls, levels)
        return cls(levels)

    @property
    def r(self) -> float:
        return self[0]

    @property
    def g(self) -> float:
        return self[1]

    @property
    def b(self) -> float:
        return self[2]

    @property
    def brightness(self) -> float:
        """The brightest channel, which is what a one-output light shows."""
        return max(self)

    @property
    def linear(self) -> tuple[float, float, float]:
        """Each channel's share of full current."""
        return decode(self[0]), decode(self[1]), decode(self[2])

    @property
    def hex(self) -> str:
        return "#" + "".join(f"{round(level * 255):02x}" for level in self)

    def scaled(self, factor: float) -> "Color":
        """Every level times `factor`, held within 0..1."""
        r, g, b = self
        if type(factor) is float and 0.0 < factor <= 1.0:
            return tuple.__new__(Color, (r * factor, g * factor, b * factor))
        return _unchecked(clamp(r * factor), clamp(g * factor), clamp(b * factor))

    def mix(self, other: ColorLike, share: float) -> "Color":
        """The colour `share` of the way from this one to `other`."""
        (r, g, b), (to_r, to_g, to_b), share = self, Color(other), clamp(share)
        if share == 1:
            return Color(other)
        return _unchecked(r + (to_r - r) * share, g + (to_g - g) * share, b + (to_b - b) * share)

    def __str__(self) -> str:
        text = self.hex
        return _NAME_BY_HEX.get(text[1:], text)

    def __repr__(self) -> str:
        return f"Color({str(self)!r})" if Color(self.hex) == self else f"Color{tuple(self)}"


def decode(level: float) -> float:
    """The share of full current that an sRGB level stands for."""
    return level / 12.92 if level <= 0.04045 else float(((level + 0.055) / 1.055) ** 2.4)


def encode(share: float) -> float:
    """The sRGB level of a share of full current."""
    return share * 12.92 if share <= 0.0031308 else float(1.055 * share ** (1 / 2.4) - 0.055)


def clamp(level: float) -> float:
    """The nearest value in 0..1; NaN is dark."""
    return 1.0 if level > 1 else float(level) if level > 0 else 0.0


def _unchecked(r: float, g: float, b: float) -> Color:
    return tuple.__new__(Color, (r, g, b))


def _levels(value: object) -> tuple[float, ...]:
    if isinstance(value, str):
        return _parse(value)
    if isinstance(value, tuple | list):
        if len(value) != 3:
            raise InputError(f"a colour has three levels, (red, green, blue), but this has {len(value)}")
        return tuple(map(_level, value))
    return (_level(value),) * 3


def _level(value: object) -> float:
    if isinstance(value, bool) or not hasattr(value, "__float__"):
        raise InputError(f"{quoted(value)} is not a colour; give a name, '#rrggbb' or a level from 0 to 1")
    if not 0 <= value <= 1:  # type: ignore[operator]
        raise InputError("a colour's levels run from 0 to 1; for 8-bit values write '#rrggbb'")
    return float(value)


def _parse(text: str) -> tuple[float, ...]:
    name = text.strip().lower()
    if name in HEX_BY_NAME:
        return tuple(byte / 255 for byte in bytes.fromhex(HEX_BY_NAME[name]))
    if re.fullmatch(r"#([0-9a-f]{3}){1,2}", name):
        digits = name[1:] if len(name) == 7 else "".join(digit * 2 for digit in name[1:])
        return tuple(byte / 255 for byte in bytes.fromhex(digits))
    if name.startswith("#"):
        raise InputError(f"{quoted(text)} is not a colour; write three or six hex digits, as in '#ff8800'")
    if re.fullmatch(r"[0-9a-f]{6}", name):
        raise InputError(f"{quoted(text)} is not a colour; did you mean '#{name}'?")
    if re.fullmatch(r"[0-9]++|[0-9]*+\.[0-9]++", name):
        return (_level(float(name)),) * 3
    if re.fullmatch(r"[0-9]++,[0-9]++", name):
        raise InputError(f"{quoted(text)} has a decimal comma; write {name.replace(',', '.')}")
    raise unknown("colour", text, HEX_BY_NAME)


# Where two names share a value, the familiar one wins.
_NAME_BY_HEX = {digits: name for name, digits in HEX_BY_NAME.items() if name != "lime"}

BLACK = Color(0)
WHITE = Color(1)
