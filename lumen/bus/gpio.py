"""GPIO lines such as "gpiochip0:17", through python-periphery and the kernel's character device."""

import errno
import struct
from contextlib import suppress
from typing import Any

import anyio
from periphery import CdevGPIO
from periphery.gpio_cdev1 import Cdev1GPIO

from lumen.bus.deadman import Line
from lumen.bus.devicefile import reason, unopenable
from lumen.bus.pins import PinHeldError
from lumen.errors import HardwareError

_MOST_EVENTS = 64  # taken at one wake-up, so that a chattering line cannot hold the loop
# From linux/gpio.h. The first takes a byte for each of 64 lines, and the second their bits and a mask.
_SET_VALUES_V1, _SET_VALUES_V2 = 0xC040B409, 0xC010B40F
_UNSUPPORTED = (
    None,
    errno.EINVAL,
    errno.EOPNOTSUPP,
    524,
)  # periphery's own refusals, and the kernel's ENOTSUPP


class GpioOutput:
    """An output that is left alone until it is first `set`, and then taken over at its resting level, `high`."""

    def __init__(self, pin: str, high: bool) -> None:
        self._pin = pin
        self._resting = "high" if high else "low"
        self._line: Any = None

    def set(self, high: bool) -> None:
        try:
            self._line = self._line or _request(CdevGPIO, self._pin, self._resting)
            self._line.write(bool(high))
        except OSError as error:
            self.close()
            raise _explain(self._pin, error) from error

    def line(self) -> Line:
        """The line for a child process, which can drive it as long as either holds the descriptor."""
        if not self._line:
            self.set(self._resting == "high")
        if isinstance(self._line, Cdev1GPIO):
            return Line(self._line.fd, _SET_VALUES_V1, (bytes(64), b"\1" + bytes(63)))
        return Line(self._line.fd, _SET_VALUES_V2, (struct.pack("QQ", 0, 1), struct.pack("QQ", 1, 1)))

    def close(self) -> None:
        line, self._line = self._line, None
        if line:
            with suppress(OSError):
                line.close()


class GpioInput:
    """An input that wakes the loop on both edges. It is pulled up, or down, where the GPIO chip can do that."""

    def __init__(self, pin: str, *, pull_up: bool = True) -> None:
        self._pin = pin
        try:
            self._line = _request_edges(pin, "pull_up" if pull_up else "pull_down")
        except OSError as error:
            raise _explain(pin, error) from error

    def get(self) -> bool:
        try:
            return bool(self._line.read())
        except OSError as error:
            raise _explain(self._pin, error) from error

    async def wait_edge(self) -> None:
        try:
            await anyio.wait_readable(self._line.fd)
            for _ in range(_MOST_EVENTS):
                if not self._line.poll(0):
                    break
                self._line.read_event()
        except OSError as error:
            raise _explain(self._pin, error) from error

    def close(self) -> None:
        with suppress(OSError):
            self._line.close()


def _request(interface: Any, pin: str, direction: str, **settings: str) -> Any:
    chip, _, line = pin.partition(":")
    return interface(f"/dev/{chip}", int(line), direction, label="lumen", **settings)


def _request_edges(pin: str, bias: str) -> Any:
    # periphery asks the newer interface for real-time stamps, which its first kernel, Linux 5.10, refuses.
    attempts = [(interface, pull) for pull in (bias, "default") for interface in (CdevGPIO, Cdev1GPIO)]
    errors: list[OSError] = []
    for interface, pull in attempts:
        try:
            return _request(interface, pin, "in", edge="both", bias=pull)
        except OSError as error:
            errors.append(
                OSError(error.errno, error.strerror)
            )  # no traceback, which would keep the chip open
            if len(errors) == 1 and error.errno not in _UNSUPPORTED:
                break
    raise errors[0]


def _explain(pin: str, error: OSError) -> HardwareError:
    chip = pin.partition(":")[0]
    if str(error.strerror).startswith("Opening GPIO chip"):
        return unopenable(f"/dev/{chip}", error, "gpiochip*", "see which chips there are with gpiodetect")
    if error.errno == errno.EBUSY:
        return PinHeldError(f"{pin} is held by a kernel driver or another program; gpioinfo shows which")
    if error.errno == errno.EINVAL:
        return HardwareError(f"{pin} is not a line that {chip} offers; gpioinfo lists them")
    return HardwareError(f"{pin} failed ({reason(error)}); check with gpioinfo that the line can be used so")
