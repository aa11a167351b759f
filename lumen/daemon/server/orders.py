"""The scenes and effects that users have asked for. An order outlives its job: a reload, a new board, a restart."""

import logging
import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from typing import Any, cast

import anyio
from anyio.abc import TaskGroup

from lumen.chips.plan import TOLERANCE
from lumen.daemon.protocol.requests import Play, Start
from lumen.daemon.protocol.wire import LimitError
from lumen.daemon.storage.state import Kept, State
from lumen.engine.authoring.scene import name_of
from lumen.engine.core import Engine
from lumen.engine.jobs.job import Job
from lumen.errors import InputError, quoted

log = logging.getLogger("lumen")

MAX_ORDERS = 1000
MAX_KEPT_BYTES = 1024 * 1024


@dataclass(eq=False)
class Order:
    """One that has no `job` is dormant, for the reason in `problem`, and is tried again at each reload."""

    name: str
    request: Play | Start
    standing: bool  # whether it stays, dormant, when it fails
    deadline: float = math.inf  # on the loop's clock
    job: Job | None = None
    problem: str | None = None
    over: anyio.Event = field(default_factory=anyio.Event)


class Orders:
    """Orders by name, the oldest first. It keeps the state's `kept` in step with them."""

    _engine: Engine

    def __init__(self, state: State, tasks: TaskGroup) -> None:
        self.all: dict[str, Order] = {}
        self._state, self._tasks = state, tasks
        self._serials = count(1)
        for name, kept in state.saved.kept.items():
            if request := kept.play or kept.start:
                left = math.inf if kept.until is None else kept.until - time.time()
                self.all[name] = Order(name, request, standing=True, deadline=anyio.current_time() + left)

    @contextmanager
    def carried_out_by(self, engine: Engine) -> Iterator[None]:
        """Orders are dormant until `revive`, and again after the block, so that they do not end with the engine."""
        self._engine = engine
        try:
            yield
        finally:
            for order in self.all.values():
                order.job = None

    def revive(self) -> None:
        """Start every dormant order that can be."""
        for order in [order for order in self.all.values() if not order.job]:
            if order.deadline - anyio.current_time() < 0.01:
                self._drop(order)
                continue
            try:
                self._launch(order)
            except InputError as error:
                log.error("%s is not started: %s", order.name, error)
                self._failed(order, str(error))

    @contextmanager
    def restarting(self) -> Iterator[None]:
        """The engine may replace jobs within the block, and their orders go over to the new ones."""
        running = [order for order in self.all.values() if order.job and order.job.running]
        yield
        for order in running:
            order.job = self._engine.jobs.get(order.name, order.job)

    def place(self, request: Play | Start) -> Order:
        """Start it now, or raise an `InputError` and change nothing."""
        order = Order(self._name_for(request), request, standing=request.keep)
        if order.name not in self.all and len(self.all) >= MAX_ORDERS:
            raise LimitError(
                f"{MAX_ORDERS} scenes and effects are running; stop some, or give a name so that each replaces the last"
            )
        if request.keep and len(repr(request)) + len(repr(self._state.saved.kept)) > MAX_KEPT_BYTES:
            raise LimitError(f"what is kept may take {MAX_KEPT_BYTES} bytes in all; stop some of it")
        self._launch(order)
        duration = request.duration if isinstance(request, Play) else None
        order.deadline = anyio.current_time() + (duration or math.inf)
        if before := self.all.get(order.name):
            self._drop(before)
        self.all[order.name] = order
        if request.keep:
            until = duration and time.time() + duration
            kept = Kept(request, until=until) if isinstance(request, Play) else Kept(start=request)
            self._state.saved.kept[order.name] = kept
        return order

    def stand_by(self, scene: str) -> None:
        """Note a scene for the next `revive`."""
        self.all[scene] = Order(scene, Start(scene), standing=True)

    def cancel(self, order: Order) -> None:
        """Stop it and forget it, unless another has taken its place."""
        if self.all.get(order.name) is order:
            self._drop(order)
            if (job := self._engine.jobs.get(order.name)) and (job is order.job or job.error):
                self._engine.stop(order.name)
            self._engine.chips.touch()

    def _name_for(self, request: Play | Start) -> str:
        if isinstance(request, Start):
            return name_of(self._engine.catalog.scene(request.scene))
        if request.name is None:
            names = (f"{request.light.lower()}-{serial}" for serial in self._serials)
            return next(name for name in names if name not in self.all and name not in self._engine.jobs)
        if not request.name.isprintable() or request.name.lower() in self._engine.catalog.plugins:
            raise InputError(
                f"{quoted(request.name)} is a plugin's name, or is not printable; choose another"
            )
        return request.name.lower()

    def _launch(self, order: Order) -> None:
        request = order.request
        if isinstance(request, Start):
            order.job = self._engine.start(request.scene, **request.parameters)
        else:
            left = order.deadline - anyio.current_time()
            order.job = self._engine.play(
                request.light,
                request.effect,
                priority=request.priority,
                duration=request.duration and min(request.duration, left),
                tolerance=TOLERANCE if request.tolerance is None else request.tolerance,
                engine=cast(Any, request.engine),
                name=order.name,
                hold=request.hold,
            )
        order.problem = None
        self._tasks.start_soon(self._follow, order)

    async def _follow(self, order: Order) -> None:
        while job := order.job:
            await job.wait()
            if order.job is job:
                if self.all.get(order.name) is order:
                    self._failed(order, job.problem) if job.problem else self._drop(order)
                return

    def _failed(self, order: Order, problem: str) -> None:
        order.job, order.problem = None, problem
        if order.standing:
            order.over.set()
            order.over = anyio.Event()
        else:
            self._drop(order)

    def _drop(self, order: Order) -> None:
        del self.all[order.name]
        order.over.set()
        if self._state.saved.kept.pop(order.name, None):
            self._state.save_within(1)
