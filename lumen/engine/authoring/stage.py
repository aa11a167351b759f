"""The stage: all that a scene or plugin can reach. What it does with other jobs is in `directing.py`."""

import logging
from collections.abc import AsyncIterator, Awaitable, Callable, MutableMapping
from contextlib import ExitStack, asynccontextmanager
from datetime import datetime, time
from typing import Any, NoReturn, TypeVar, TypeVarTuple

import anyio

from lumen.effects.effect import seconds
from lumen.engine.authoring.directing import Directing
from lumen.engine.authoring.lights import Light
from lumen.engine.authoring.race import first
from lumen.engine.inputs.audio import Audio
from lumen.engine.inputs.buttons import Button
from lumen.engine.inputs.events import Event
from lumen.engine.inputs.shared import ScreenState
from lumen.engine.inputs.timers import every, time_of_day
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.virtual import off_the_loop
from lumen.engine.loop.waiting import Subscription, running
from lumen.errors import InputError, unknown

T = TypeVar("T")
Args = TypeVarTuple("Args")


class Stage(Directing):
    """One scene's or plugin's view of the engine. Whatever is taken through it ends when they do."""

    @property
    def log(self) -> logging.Logger:
        return logging.getLogger(f"lumen.{self._job.name}")

    # Lights

    def light(self, name: str) -> Light:
        """A light or group of the board."""
        mapped = self._mapped(name)
        return Light(mapped.lower(), self._engine.board.members(mapped), self._context)

    @property
    def lights(self) -> tuple[Light, ...]:
        """Every single light, in the board's order."""
        return tuple(
            Light(name, (light,), self._context) for name, light in self._engine.board.lights.items()
        )

    def lamps(self, name: str | None = None) -> Light:
        """The lights that a show may play with, which are all but screens and flashes, from left to right.

        With a `name` that the board has, they are only those of that light or group, in its order.
        """
        if name is not None and self.has(name):
            lights = self.light(name)
        else:
            members = sorted(self._engine.board.lights.values(), key=lambda light: light.position)
            lights = Light("lamps", tuple(members), self._context)
        return lights.where(lambda light: light.role != "screen" and not light.is_flash)

    def has(self, name: str) -> bool:
        """Whether `light(name)` would find something."""
        mapped, board = self._mapped(name).lower(), self._engine.board
        return mapped in board.lights or mapped in board.groups

    @asynccontextmanager
    async def chip(self, name: str) -> AsyncIterator[Any]:
        """A chip's driver, for what is not light, such as a GPO pin. Its lights wait until the block ends."""
        runner = self._engine.runners[self._engine.board.chip(name).name]
        await self._engine.changes.wait_until(lambda _: runner.up or runner.fault)
        locked = anyio.Event()

        # A task of lumen's holds the lock, so that it is given back even if the scene has to be ended by force.
        async def hold_lock() -> None:
            try:
                async with runner.driver.lock:
                    locked.set()
                    await anyio.sleep_forever()
            finally:
                runner.nudge()

        with ExitStack() as holding:
            holding.enter_context(running(self._engine.tasks, hold_lock))
            self._owner.close_at_end(holding)
            await locked.wait()
            yield runner.driver

    # Inputs

    @property
    def audio(self) -> Audio:
        return self._engine.audio

    @property
    def lux(self) -> Signal[float]:
        """The ambient light."""
        return self._sensor("lux", "light")

    @property
    def temperature(self) -> Signal[float]:
        """The temperature in °C."""
        return self._sensor("temperature", "temperature")

    @property
    def screen(self) -> Signal[ScreenState | None]:
        """Whether the screen is "on", "dimmed", "locked" or "off". None, until `lumen bridge` or a script tells."""
        return self.signal("screen")

    def button(self, name: str) -> Button:
        if name.lower() not in self._engine.buttons:
            raise unknown("button", name, self._engine.buttons)
        return self._engine.buttons[name.lower()]

    def signal(self, name: str) -> Signal[Any]:
        """The signal that everyone shares under this name. Anyone may `set` it."""
        return self._engine.signals.named(name)

    def events(self, *patterns: str) -> Subscription[Event]:
        """The events from now on whose names match, as in `events("message", "call.*")`; with none, all."""
        return self._engine.events.subscribe(*patterns)

    def emit(self, name: str, /, **data: Any) -> None:
        self._engine.events.emit(name, data)

    # Time

    def now(self) -> datetime:
        """The local time."""
        return self._engine.calendar.now()

    async def after(self, duration: float) -> None:
        """Return after `duration` seconds."""
        await anyio.sleep(seconds("duration", duration, zero=True))

    def every(self, period: float) -> AsyncIterator[int]:
        """Ticks 1, 2, 3 ..., each a whole number of periods from now, however long the work between takes."""
        return every(period)

    def daily(self, at: str | time) -> AsyncIterator[datetime]:
        """Ticks each day at a local time, such as "07:30"."""
        return self._engine.calendar.daily(time_of_day(at))

    def between(self, start: str | time, end: str | time) -> Signal[bool]:
        """Whether the local time is between these, which may lie either side of midnight."""
        return self._engine.calendar.between(time_of_day(start), time_of_day(end))

    async def forever(self) -> NoReturn:
        """Keep what is showing until the scene is stopped."""
        while True:
            await anyio.sleep_forever()

    async def first(self, *waits: Awaitable[T]) -> T:
        """The result of whichever ends first, as in `first(job.wait(), stage.after(5))`. The rest are cancelled."""
        return await first(*waits)

    # Its own work

    def spawn(self, work: Callable[[*Args], Awaitable[object]], *args: *Args) -> None:
        """Run `work(*args)` beside the scene, until it ends. If either fails, both do."""
        self._owner.spawn(work, *args)

    async def in_thread(self, work: Callable[[*Args], T], *args: *Args) -> T:
        """Call something that blocks, without holding up the lights."""
        return await off_the_loop(work, *args, pooled=True)

    @property
    def state(self) -> MutableMapping[str, Any]:
        """A little JSON data of its own. Under the daemon, what is assigned to a key survives a restart."""
        return self._engine.memory(self._job.code_name)

    async def save_state(self) -> None:
        """Return when `state` is on the disk. Otherwise a change may wait for ten minutes, or for the daemon's end."""
        await self._engine.save_memory()

    def _sensor(self, quantity: str, wiring: str) -> Signal[float]:
        if quantity in self._engine.sensors:
            return self._engine.sensors[quantity].signal
        for runner in self._engine.runners.values():
            if quantity in runner.sensors.signals:
                return runner.sensors.signals[quantity]
        kernels = "[sensors.light] in the board file, or " if quantity == "lux" else ""
        raise InputError(
            f'this board does not measure {quantity}; that needs {kernels}an LP39542 with ase = "{wiring}"'
        )
