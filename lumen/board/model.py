"""A board as it was understood: which chips, where, wired how."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, ClassVar

import msgspec

from lumen.board.layout import ALL
from lumen.chips import Chip, Wiring
from lumen.errors import InputError, unknown

_Hold = Annotated[float, msgspec.Meta(gt=0, le=60)]
_DoublePress = Annotated[float, msgspec.Meta(ge=0, le=5)]
_Name = Annotated[str, msgspec.Meta(min_length=1, max_length=255)]
_Channel = Annotated[str, msgspec.Meta(pattern=r"(?i)^in_(illuminance|intensity)\w*_(input|raw)$")]


class ButtonWiring(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A push button on a GPIO line. Times are seconds."""

    pin: str
    active_low: bool = True
    debounce: Annotated[float, msgspec.Meta(ge=0, le=1)] = 0.02
    hold: _Hold = 0.8
    double_press: _DoublePress = 0.35

    @property
    def wire(self) -> str:
        """The simulated wire that stands in for it."""
        return self.pin


class KeyWiring(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A button that the kernel reports as a key, on the input device of that name or on any. Times are seconds."""

    active_low: ClassVar[bool] = False  # of its simulated wire
    debounce: ClassVar[float] = 0.0  # the kernel's driver has done that

    key: str  # its usual name, or its code if it has none
    device: _Name | None = None
    hold: _Hold = 0.8
    double_press: _DoublePress = 0.35

    @property
    def code(self) -> int:
        from lumen.bus.keycodes import CODES

        return CODES.get(self.key) or int(self.key)

    @property
    def wire(self) -> str:
        """The simulated wire that stands in for it."""
        return f"{self.key} of {(self.device or 'any device').strip().casefold()}"


class LightSensor(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A light sensor that the kernel drives. `iio` is its name, and `device` picks one of several so called."""

    iio: _Name
    device: _Name | None = None
    channel: _Channel | None = None  # the file to read, if not the best that it has
    factor: Annotated[float, msgspec.Meta(gt=0, le=1e6)] = 1.0  # lux for each unit that it reports
    interval: Annotated[float, msgspec.Meta(ge=0.05, le=60)] = 0.5  # seconds between readings
    root: Annotated[str, msgspec.Meta(pattern=r"^[^\x00]+$")] = "/sys/bus/iio/devices"


@dataclass(frozen=True)
class Board:
    """Names are in lower case. `source` is the file, or None for the built-in simulated handheld."""

    chips: Mapping[str, Chip]
    groups: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    buttons: Mapping[str, ButtonWiring | KeyWiring] = field(default_factory=dict)
    source: str | None = field(default=None, compare=False)
    warnings: tuple[str, ...] = field(
        default=(), compare=False
    )  # what is allowed, but risky or without effect
    sensors: Mapping[str, LightSensor] = field(default_factory=dict)  # "light" is the only name

    @property
    def key_buttons(self) -> Mapping[str, KeyWiring]:
        """The buttons that the kernel reports."""
        return {name: button for name, button in self.buttons.items() if isinstance(button, KeyWiring)}

    @property
    def button_pins(self) -> tuple[str, ...]:
        """The GPIO lines of the other buttons."""
        return tuple(button.pin for button in self.buttons.values() if isinstance(button, ButtonWiring))

    @property
    def simulated(self) -> bool:
        """Whether it names no real part: no chip on a real bus, and no key or sensor of the kernel's."""
        return all(chip.bus == "sim" for chip in self.chips.values()) and not (
            self.key_buttons or self.sensors
        )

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
