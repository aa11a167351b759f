"""Which outputs of which chip a light is on, what it is for, and where it is."""

from typing import Literal

import msgspec

Role = Literal["screen", "keys", "flash", "indicator", "accent"]


class Wiring(msgspec.Struct, frozen=True, cache_hash=True):
    """A light: one output of a chip, or the three that carry red, green and blue."""

    name: str
    chip: str
    outputs: tuple[str, ...]
    max_ma: float
    on_exit: Literal["off", "keep"] = "off"
    role: Role = "accent"
    position: tuple[float, float] = (
        0.5,
        0.5,
    )  # (0, 0) is the top left of the device, and (1, 1) the bottom right
    placed: bool = False  # whether the board file gave the position
