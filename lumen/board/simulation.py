"""Puts a board's chips on simulated buses, under the bench's conditions."""

from lumen.board.chiptable import ChipTypes
from lumen.board.model import Board
from lumen.bus.pace import i2c_byte_seconds
from lumen.bus.simulated import SimulatedBus
from lumen.chips import Bench, Chip, Simulator
from lumen.chips.conditions import UNKIND_KHZ, Conditions
from lumen.chips.stranger import Stranger
from lumen.errors import unknown

_SPI_BYTE_SECONDS = 8 / 1_000_000
_I2C_ADDRESSES = range(0x08, 0x78)


def check_readings(board: Board, conditions: Conditions) -> None:
    """Raise `InputError` for a reading that no part has. One of a part that this board lacks does no harm."""
    if not conditions.readings:
        return
    types = ChipTypes(map(type, board.chips.values()))
    known = [reading for name in types.names for reading in types[name].READINGS]
    for name in conditions.readings:
        if name not in known:
            raise unknown("reading", name, dict.fromkeys(known))


def simulated_bus(chip: Chip, bench: Bench) -> SimulatedBus:
    """The bus that this chip is the first on. An unkind one has a stranger wherever no chip takes its place."""
    unkind = bench.conditions.unkind
    if chip.bus.startswith("spi:"):
        return SimulatedBus(block=1, byte_seconds=_SPI_BYTE_SECONDS, stepwise=unkind)
    bus = SimulatedBus(
        byte_seconds=max(chip.byte_seconds, i2c_byte_seconds(UNKIND_KHZ) if unkind else 0),
        # Only a recording or a test can see single bytes, so the daemon saves itself the work.
        bytewise=(bench.strict or unkind) and bool(chip.ADDRESSES),
        stepwise=unkind,
    )
    if unkind:
        chance = bench.conditions.chance(chip.bus, "strangers")
        bus.devices |= {
            address: Stranger(bench, address, chance.randbytes(256)) for address in _I2C_ADDRESSES
        }
    return bus


def simulator_of(chip: Chip, bench: Bench) -> Simulator:
    """The chip's simulator as lumen finds it: new on a kind bench, and used and off its pace on an unkind one."""
    simulator, conditions = chip.simulator(bench), bench.conditions
    if conditions.unkind:
        simulator.oscillator = conditions.oscillator(chip.name, chip.OSCILLATOR_TOLERANCE)
        simulator.leave_used(0.0, conditions.chance(chip.name, "earlier run"))
    return simulator
