"""A chip that is only 64 bytes of memory, for testing what lies around the real ones."""

from typing import ClassVar, Literal

from lumen.board import parse_board
from lumen.bus.registers import Register, RegisterMap
from lumen.chips import Chip, Simulator


class Memory(Simulator):
    def __init__(self, chip, bench):
        super().__init__(chip, bench)
        self.bytes = bytearray(64)

    def write(self, t, register, data):
        self.bytes[register : register + len(data)] = data

    def read(self, t, register, length):
        return bytes(self.bytes[register : register + length])

    def currents(self, t):
        return [byte / 10 for byte in self.bytes[:3]]

    def supply_ma(self, t):
        return sum(self.currents(t))

    def in_standby(self, t):
        return not any(self.bytes)

    def power_cycle(self, t):
        self.bytes = bytearray(64)


class Toy(Chip, frozen=True, kw_only=True):
    TYPE = "toy"
    OUTPUTS = ("r", "g", "b")
    REGISTERS = RegisterMap({f"M{at}": Register(at) for at in range(64)}, block=64)
    BUSES = ("i2c", "spi")
    ADDRESSES = (0x32, 0x33)
    PINS: ClassVar = {"en_pin": "high", "int_pin": "interrupt"}

    en_pin: str | None = None
    int_pin: str | None = None
    clock: Literal["internal", "external"] = "internal"
    saving: bool = False
    points: tuple[tuple[float, float], ...] = ()

    def limit_ma(self, output):
        return 25.5

    def faults(self):
        if self.saving and self.clock == "internal":
            yield f"chips.{self.name}.saving: needs the external clock; set clock"

    def simulator(self, bench):
        return Memory(self, bench)

    def driver(self, hookup):
        return hookup  # all that a test needs of a driver is its port and its pins


def toy_board(text):
    return parse_board(text, chip_types=[Toy])
