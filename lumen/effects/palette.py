"""Palettes: a few colours that belong together, and the blends between them."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from lumen.effects.color import Color, ColorLike, clamp
from lumen.effects.effect import is_color, literal
from lumen.effects.names import HEX_BY_NAME
from lumen.errors import InputError, quoted, unknown

MAX_COLORS = 256

# Made for LEDs. Every colour is bright, since a dark one would only look switched off, and most are saturated,
# since a pale one looks white. Having few keeps a cycle within the 16 words of an LP5521.
PALETTES = {
    "aurora": "#00ff60 #00e0c0 #2060ff #b020ff",
    "candy": "#ff3090 #ff90c0 #40d8ff #a060ff",
    "citrus": "#ff6000 #ffb000 #f0ff00 #60ff00",
    "ember": "#a00000 #ff2000 #ff6000",
    "fire": "#e00000 #ff5000 #ff9800 #ffd840",
    "forest": "#00a030 #20e000 #90ff00 #e0d000",
    "ice": "#2050ff #30b0ff #90f0ff #e8ffff",
    "lava": "#7000c0 #e00040 #ff2000 #ff8000",
    "neon": "#ff00a0 #8000ff #00c0ff #00ff80",
    "ocean": "#0020ff #0080ff #00d0e0 #00ffa0",
    "rainbow": "#ff0000 #ffff00 #00ff00 #00ffff #0000ff #ff00ff",
    "sunset": "#ffb000 #ff5000 #ff0060 #8000e0",
    "tropical": "#00e0c0 #80ff00 #ffc000 #ff3060",
    "twilight": "#1020e0 #7020ff #e030c0 #ff7060",
}

PaletteLike: TypeAlias = "Palette | ColorLike | Sequence[ColorLike]"


@dataclass(frozen=True, init=False, repr=False)
class Palette:
    """Colours, evenly spaced from 0 to 1: `Palette("sunset")`, `Palette(["red", "#08f"])`, or a single colour."""

    colors: tuple[Color, ...]
    name: str | None = field(compare=False)

    def __init__(self, colors: PaletteLike) -> None:
        name = colors.name if isinstance(colors, Palette) else None
        if isinstance(colors, str) and (key := colors.strip().lower()) in PALETTES:
            name, colors = key, PALETTES[key].split()
        object.__setattr__(self, "colors", _colors(colors))
        object.__setattr__(self, "name", name)

    def at(self, share: float) -> Color:
        """The colour `share` of the way from the first to the last. Beyond 0 and 1 it stays at the ends."""
        return self._blend(clamp(share) * (len(self) - 1))

    def around(self, turns: float) -> Color:
        """The colour on a wheel, on which the last leads back to the first. It repeats with each whole turn."""
        return self._blend(turns % 1 * len(self) if math.isfinite(turns) else 0)

    def _blend(self, position: float) -> Color:
        index, share = divmod(position, 1)
        return self[int(index) % len(self)].mix(self[int(index + 1) % len(self)], share)

    def __len__(self) -> int:
        return len(self.colors)

    def __getitem__(self, index: int) -> Color:
        return self.colors[index]

    def __iter__(self) -> Iterator[Color]:
        return iter(self.colors)

    def __str__(self) -> str:
        """Its form in effect text, and as a parameter."""
        return self.name or literal(list(self.colors))

    def __repr__(self) -> str:
        return f"Palette({self.name or list(self.colors)!r})"


def _colors(given: object) -> tuple[Color, ...]:
    if isinstance(given, str):
        if (
            (word := given.strip().lower()).isalpha()
            and word not in HEX_BY_NAME
            and set(word) - set("abcdef")
        ):
            raise unknown("palette", given, PALETTES)
        return (Color(given),)
    if isinstance(given, Palette):
        return given.colors
    if is_color(given, lists_too=False):
        return (Color(given),)  # type: ignore[arg-type]
    if not isinstance(given, list | tuple) or not 0 < len(given) <= MAX_COLORS:
        raise InputError(
            f"{quoted(given)} is not a palette; give a name such as sunset, or a list of 1 to {MAX_COLORS} colours"
        )
    return tuple(map(Color, given))
