"""A dead man's switch: it puts an output out unless the loop keeps saying, in time, that it is still there."""

import logging
import math
import os
import struct
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

import anyio

from lumen.bus.pins import Output
from lumen.bus.port import Port
from lumen.bus.transfers import Write
from lumen.errors import HardwareError

if TYPE_CHECKING:
    from subprocess import Popen

log = logging.getLogger("lumen")

PULSE = 0.001  # seconds; the datasheets ask for 10 µs on NRST, and give no figure for FLASH_EN

_CHILD = Path(__file__).with_name("deadman_child.py")
_TO_DIE = 0.1  # seconds; a child that is stuck in a transfer takes longer, but has let go of the pins


class Rescue(NamedTuple):
    """Pulse these pins, each named by its key and with the level that acts. Then try the write, of one byte."""

    pulses: tuple[tuple[str, bool], ...]
    write: Write


class Deadman(Protocol):
    def expect(self, by: float) -> None:
        """Do the rescue, once, unless this is called again before `by`, on the monotonic clock. Infinity: never."""

    def close(self) -> None:
        """Do nothing more. A later `expect` starts it again."""


class Line(NamedTuple):
    """A GPIO line as another process can drive it: by `ioctl(descriptor, request, levels[high])`."""

    descriptor: int
    request: int
    levels: tuple[bytes, bytes]


class SharedOutput(Output, Protocol):
    def line(self) -> Line: ...


class ProcessDeadman:
    """For a real chip. It is a process, so it also acts when lumen is stopped or killed, or a call holds the GIL."""

    def __init__(self, rescue: Rescue, pins: Mapping[str, SharedOutput], device: str, address: int) -> None:
        self._rescue, self._pins, self._device, self._address = rescue, pins, device, address
        self._child: Popen[bytes] | None = None
        self._warned = False

    def expect(self, by: float) -> None:
        try:
            if self._child and self._child.poll() is not None:
                self.close()
            if self._child is None and by < math.inf:
                self._child = self._start()
            if self._child and self._child.stdin:
                os.write(self._child.stdin.fileno(), struct.pack("d", by))
        except (OSError, HardwareError) as error:
            self.close()
            if not self._warned:
                log.warning("nothing will put the flash out if lumen hangs or is killed: %s", error)
            self._warned = True

    def close(self) -> None:
        """It waits for the child's end, because the next user of a pin could not have it before."""
        if child := self._child:
            from subprocess import TimeoutExpired

            self._child = None
            child.kill()
            with suppress(TimeoutExpired):
                child.wait(_TO_DIE)
            if child.stdin:
                child.stdin.close()

    def _start(self) -> "Popen[bytes]":
        from subprocess import DEVNULL, PIPE, Popen

        lines = [(self._pins[key].line(), level) for key, level in self._rescue.pulses]
        child = Popen(
            [sys.executable, "-I", "-S", _CHILD, *self._arguments(lines)],
            stdin=PIPE,
            stdout=DEVNULL,
            bufsize=0,
            pass_fds=[line.descriptor for line, _ in lines],
            start_new_session=True,  # out of reach of the terminal's Ctrl-Z and Ctrl-C
        )
        assert child.stdin
        os.set_blocking(child.stdin.fileno(), False)
        return child

    def _arguments(self, lines: Sequence[tuple[Line, bool]]) -> list[str]:
        register, (byte,), _ = self._rescue.write
        pulses = (
            f"{line.descriptor},{line.request},{line.levels[level].hex()},{line.levels[not level].hex()}"
            for line, level in lines
        )
        return [self._device, f"{self._address},{register},{byte}", str(PULSE), *pulses]


class ThreadDeadman:
    """For a simulated chip, which no other process can reach, and which stops and dies with this one."""

    def __init__(self, rescue: Rescue, pins: Mapping[str, Output], port: Port) -> None:
        self._rescue, self._pins, self._port = rescue, pins, port
        self._timer: threading.Timer | None = None

    def expect(self, by: float) -> None:
        self.close()
        if by < math.inf:
            self._timer = threading.Timer(by - time.monotonic(), anyio.run, [self._act])
            self._timer.daemon = True
            self._timer.start()

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()

    async def _act(self) -> None:
        for key, level in self._rescue.pulses:
            self._pins[key].set(level)
            await anyio.sleep(PULSE)
            self._pins[key].set(not level)
        with suppress(HardwareError):
            await self._port.bus.run(self._port.address, [self._rescue.write], lambda _: None)
