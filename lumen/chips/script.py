"""What a driver does to start a plan, recorded on a simulator so that it can be done again without lumen."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import anyio

from lumen.bus.clock import VirtualLoop
from lumen.bus.port import Port
from lumen.bus.simulated import SimulatedBus
from lumen.bus.transfers import Operation, Pause, Transfer, Write
from lumen.chips.chip import Chip
from lumen.chips.driver import Hookup
from lumen.chips.plan import Plan
from lumen.chips.simulator import Bench


def record_script(chip: Chip, plan: Plan) -> list[Operation]:
    """The transfers and pauses that take a chip from any state to showing `plan`, with no help from its pins.

    Reads of one register are kept, since some adapters need one after a reset. The others only check the chip.
    """

    async def main() -> list[Operation]:
        bus = _RecordingBus()
        bus.devices[chip.address] = chip.simulator(Bench())
        driver = chip.driver(Hookup(Port(bus, chip.address, chip.REGISTERS)))
        await driver.bring_up()
        await driver.apply(plan, plan.lights.keys(), {})
        return bus.script

    # A thread of its own, because the caller's may be running a loop already.
    with ThreadPoolExecutor(1) as thread:
        return thread.submit(lambda: anyio.run(main, backend_options={"loop_factory": VirtualLoop})).result()


class _RecordingBus(SimulatedBus):
    """Its transfers take no time, so any time that passes between two is recorded as a pause."""

    def __init__(self) -> None:
        super().__init__(byte_seconds=0)
        self.script: list[Operation] = []
        self._last = 0.0

    async def run(self, address: int, batch: Sequence[Operation], done: Callable[[Transfer], None]) -> None:
        for operation in batch:
            if isinstance(operation, Write) or (not isinstance(operation, Pause) and operation.length == 1):
                self._note(operation)
            await super().run(address, [operation], done)

    def _note(self, operation: Operation) -> None:
        now = anyio.current_time()
        if self.script and (waited := round(now - self._last, 8)):
            self.script.append(Pause(waited))
        self.script.append(operation)
        self._last = now
