"""Boards of many shapes, as the text of a board file."""

import math


def board_text(lights, groups=None):
    """RGB lights on as many simulated LP55281s as they need. `lights` maps a name to its position and role."""
    lines = ["version = 1"]
    for index, (name, (position, role)) in enumerate(lights.items()):
        chip, output = divmod(index, 4)
        if not output:
            lines += [f"[chips.c{chip}]", 'type = "lp55281"', f'bus = "i2c:{chip}"', "r_rgb = 8200"]
        outputs = [f"{color}{output + 1}" for color in "rgb"]
        lines += [f'[lights."{name}"]', f'chip = "c{chip}"', f"outputs = {outputs}", f'role = "{role}"']
        lines += [f"position = {list(position)}"] if position else []
    return "\n".join(
        [*lines, "[groups]", *(f"{name} = {list(each)}" for name, each in (groups or {}).items())]
    )


def _accents(positions, prefix="led"):
    return {f"{prefix}{index + 1}": (position, "accent") for index, position in enumerate(positions)}


_STRIP = _accents((index / 23, 0.5) for index in range(24))
_RING = _accents(
    (0.5 + 0.4 * math.sin(index * math.tau / 12), 0.5 - 0.4 * math.cos(index * math.tau / 12))
    for index in range(12)
)
_UNPLACED = _accents([None] * 8)
_MIXED = {
    "panel": (None, "screen"),
    "pad": (None, "keys"),
    "a_very_long_name_on_the_left": (None, "indicator"),
    "a_very_long_name_on_the_right": (None, "accent"),
}

BOARDS = {
    "one": board_text({"lamp": (None, "accent")}),
    "strip": board_text(_STRIP, {"strip": _STRIP}),
    "ring": board_text(_RING, {"ring": _RING}),
    "matrix": board_text(_accents((x / 9, 0.15 + y / 10) for y in range(8) for x in range(10))),
    "heap": board_text(_accents([(0.2, 0.5)] * 5 + [(0.8, 0.5)] * 2 + [(0.5, 0.3)])),
    "unplaced": board_text(_MIXED | _UNPLACED, {"bar": _UNPLACED}),
    "unplaced80": board_text(_accents([None] * 80)),
    "partly": board_text(
        {
            "upper": ((0.35, 0.45), "screen"),
            "lower": ((0.75, 0.4), "screen"),
            "corner": ((0, 0), "indicator"),
            "twin": ((0, 0), "indicator"),
            "over": ((0.35, 0.45), "accent"),
            "buttons": ((0.75, 0.8), "keys"),
            **_accents(((1, y) for y in (0.3, 0.5, 0.7)), "edge"),
            **_MIXED,
        }
    ),
}
