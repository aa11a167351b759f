"""An SPI device, through python-periphery, framed as in TI's LP55281 datasheet, 7.5.1 "SPI Interface"."""

from typing import Any

from periphery import SPI

from lumen.bus.devicefile import reason, refuse_rivals, unopenable
from lumen.bus.transfers import NoAnswerError
from lumen.bus.worker import TIMEOUT, ThreadedBus
from lumen.errors import HardwareError

_MODE = 0
_HERTZ = 1_000_000  # well under the 5 MHz that the chip takes at its lowest I/O voltage
_WRITE = 1  # the opposite of I2C


class SpiBus(ThreadedBus):
    """/dev/spidev`place`. SPI has no acknowledgement: only what a driver reads back shows that a chip is there."""

    block = 1  # chip select has to rise after each register

    def __init__(self, place: str, timeout: float = TIMEOUT) -> None:
        super().__init__(f"/dev/spidev{place}", timeout)
        self._spi: Any = None
        self._locked = False

    def _open(self) -> None:
        try:
            self._spi = SPI(self.path, _MODE, _HERTZ)
        except OSError as error:
            remedy = "enable the bus, with a spidev node on this chip select, in the device tree"
            raise unopenable(self.path, error, "spidev*", remedy) from error

    def _write(self, address: int, register: int, data: bytes) -> None:
        if not self._locked:
            refuse_rivals(self._spi.fd, 0)
            self._locked = True
        for at, byte in enumerate(data, register):
            self._spi.transfer([at << 1 | _WRITE, byte])

    def _read(self, address: int, register: int, length: int) -> bytes:
        return bytes(self._spi.transfer([at << 1, 0])[1] for at in range(register, register + length))

    def _release(self) -> None:
        spi, self._spi, self._locked = self._spi, None, False
        if spi:
            spi.close()

    def _explain(self, error: OSError, address: int) -> HardwareError:
        return NoAnswerError(f"a transfer on {self.path} failed ({reason(error)}); see dmesg")
