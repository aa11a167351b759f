"""Someone else's device on a simulated bus."""

from lumen.chips.simulator import Bench

_SIZE = 256


class Stranger:
    """An EEPROM, which answers at every register and keeps whatever is written. A write to it is a broken rule."""

    def __init__(self, bench: Bench, address: int, memory: bytes = b"\xff" * _SIZE) -> None:
        self.memory = bytearray(memory)
        self._bench = bench
        self._name = f"the stranger at {address:#04x}"

    def write(self, t: float, register: int, data: bytes) -> None:
        for address, byte in enumerate(data, register):
            self.memory[address % _SIZE] = byte
        self._bench.broken(self._name, t, f"its byte {register:#04x} was written")

    def read(self, t: float, register: int, length: int) -> bytes:
        return bytes(self.memory[address % _SIZE] for address in range(register, register + length))
