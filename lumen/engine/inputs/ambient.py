"""The kernel's light sensor as a signal, read only while someone listens."""

import logging
import math
import threading
from collections.abc import Callable
from pathlib import Path

import anyio
from anyio.abc import TaskGroup

from lumen.board.model import LightSensor
from lumen.bus.iio import IioReader
from lumen.chips import Bench
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.virtual import off_the_loop
from lumen.engine.loop.waiting import running
from lumen.errors import HardwareError, quoted

log = logging.getLogger("lumen")

_FIRST_RETRY, _LAST_RETRY = 0.1, 5.0
_LASTING = 2.0  # seconds after which a fault is worth a line in the log
_LONGEST_READ = 10.0  # seconds; well beyond the time for which a sensor integrates


class AmbientLight:
    """While the sensor fails, `signal` keeps its last value and `health` says why. With a `bench`, it is simulated."""

    def __init__(
        self, wiring: LightSensor, bench: Bench | None, tasks: TaskGroup, on_health: Callable[[], None]
    ) -> None:
        self.health = "ok"
        self.signal = Signal[float](source=lambda _: running(tasks, self._keep_reading), name="lux")
        self._wiring, self._bench, self._on_health = wiring, bench, on_health
        self._reader = IioReader(Path(wiring.root), wiring.iio, wiring.device, wiring.channel)
        self._in_a_read = threading.Lock()
        self._failing_since = math.inf
        self._logged = False

    @property
    def doubt(self) -> str:
        """What to tell the user if the board file fits several sensors."""
        return self._reader.doubt

    async def read(self) -> float:
        """One reading in lux, taken off the loop. Raises `HardwareError`."""
        if self._bench:
            return self._bench.lux
        with anyio.move_on_after(_LONGEST_READ):
            return await off_the_loop(self._read_in_turn)
        raise self._silence()

    async def _keep_reading(self) -> None:
        pause = _FIRST_RETRY
        while True:
            began = anyio.current_time()
            try:
                lux = await self.read()
            except HardwareError as error:
                self._note_fault(str(error))
                await anyio.sleep(pause)
                pause = min(2 * pause, max(_LAST_RETRY, self._wiring.interval))
            else:
                self._note_reading()
                self.signal.set(lux)
                pause = _FIRST_RETRY
                await anyio.sleep_until(began + self._wiring.interval)

    def _read_in_turn(self) -> float:
        """A read cannot be cancelled. So that a driver which hangs keeps only one thread, the next ones give up."""
        if not self._in_a_read.acquire(timeout=_LONGEST_READ):
            raise self._silence()
        try:
            return self._reader.read() * self._wiring.factor
        finally:
            self._in_a_read.release()

    def _silence(self) -> HardwareError:
        return HardwareError(
            f"{quoted(self._wiring.iio)} has not answered for {_LONGEST_READ:g} s; see dmesg"
        )

    def _note_fault(self, fault: str) -> None:
        self._failing_since = min(self._failing_since, anyio.current_time())
        if not self._logged and anyio.current_time() - self._failing_since >= _LASTING:
            self._logged = True
            log.warning("the light sensor: %s", fault)
        self._set_health(fault)

    def _note_reading(self) -> None:
        if self._logged:
            log.info("the light sensor works again")
        self._failing_since, self._logged = math.inf, False
        self._set_health(f"ok, but {self.doubt}" if self.doubt else "ok")

    def _set_health(self, health: str) -> None:
        if health != self.health:
            self.health = health
            self._on_health()
