"""A board as it was understood: which chips, where, wired how."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated

import msgspec

from lumen.board.layout import ALL
from lumen.chips import Chip, Wiring
from lumen.errors import InputError, unknown


class ButtonWiring(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A push button on a GPIO line. Times are seconds."""

    pin: str
    active_low: bool = True
    debounce: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.02
    hold: Annotated[float, msgspec.Meta(gt=0, le=60)] = 0.8
    double_press: Annotated[float, msgspec.Meta(ge=0, le=5)] = 0.35


@dataclass(frozen=True)
class Board:
    """Names are in lower case. `source` is the file, or None for the built-in simulated handheld."""

    chips: Mapping[str, Chip]
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    buttons: Mapping[str, ButtonWiring] = field(default_factory=dict)
    source: str | None = field(default=None, compare=False)
    warnings: tuple[str, ...] = field(
        default=(), compare=False
    )  # what is allowed, but risky or without effect

    @cached_property
    def lights(self) -> Mapping[str, Wiring]:
        return {light.name: light for chip in self.chips.values() for light in chip.lights}

    def members(self, name: str) -> tuple[Wiring, ...]:
        """The light of this name, or the lights of the group, in any letter case."""
        key = name.lower()
        if key not in self.lights and key not in self.groups:
            if key == ALL and self.lights:
                raise InputError(
                    f'"{ALL}" leaves out screens and flashes, and this board has no other light; '
                    'name the light, or give it role = "accent" in the board file'
                )
            raise unknown("light", name, [*self.lights, *self.groups])
        return tuple(self.lights[member] for member in self.groups.get(key, (key,)))

    def chip(self, name: str) -> Chip:
        if name.lower() not in self.chips:
            raise unknown("chip", name, self.chips)
        return self.chips[name.lower()]
