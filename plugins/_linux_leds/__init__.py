"""The compiler, driver, bus and simulator of the chip in `linux_leds.py`."""

from functools import lru_cache

import msgspec

from ..linux_leds import KernelLeds


@lru_cache(4)
def with_every_key(chip: KernelLeds) -> KernelLeds:
    """The chip as these parts know it. A user's earlier copy of `linux_leds.py` has fewer keys."""
    return chip if hasattr(chip, "backlights") else msgspec.convert(chip, KernelLeds, from_attributes=True)
