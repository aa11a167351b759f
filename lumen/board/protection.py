"""What a chip with a flash is given beyond its bus and pins, so that the flash goes out whatever befalls lumen."""

import asyncio
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import cast

from lumen.bus.deadman import Deadman, ProcessDeadman, SharedOutput, ThreadDeadman
from lumen.bus.pins import Wire
from lumen.bus.simulated import SimulatedBus
from lumen.chips import Chip, Hookup
from lumen.chips.hazard import Hazard


def hazard_of(chip: Chip, records: Path | None, *, simulated: bool) -> Hazard:
    """Its record is named after the chip's place, which outlasts a change of name."""
    if not (records and chip.burns):
        return Hazard()
    place = f"sim-{chip.name}" if simulated else f"{chip.bus}-{chip.address:#04x}"
    return Hazard(Path(f"{records}.{place.replace(':', '-').replace('/', '-')}"))


def deadman_for(hookup: Hookup) -> Deadman | None:
    """None if the driver has named no rescue."""
    port, rescue = hookup.port, hookup.hazard.rescue
    if rescue and isinstance(port.bus, SimulatedBus):
        return ThreadDeadman(rescue, hookup.pins, port)
    if rescue and (device := getattr(port.bus, "path", "")).startswith("/dev/i2c-"):
        return ProcessDeadman(rescue, cast(Mapping[str, SharedOutput], hookup.pins), device, port.address)
    return None


class AnyThreadWire:
    """A simulated output that a thread with no loop can set too, as it can a real one."""

    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self._clock: Callable[[], float] = time.monotonic

    def set(self, high: bool) -> None:
        if loop := asyncio._get_running_loop():
            self._clock = loop.time
        self._wire.set_at(self._clock(), high)

    def close(self) -> None:
        """There is nothing to release."""
