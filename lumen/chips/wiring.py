"""Which outputs of which chip a light is on."""

from typing import Literal

import msgspec


class Wiring(msgspec.Struct, frozen=True, cache_hash=True):
    """A light: one output of a chip, or the three that carry red, green and blue."""

    name: str
    chip: str
    outputs: tuple[str, ...]
    max_ma: float
    on_exit: Literal["off", "keep"] = "off"
