"""A board's buses, pins and chips, opened for real or on simulators."""

from functools import partial
from typing import Self

from lumen.board.model import Board
from lumen.bus.pins import Input, Output
from lumen.bus.port import Port
from lumen.bus.simulated import SimulatedBus
from lumen.bus.trace import TraceFile
from lumen.bus.transfers import Bus
from lumen.chips import Bench, Chip, Driver, Hookup

_SPI_BYTE_SECONDS = 8 / 1_000_000


class Hardware:
    """A driver for each chip of a board. No device is opened or written until a driver is used.

    A chip is simulated if its bus is "sim", or if `simulate` is given.
    """

    def __init__(
        self, board: Board, *, simulate: bool = False, strict: bool = True, trace: TraceFile | None = None
    ) -> None:
        self.board = board
        self.bench = Bench(strict=strict)
        self.buses: dict[str, Bus] = {}  # by chip; the chips on one bus share it
        self.drivers: dict[str, Driver] = {}
        self.simulated = simulate or all(chip.bus == "sim" for chip in board.chips.values())
        self._shared: dict[str, Bus] = {}
        self._pins: list[Input | Output] = []
        self._resting_low = {button.pin for button in board.buttons.values() if not button.active_low}
        for pin in self._resting_low:
            self.bench.wires[pin].set_at(0.0, False)
        for chip in board.chips.values():
            self._connect(chip, simulate or chip.bus == "sim")
            if trace:
                self.drivers[chip.name].port.taps.append(partial(trace.record, chip.name))

    def input(self, pin: str, *, simulated: bool = False) -> Input:
        """Open an input pin, which the caller closes. Raises `HardwareError` if it cannot be had."""
        if simulated or self.simulated:
            return self.bench.wires[pin]
        from lumen.bus.gpio import GpioInput

        return GpioInput(pin, pull_up=pin not in self._resting_low)

    def close(self) -> None:
        for item in (*self._pins, *self._shared.values()):
            item.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect(self, chip: Chip, simulated: bool) -> None:
        # Nothing ties the chips on "sim" together, so each has a bus of its own and any address will do.
        key = chip.bus if chip.bus.startswith(("i2c:", "spi:")) else f"{chip.bus}/{chip.name}"
        if key not in self._shared:
            self._shared[key] = _simulated_bus(chip) if simulated else _real_bus(chip)
        bus = self.buses[chip.name] = self._shared[key]
        pins = {
            role: self._output(getattr(chip, role), level == "high", simulated)
            for role, level in chip.PINS.items()
            if level != "interrupt" and getattr(chip, role)
        }
        if isinstance(bus, SimulatedBus):
            bus.devices[chip.address] = chip.simulator(self.bench)
        self.drivers[chip.name] = chip.driver(Hookup(Port(bus, chip.address, chip.REGISTERS), pins))

    def _output(self, pin: str, high: bool, simulated: bool) -> Output:
        if simulated:
            self.bench.wires[pin].set_at(0.0, high)
            return self.bench.wires[pin]
        from lumen.bus.gpio import GpioOutput

        self._pins.append(output := GpioOutput(pin, high))
        return output


def _simulated_bus(chip: Chip) -> Bus:
    if chip.bus.startswith("spi:"):
        return SimulatedBus(block=1, byte_seconds=_SPI_BYTE_SECONDS)
    return SimulatedBus()


def _real_bus(chip: Chip) -> Bus:
    kind, _, place = chip.bus.partition(":")
    if own := chip.own_bus():
        return own
    if kind == "spi":
        from lumen.bus.spi import SpiBus

        return SpiBus(place)
    from lumen.bus.i2c import I2cBus

    return I2cBus(int(place))
