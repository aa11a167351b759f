"""Whoever looks at the board and touches it during a bring-up."""

from typing import NamedTuple

from lumen.chips import Wiring

COLORS = ("red", "green", "blue")


class Sighting(NamedTuple):
    """What lit. `channel` is an index into `COLORS`, or 0 for a light with one output."""

    light: str
    channel: int


class Seen(NamedTuple):
    """All that is lit, which may be nothing."""

    lit: tuple[Sighting, ...] = ()


class Observer:
    """This one is nobody: it answers no question, so only what the chips can tell by themselves is found out."""

    who = "nobody"

    async def look(self, light: Wiring, output: str) -> Seen | None:
        """What is lit, now that only this output is on. None if that is not known."""
        return None

    async def is_lit(self, light: Wiring, output: str) -> bool | None:
        """Whether the LED on this output, which belongs to `light`, is lit now."""
        return None

    async def ready_for_flash(self) -> bool:
        """The flash was asked for, and is about to light. Whether it may."""
        return True

    async def cover_sensor(self, chip: str) -> bool:
        """Have the light sensor of a chip, or the kernel's of that name, covered, and say whether it is."""
        return False

    async def uncover_sensor(self) -> None:
        """The trial of a light sensor is over, and another may follow."""

    async def press(self, button: str) -> bool:
        """Have the button pressed and released. The call is cancelled as soon as that shows.

        If it returns, nothing has shown, and the result says whether the button was pressed.
        """
        return False
