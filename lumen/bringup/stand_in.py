"""A bring-up with no board: simulators that are wired in their own way, and an observer who looks at them."""

import anyio
from msgspec.structs import replace

from lumen.board import Board, Hardware
from lumen.board.hardware import bus_key
from lumen.board.simulation import simulator_of
from lumen.bringup.observer import Observer, Seen, Sighting
from lumen.bus.simulated import SimulatedBus
from lumen.chips import Wiring

_PRESS_SECONDS = 0.2


class StandIn(Observer):
    """Answers from the simulators. If the board is `wired_as` another, they are first changed to match that one."""

    who = "the simulators"

    def __init__(self, hardware: Hardware, wired_as: Board | None = None) -> None:
        self._bench = hardware.bench
        self._room = hardware.bench.lux
        self._board = wired_as or hardware.board
        if wired_as:
            _rewire(hardware, wired_as)

    async def look(self, light: Wiring, output: str) -> Seen:
        return Seen(
            tuple(
                Sighting(each.name, channel)
                for each in self._board.lights.values()
                for channel, name in enumerate(each.outputs)
                if self._flows(each.chip, name) and (each.name == light.name or not self._stays_lit(each))
            )
        )

    async def is_lit(self, light: Wiring, output: str) -> bool:
        wired = any(output in each.outputs for each in self._board.lights.values() if each.chip == light.chip)
        return wired and self._flows(light.chip, output)

    async def cover_sensor(self, chip: str) -> bool:
        self._bench.lux = 0.0
        return True

    async def uncover_sensor(self) -> None:
        self._bench.lux = self._room

    async def press(self, button: str) -> bool:
        if wiring := self._board.buttons.get(button):
            for level in (not wiring.active_low, wiring.active_low):
                await anyio.sleep(_PRESS_SECONDS)
                self._bench.wires[wiring.wire].set(level)
        await anyio.sleep(_PRESS_SECONDS)
        return True

    def _stays_lit(self, light: Wiring) -> bool:
        """A kernel's backlight is lit whichever output is being tried."""
        return self._board.chips[light.chip].role_of(light.outputs[0]) == "screen"

    def _flows(self, chip: str, output: str) -> bool:
        simulator = self._bench.simulators.get(chip)
        return bool(simulator and simulator.currents(anyio.current_time())[simulator.outputs.index(output)])


def _rewire(hardware: Hardware, actual: Board) -> None:
    """Leave the drivers as they are, and put the chips and buttons of `actual` on their buses and pins."""
    bench, buses = hardware.bench, dict[str, SimulatedBus]()
    bench.simulators.clear()
    for wire in bench.wires.values():
        wire.drains.clear()
        wire.listeners.clear()
        wire.set_at(0.0, True)
    for button in actual.buttons.values():
        bench.wires[button.wire].set_at(0.0, button.active_low)
    for name, chip in hardware.board.chips.items():
        if isinstance(bus := hardware.buses.get(name), SimulatedBus):
            buses[bus_key(chip)] = bus
            bus.devices.pop(chip.address, None)
    for chip in [*hardware.board.chips.values(), *actual.chips.values()]:
        for role, level in chip.PINS.items():
            if level != "interrupt" and (pin := getattr(chip, role)):
                bench.wires[pin].set_at(0.0, False)
    for name, chip in actual.chips.items():
        if bus := buses.get(bus_key(chip)):
            believed = hardware.board.chips.get(name)
            # The limits that lumen is held to are those of the file that it was given.
            limited = (
                replace(chip, lights=believed.lights) if believed and type(believed) is type(chip) else chip
            )
            bus.devices[chip.address] = simulator = simulator_of(limited, bench)
            for output in set(chip.outputs).difference(*(light.outputs for light in chip.lights)):
                simulator.disconnect(output)
