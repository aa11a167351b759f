"""What clients can watch. Nothing here runs while nobody does."""

import logging
import weakref
from collections.abc import Awaitable, Callable, Iterable
from contextlib import ExitStack
from functools import partial
from typing import Any

import anyio
from anyio.abc import TaskGroup

from lumen.board.observing import currents_of
from lumen.boundary.frames import is_users
from lumen.boundary.owner import Owner
from lumen.chips import Wiring
from lumen.daemon.protocol.messages import notification
from lumen.daemon.protocol.wire import Topic
from lumen.daemon.server.bus_topic import relay_bus
from lumen.daemon.server.connection import Connection
from lumen.daemon.server.daemon import Daemon
from lumen.engine.core import Engine
from lumen.engine.inputs.events import Event
from lumen.engine.inputs.timers import every
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.waiting import Subscription, running
from lumen.engine.output.drivers import drive

log = logging.getLogger("lumen")

STATUS_PAUSE = 0.1  # seconds
LIGHT_PAUSE = 1 / 30


class Topics:
    """The latest "status", "light" and "board" are worked out once for all, and a slow client misses some."""

    def __init__(self, daemon: Daemon, tasks: TaskGroup) -> None:
        def shared(work: Callable[[Signal[bytes]], Awaitable[None]]) -> Signal[bytes]:
            return Signal(source=lambda out: running(tasks, partial(_contained, partial(work, out))))

        self._daemon = daemon
        self._last_event: tuple[weakref.ref[Event], bytes] | None = None
        self._latest = {
            "status": shared(self._status),
            "light": shared(self._light),
            "board": shared(self._board),
        }

    def watch(self, topics: Iterable[Topic], client: Connection, stack: ExitStack) -> None:
        """Send `topics` to the client from now until `stack` is closed."""
        for topic in dict.fromkeys(topics):
            if topic == "events":
                work = partial(
                    self._relay_events, stack.enter_context(self._daemon.events.subscribe()), client
                )
            elif topic == "bus":
                work = partial(self._relay_buses, client)
            else:
                work = partial(_relay_latest, self._latest[topic], client)
            stack.enter_context(running(client.tasks, partial(_contained, work)))

    async def _status(self, out: Signal[bytes]) -> None:
        with Subscription(self._daemon.changes.relay, backlog=1) as changes:
            async for _ in changes:
                out.set(notification("status", self._daemon.status()))
                await anyio.sleep(STATUS_PAUSE)

    async def _board(self, out: Signal[bytes]) -> None:
        with self._daemon.events.subscribe("lumen.reloaded") as reloads:
            while True:
                out.set(notification("board", self._daemon.board()))
                await anext(reloads)

    async def _light(self, out: Signal[bytes]) -> None:
        ticks = every(LIGHT_PAUSE)
        while True:
            engine, now = self._daemon.engine, anyio.current_time()
            bench = engine.hardware.bench
            lights = [light for light in engine.board.lights.values() if light.chip in bench.simulators]
            currents = {light.name: _currents(engine, light, now) for light in lights}
            out.set(notification("light", currents))
            await (anext(ticks) if lights else self._daemon.replaced(engine))

    async def _relay_events(self, events: Subscription[Event], client: Connection) -> None:
        async for event in events:
            if not self._last_event or self._last_event[0]() is not event:  # encoded once for all watchers
                self._last_event = weakref.ref(event), _encoded(event)
            del event  # or a large one would be held until the next comes
            client.send(self._last_event[1])

    async def _relay_buses(self, client: Connection) -> None:
        def send(line: dict[str, Any]) -> None:
            client.send(notification("bus", line))

        while True:
            engine = self._daemon.engine
            async with anyio.create_task_group() as tasks:
                for runner in engine.runners.values():
                    relay = partial(relay_bus, runner, engine.changes, send)
                    tasks.start_soon(_contained, partial(drive, runner.chip, relay))
                await self._daemon.replaced(engine)
                tasks.cancel_scope.cancel()


def _currents(engine: Engine, light: Wiring, now: float) -> list[float]:
    read = partial(currents_of, engine.hardware.bench, light, now)
    from_plugin = is_users(type(engine.board.chips[light.chip]))
    return [round(ma, 4) for ma in (Owner(f"chip {light.chip}").call(read) if from_plugin else read())]


def _encoded(event: Event) -> bytes:
    try:  # a plugin's data need not be JSON, and making text of it runs the plugin's code
        return Owner("an event's data").call(notification, "events", {"name": event.name, "data": event.data})
    except Exception:
        return notification("events", {"name": event.name, "data": {}})


async def _contained(work: Callable[[], Awaitable[None]]) -> None:
    try:
        await work()
    except Exception:  # a plugin's simulator runs here, and being watched must not take the daemon down
        log.exception("a watched topic has failed")


async def _relay_latest(latest: Signal[bytes], client: Connection) -> None:
    with Subscription(latest.relay, backlog=1) as messages:
        async for message in messages:
            client.send(message)
            if client.behind.value:
                await client.behind.wait_until(lambda behind: not behind)
