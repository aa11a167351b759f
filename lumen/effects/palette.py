"""Palettes: a few colours that belong together, and the blends between them."""

import math
from collections.abc import Iterator, Sequence
from typing import TypeAlias

from lumen.effects.color import Color, ColorLike, clamp
from lumen.effects.effect import is_color, literal
from lumen.effects.names import HEX_BY_NAME
from lumen.errors import InputError, quoted, unknown

MAX_COLORS = 256

# Made for LEDs. Every colour is bright, since a dark one would only look switched off, and most are saturated,
# since a pale one looks white. Neighbours, the last and the first too, are near enough not to blend to grey.
PALETTES = {
    "aurora": "#00ff60 #00d0c0 #9020ff #0060ff",
    "candy": "#ff3090 #ff80d0 #8070ff #30c0ff #b050ff",
    "citrus": "#ff6000 #ffb000 #f0ff00 #60ff00",
    "ember": "#a00000 #ff2000 #ff6000",
    "fire": "#e00000 #ff5000 #ff9800 #ffd840",
    "forest": "#00a030 #20e000 #90ff00 #e0d000",
    "ice": "#2050ff #30b0ff #90f0ff #e8ffff",
    "lava": "#9000d0 #e80040 #ff2000 #ff8000",
    "neon": "#ff00c0 #2040ff #00ff80 #ffe000",
    "ocean": "#0020ff #0080ff #00d0e0 #00ffa0",
    "rainbow": "#ff0000 #ffff00 #00ff00 #00ffff #0000ff #ff00ff",
    "sunset": "#ffa800 #ff4800 #ff0060 #a000c8",
    "tropical": "#00d0a0 #80ff00 #ff4820 #ffd000",
    "twilight": "#2020ff #7010ff #c020d0 #ff5060",
}

PaletteLike: TypeAlias = "Palette | ColorLike | Sequence[ColorLike]"


class Palette:
    """Colours, evenly spaced from 0 to 1: `Palette("sunset")`, `Palette(["red", "#08f"])`, or a single colour."""

    def __init__(self, colors: PaletteLike) -> None:
        self._name: str | None = colors.name if isinstance(colors, Palette) else None
        if isinstance(colors, str) and (key := colors.strip().lower()) in PALETTES:
            self._name, colors = key, PALETTES[key].split()
        self._colors = _colors(colors)

    @property
    def colors(self) -> tuple[Color, ...]:
        return self._colors

    @property
    def name(self) -> str | None:
        """None for one that was made from colours."""
        return self._name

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

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Palette) and self.colors == other.colors

    def __hash__(self) -> int:
        return hash(self.colors)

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
    if isinstance(given, list | tuple) and not given:
        raise InputError("a palette needs at least one colour")
    if not isinstance(given, list | tuple) or len(given) > MAX_COLORS:
        raise InputError(
            f"{quoted(given)} is not a palette; give a name such as sunset, or a list of 1 to {MAX_COLORS} colours"
        )
    return tuple(map(Color, given))
