"""A board's buses, pins and chips, opened for real or on simulators."""

import logging
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from pathlib import Path
from typing import NoReturn, Self

import anyio

from lumen.board.model import Board
from lumen.board.protection import AnyThreadWire, deadman_for, hazard_of
from lumen.board.simulation import check_readings, simulated_bus, simulator_of
from lumen.boundary.frames import is_users
from lumen.boundary.owner import Owner
from lumen.boundary.tracebacks import describe_with_line
from lumen.bus.deadman import Deadman
from lumen.bus.pins import Input, Output
from lumen.bus.port import Port
from lumen.bus.registers import RegisterMap
from lumen.bus.simulated import SimulatedBus
from lumen.bus.trace import TraceFile
from lumen.bus.transfers import Bus
from lumen.chips import Bench, Chip, Driver, Hookup
from lumen.chips.conditions import Conditions
from lumen.chips.hazard import Hazard
from lumen.errors import DriverError, InputError, unknown

log = logging.getLogger("lumen")

_BETWEEN_PRESSES = 0.01  # seconds, for a button that is not debounced


class Hardware:
    """A driver for each chip of a board. No device is opened or written until a driver is used.

    A chip is simulated if its bus is "sim", or if `simulate` is given. `conditions` are those of the simulated ones.
    Buttons and the kernel's sensors are simulated only if all of the board is.
    What a flash's driver has to hand on to the next process is kept in files whose names begin with `records`.
    """

    def __init__(
        self,
        board: Board,
        *,
        simulate: bool = False,
        strict: bool = True,
        trace: TraceFile | None = None,
        conditions: Conditions | None = None,
        records: Path | None = None,
    ) -> None:
        self.board = board
        self.bench = Bench(strict=strict, conditions=conditions)
        check_readings(board, self.bench.conditions)
        self.buses: dict[str, Bus] = {}  # by chip; the chips on one bus share it
        self.drivers: dict[str, Driver] = {}
        self.sensors: dict[str, Mapping[str, float]] = {}  # each chip's `sensors()`
        self.sync_lines: dict[str, str | None] = {}
        self.hazards: dict[str, Hazard] = {}
        self.deadmen: dict[str, Deadman] = {}  # of the chips that have a flash
        self._records = records
        self.simulated = simulate or board.simulated
        self._shared: dict[str, Bus] = {}
        self._earlier: dict[Hashable, Driver] = {}
        self._pins: list[Input | Output] = []
        self._resting_low = {button.wire for button in board.buttons.values() if not button.active_low}
        for pin in self._resting_low:
            self.bench.wires[pin].set_at(0.0, False)
        if conditions and not (simulate or any(chip.bus == "sim" for chip in board.chips.values())):
            raise InputError(
                "--unkind and --reading are for simulated chips, and this board has none; add --simulate"
            )
        for chip in board.chips.values():
            self._connect_or_mark(chip, simulate or chip.bus == "sim")
            if trace:
                self.drivers[chip.name].port.taps.append(partial(trace.record, chip.name))

    def input(self, pin: str, *, simulated: bool = False) -> Input:
        """Open an input pin, which the caller closes. Raises `HardwareError` if it cannot be had."""
        if simulated or self.simulated:
            return self.bench.wires[pin]
        from lumen.bus.gpio import GpioInput

        return GpioInput(pin, pull_up=pin not in self._resting_low)

    async def press(self, button: str, duration: float) -> None:
        """Hold a simulated button down for `duration` seconds, and return when its release has been seen."""
        if (wiring := self.board.buttons.get(button.lower())) is None:
            raise unknown("button", button, self.board.buttons)
        wire = self.bench.wires[wiring.wire]
        wire.set(not wiring.active_low)
        try:
            await anyio.sleep(duration)
        finally:
            wire.set(wiring.active_low)
        await anyio.sleep(2 * wiring.debounce or _BETWEEN_PRESSES)

    def carry_on_from(self, earlier: "Hardware") -> None:
        """Have each driver take over from the last one that drove its chip, known by its place or else its name."""
        self._earlier = dict(earlier._earlier)
        for name, chip in earlier.board.chips.items():
            self._earlier |= dict.fromkeys(_identities(chip), earlier.drivers[name])
        for name, chip in self.board.chips.items():
            if before := next(filter(None, map(self._earlier.get, _identities(chip))), None):
                self._contained(chip, partial(self.drivers[name].carry_on_from, before))

    def close(self) -> None:
        for item in (*self.deadmen.values(), *self._pins, *self._shared.values()):
            if not is_users(type(item)):
                item.close()
                continue
            try:
                Owner(type(item).__name__, essential=True).call(item.close)
            except Exception as error:
                log.warning("a plugin's bus could not be closed: %s", describe_with_line(error))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _connect_or_mark(self, chip: Chip, simulated: bool) -> None:
        self.sensors[chip.name], self.sync_lines[chip.name] = {}, None
        self.hazards[chip.name] = Hazard()
        self._contained(chip, partial(self._connect, chip, simulated))

    def _contained(self, chip: Chip, step: Callable[[], None]) -> None:
        """If a plugin's chip fails in this step, it gets a driver that only says why."""
        if not is_users(type(chip)):
            return step()
        try:
            Owner(f"chip {chip.name}").call(step)
        except Exception as error:
            self.bench.simulators.pop(chip.name, None)
            self.drivers[chip.name] = _Unusable(describe_with_line(error))
        return None

    def _connect(self, chip: Chip, simulated: bool) -> None:
        key = bus_key(chip)
        if key not in self._shared:
            self._shared[key] = simulated_bus(chip, self.bench) if simulated else _real_bus(chip)
        bus = self.buses[chip.name] = self._shared[key]
        pins = {
            role: self._output(getattr(chip, role), level == "high", simulated)
            for role, level in chip.PINS.items()
            if level != "interrupt" and getattr(chip, role)
        }
        if isinstance(bus, SimulatedBus):
            bus.devices[chip.address] = simulator_of(chip, self.bench)
        hazard = self.hazards[chip.name] = hazard_of(chip, self._records, simulated=simulated)
        if chip.burns and simulated:
            pins = {role: AnyThreadWire(self.bench.wires[getattr(chip, role)]) for role in pins}
        hookup = Hookup(Port(bus, chip.address, chip.REGISTERS), pins, hazard)
        driver = chip.driver(hookup)
        if not isinstance(getattr(driver, "port", None), Port):
            raise TypeError(
                f"{type(chip).__name__}.driver must return a Driver that has called Driver.__init__"
            )
        if chip.bus_khz:
            driver.port.pace.expect(chip.byte_seconds)
        if chip.burns and (deadman := deadman_for(hookup)):
            self.deadmen[chip.name] = deadman
        self.drivers[chip.name] = driver
        self.sensors[chip.name], self.sync_lines[chip.name] = dict(chip.sensors()), chip.sync_line()

    def _output(self, pin: str, high: bool, simulated: bool) -> Output:
        if simulated:
            self.bench.wires[pin].set_at(0.0, False)  # nothing pulls it up
            return self.bench.wires[pin]
        from lumen.bus.gpio import GpioOutput

        self._pins.append(output := GpioOutput(pin, high))
        return output


class _Unusable(Driver):
    def __init__(self, why: str) -> None:
        super().__init__(Hookup(Port(SimulatedBus(), 0, RegisterMap({}, block=1))))
        self._why = why

    async def _fail(self, *_: object, **__: object) -> NoReturn:
        raise DriverError(f"its driver cannot be made: {self._why}")

    probe = bring_up = apply = stream = check = shut_down = _fail


def bus_key(chip: Chip) -> str:
    """Equal for chips on one bus. Nothing ties those on "sim" together, so each has its own and any address will do."""
    return chip.bus if chip.bus.startswith(("i2c:", "spi:")) else f"{chip.bus}/{chip.name}"


def _identities(chip: Chip) -> list[Hashable]:
    return [chip.name] if chip.bus == "sim" else [(chip.bus, chip.address), chip.name]


def _real_bus(chip: Chip) -> Bus:
    kind, _, place = chip.bus.partition(":")
    if own := chip.own_bus():
        return own
    if kind == "spi":
        from lumen.bus.spi import SpiBus

        return SpiBus(place)
    from lumen.bus.i2c import I2cBus

    return I2cBus(int(place))
