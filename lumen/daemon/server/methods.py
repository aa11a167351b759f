"""What the daemon does for each request."""

import typing
from contextlib import ExitStack
from functools import partial
from pathlib import PurePath
from typing import Any

import anyio
from anyio.abc import TaskGroup

from lumen.daemon.protocol import requests
from lumen.daemon.protocol.requests import Play, Request, Sim, Start, Started
from lumen.daemon.server.connection import Connection
from lumen.daemon.server.daemon import Daemon
from lumen.daemon.server.topics import Topics
from lumen.engine.jobs.job import Job
from lumen.engine.jobs.parameters import parameters_of
from lumen.engine.loading.listing import scenes_of
from lumen.errors import InputError, LumenError, unknown

_FIRST_STEPS = 0.002  # seconds in which a scene's failure is the answer to `start`
_PLANNING = 5.0  # seconds for which an answer waits for the compiler


class Methods:
    def __init__(self, daemon: Daemon, tasks: TaskGroup) -> None:
        self._daemon = daemon
        self._topics = Topics(daemon, tasks)

    async def answer(self, request: Request[Any], client: Connection) -> object:
        daemon = self._daemon
        while not daemon.serving.value:
            await daemon.serving.wait_until()
        match request:
            case Play() | Start():
                return await self._order(request, client)
            case requests.Stop():
                await self._stop(request.name)
            case requests.Wait():
                await self._wait(request.name.lower())
            case requests.Off():
                await self._off()
            case requests.Dim():
                return await self._dim(request.level)
            case requests.Emit():
                return daemon.events.emit(request.name, request.data)
            case Sim():
                await self._sim(request)
            case requests.Reload():
                return await daemon.reload()
            case requests.Watch():
                watching = ExitStack()
                client.ties.pop("", lambda: None)()
                self._topics.watch(request.topics, client, watching)
                client.tie("", watching.close)
            case requests.GetStatus():
                return daemon.status()
            case requests.GetScenes():
                return scenes_of(daemon.engine.catalog)
            case requests.GetBoard():
                return daemon.board()
        return None

    async def _order(self, request: Play | Start, client: Connection) -> Started:
        daemon, engine = self._daemon, self._daemon.engine
        if request.keep and request.tie:
            raise InputError("it cannot be both kept and tied to the connection; leave one of them out")
        if request.keep and daemon.state.path is None:
            raise LumenError("this daemon has no state folder, so it cannot keep anything")
        if isinstance(request, Start):
            _refuse_paths(engine.catalog.scene(request.scene), request)
        was_kept = set(daemon.state.saved.kept)
        order = daemon.orders.place(request)
        if request.tie:
            for name in [name for name in client.ties if name and name not in daemon.orders.all]:
                del client.ties[name]
            client.tie(order.name, partial(daemon.orders.cancel, order))
        job = order.job
        assert job
        if isinstance(request, Start):
            with anyio.move_on_after(_FIRST_STEPS):
                await job.wait()
        with anyio.move_on_after(_PLANNING):
            await engine.chips.planned()
        await anyio.lowlevel.checkpoint()  # the chip is written first, and the answer second
        if job.error:
            daemon.orders.cancel(order) if request.keep or isinstance(request, Play) else None
            if isinstance(request, Play) and engine.jobs.get(job.name) is job:
                engine.stop(job.name)
            raise _failure(job)
        if request.keep or order.name in was_kept:
            await daemon.state.save()
        if request.keep and daemon.state.problem:
            raise LumenError(
                f"{order.name} runs, but is not kept: {daemon.state.path}: {daemon.state.problem}"
            )
        return Started(order.name, self._hidden(job))

    def _hidden(self, job: Job) -> dict[str, str]:
        why_hidden = self._daemon.engine.arbiter.why_hidden
        return {claim.light.name: why for claim in job.holdings.claims if (why := why_hidden(claim))}

    async def _stop(self, name: str) -> None:
        daemon = self._daemon
        known = [*daemon.engine.jobs, *daemon.orders.all]
        key = next((key for key in (name.lower(), name.lower().replace("_", "-")) if key in known), None)
        if key is None:
            raise unknown("running scene or effect", name, dict.fromkeys(known))
        if order := daemon.orders.all.get(key):
            daemon.orders.cancel(order)
        if key in daemon.engine.jobs:
            daemon.engine.plugins.forget(key)
            daemon.engine.stop(key)
        if order and order.request.keep:
            await daemon.state.save()

    async def _wait(self, name: str) -> None:
        job = self._daemon.engine.jobs.get(name)
        if (order := self._daemon.orders.all.get(name)) and order.job:
            await order.over.wait()
            job = self._daemon.engine.jobs.get(name) if order.problem else None
        elif job:
            await job.wait()
        if job and job.error:
            raise _failure(job)

    async def _off(self) -> None:
        daemon = self._daemon
        for order in list(daemon.orders.all.values()):
            daemon.orders.cancel(order)
        daemon.engine.off()
        await daemon.state.save()

    async def _dim(self, level: float | None) -> float:
        engine, state = self._daemon.engine, self._daemon.state
        if level is not None:
            engine.dimmer = level
            state.saved.dimmer = engine.dimmer
            engine.chips.touch()
            await state.save_soon()
        return engine.dimmer

    async def _sim(self, request: Sim) -> None:
        hardware, buttons = self._daemon.engine.hardware, self._daemon.engine.board.buttons
        if not (hardware.simulated or (hardware.bench.simulators and not request.press)):
            raise InputError(
                "this daemon drives real hardware; `lumen run --simulate` has a world that can be set"
            )
        if request.press and request.press.lower() not in buttons:
            raise unknown("button", request.press, buttons)
        if request.lux is not None:
            hardware.bench.lux = request.lux
        if request.temperature is not None:
            hardware.bench.temperature = request.temperature
        if request.press:
            button = buttons[request.press.lower()]
            hardware.bench.wires[button.pin].set(not button.active_low)
            try:
                await anyio.sleep(request.duration)
            finally:
                hardware.bench.wires[button.pin].set(button.active_low)
            await anyio.sleep(2 * button.debounce)  # so that a press which follows is another one


def _failure(job: Job) -> LumenError:
    return (InputError if isinstance(job.error, InputError) else LumenError)(
        f"{job.name} failed: {job.problem}"
    )


def _refuse_paths(scene: type, request: Start) -> None:
    """Whoever can reach the socket must not be able to make the daemon open a file."""
    given = {key.lower().replace("-", "_") for key in request.parameters}
    for name, parameter in parameters_of(scene).items():
        if name.lower() in given and _holds_a_path(parameter.type, set()):
            raise InputError(
                f"{name} is a path, and the daemon takes none from a client; "
                f"set it under [scenes.{request.scene}] in lumen.toml"
            )


def _holds_a_path(hint: Any, seen: set[type]) -> bool:
    inner = list(typing.get_args(hint))
    if isinstance(hint, type) and hint not in seen:
        if issubclass(hint, PurePath):
            return True
        seen.add(hint)
        if not hint.__module__.startswith("lumen."):
            inner += typing.get_type_hints(hint).values()
    return any(_holds_a_path(one, seen) for one in inner)
