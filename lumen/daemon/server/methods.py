"""What the daemon does for each request."""

from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from typing import Any

import anyio
import msgspec
from anyio.abc import TaskGroup

from lumen.daemon.protocol import requests
from lumen.daemon.protocol.messages import json_footprint
from lumen.daemon.protocol.requests import Play, Request, Sim, Start, Started
from lumen.daemon.server.connection import Connection
from lumen.daemon.server.daemon import Daemon
from lumen.daemon.server.signals import SignalSetter
from lumen.daemon.server.topics import Topics
from lumen.engine.core import Engine
from lumen.engine.jobs.job import Job
from lumen.engine.output.mixing.explaining import hidden_claims
from lumen.errors import InputError, LumenError, unknown

_FIRST_STEPS = 0.002  # seconds in which a scene's failure is the answer to `start`
_PLANNING = 5.0  # seconds for which an answer waits for the compiler


class Methods:
    def __init__(self, daemon: Daemon, tasks: TaskGroup) -> None:
        self._daemon = daemon
        self._topics = Topics(daemon, tasks)
        self._signals = SignalSetter(daemon.signals)

    async def answer(self, request: Request[Any], client: Connection, begun: Callable[[], None]) -> object:
        """Carry out a request. The client's next one waits until `begun` is called, or until this returns."""
        daemon = self._daemon
        if isinstance(request, Play | Start):
            return await self._start(request, client, begun)
        engine = await daemon.serving_engine()
        if isinstance(request, requests.Reload):
            return await daemon.reload()
        begun()  # each of these takes effect before its first `await`
        match request:
            case requests.Stop():
                await self._stop(engine, request)
            case requests.Wait():
                await self._wait(request.name)
            case requests.Off():
                engine.off()
                daemon.budget.give_back(engine)
                await daemon.state.save()
            case requests.Dim():
                return await self._dim(engine, request.level)
            case requests.Emit():
                size = json_footprint(msgspec.json.encode(request.data))
                return daemon.events.emit(request.name, request.data, size)
            case requests.SetSignal():
                return self._signals.set(request, client)
            case Sim():
                await _sim(engine, request)
            case requests.Watch():
                watching = ExitStack()
                client.on_close.pop("topics", lambda: None)()
                self._topics.watch(request.topics, client, watching)
                client.when_closed("topics", watching.close)
            case requests.GetStatus():
                return daemon.status()
            case requests.GetScenes():
                return engine.catalog.listing()
            case requests.GetBoard():
                return daemon.board()
        return None

    async def _start(self, request: Play | Start, client: Connection, begun: Callable[[], None]) -> Started:
        daemon, state = self._daemon, self._daemon.state
        engine, job = await self._checked(request, client)
        was_kept = job.name in state.saved.kept
        daemon.supervisor.add(job, on_trial=True)
        daemon.budget.started(job)
        try:
            if request.tie:
                client.when_closed("jobs", partial(daemon.supervisor.untie, client))
            begun()
            await _first_steps(engine, job)
        finally:
            daemon.supervisor.conclude(job)
        if job.problem:
            raise _failure(job)
        claims = engine.arbiter.claims_of(job.owner) if job.owner else []
        hidden = hidden_claims(engine.arbiter, claims)
        if request.keep or was_kept:
            await state.save()
        if request.keep and state.problem:
            raise LumenError(f"{job.name} runs, but is not kept: {state.path}: {state.problem}")
        return Started(job.name, hidden)

    async def _checked(self, request: Play | Start, client: Connection) -> tuple[Engine, Job]:
        """A check may take a while. If a reload comes between, it is made again."""
        daemon = self._daemon
        while True:
            catalog = (engine := await daemon.serving_engine()).catalog
            job = await daemon.checks.job_for(engine, request, client)
            if daemon.serving.value and daemon.engine is engine and engine.catalog is catalog:
                return engine, job

    async def _stop(self, engine: Engine, request: requests.Stop) -> None:
        kept = len(self._daemon.state.saved.kept)
        engine.stop(request.name, transition=request.transition)
        if len(self._daemon.state.saved.kept) != kept:
            await self._daemon.state.save()

    async def _wait(self, name: str) -> None:
        if job := self._daemon.supervisor.table.find(name):
            await job.wait()
            if job.problem:
                raise _failure(job)

    async def _dim(self, engine: Engine, level: float | None) -> float:
        state = self._daemon.state
        if level is not None:
            engine.dimmer = level
            state.saved.dimmer = engine.dimmer
            await state.save_soon()
        return engine.dimmer


async def _first_steps(engine: Engine, job: Job) -> None:
    """Return when a new job has had its chance to fail, and the chips of its lights have their plans."""
    if job.kind == "scene":
        with anyio.move_on_after(_FIRST_STEPS):
            await job.wait()
    owners = [each.owner for each in (job, *engine.supervisor.table.dependants(job)) if each.owner]
    with anyio.move_on_after(_PLANNING):
        await engine.chips.planned(
            {claim.light.chip for owner in owners for claim in engine.arbiter.claims_of(owner)}
        )
    await anyio.lowlevel.checkpoint()  # the chip is written first, and the answer second


def _failure(job: Job) -> LumenError:
    return (InputError if isinstance(job.error, InputError) else LumenError)(
        f"{job.name} failed: {job.problem}"
    )


async def _sim(engine: Engine, request: Sim) -> None:
    hardware, buttons = engine.hardware, engine.board.buttons
    for_real_parts = request.press or (request.lux is not None and "light" in engine.board.sensors)
    if not hardware.simulated and (for_real_parts or not hardware.bench.simulators):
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
        await hardware.press(request.press, request.duration)
