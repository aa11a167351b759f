"""A running scene, plugin or played effect. However it ends, it lets go of everything and disturbs no other."""

import logging
import weakref
from collections.abc import Awaitable, Callable, Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, Literal

import anyio
from anyio.abc import TaskGroup

from lumen.boundary.tracebacks import describe, from_users_code
from lumen.engine.authoring.lights import Holdings
from lumen.engine.authoring.scene import Runnable
from lumen.engine.authoring.stage import Stage
from lumen.engine.loop.waiting import subscriptions
from lumen.errors import LumenError

if TYPE_CHECKING:
    from lumen.engine.core import Engine

log = logging.getLogger("lumen")


class Job:
    """`error` is what ended it, if it failed."""

    def __init__(
        self, engine: "Engine", name: str, runnable: Runnable, kind: Literal["scene", "plugin", "effect"]
    ) -> None:
        self.name = name
        self.runnable = runnable
        self.kind = kind
        self.error: BaseException | None = None
        self.stopped = False
        self.light_map: Mapping[str, str] = {**engine.light_map, **runnable.lights}
        self.holdings = Holdings(engine.arbiter, name, runnable.priority, engine.parse, self.fail)
        self.stage = Stage(engine, self)
        self._guard = engine.catalog.guard
        self._scope = anyio.CancelScope()
        self._done = anyio.Event()
        self._tasks: TaskGroup | None = None
        self._children: weakref.WeakSet[Job] = weakref.WeakSet()

    @property
    def running(self) -> bool:
        return not (self._scope.cancel_called or self._done.is_set())

    @property
    def problem(self) -> str | None:
        """Its error, on one line."""
        return describe(self.error) if self.error else None

    async def wait(self) -> None:
        """Return when it has ended, for whatever reason."""
        await self._done.wait()

    def stop(self) -> None:
        self.stopped = self.stopped or self.running
        self._scope.cancel()

    def fail(self, error: BaseException) -> None:
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        if self.error is None:
            self.error = error
            no_code_to_blame = self.kind == "effect" and isinstance(error, LumenError)
            traceback = from_users_code(error) if error.__traceback__ and not no_code_to_blame else None
            log.error("%s %s failed: %s", self.kind, self.name, describe(error), exc_info=traceback)
        self._scope.cancel()

    def spawn(self, work: Callable[..., Awaitable[object]], *args: Any) -> None:
        if self._tasks is None:
            raise LumenError(f"{self.name} is not running, so nothing can run beside it")
        self._tasks.start_soon(self._contained, work, *args, name=self.name)

    def adopt(self, child: "Job") -> "Job":
        self._children.add(child)
        return child

    async def run(self) -> None:
        subscriptions.set(subscribed := weakref.WeakSet[ExitStack]())
        try:
            with self._scope:
                async with anyio.create_task_group() as self._tasks:
                    if self.running:
                        await self._contained(self.runnable.run, self.stage)
                    self._scope.cancel()
        finally:
            self._tasks = None
            self.holdings.close()
            for subscription in list(subscribed):
                subscription.close()
            for child in self._children:
                child.stop()
            self._done.set()

    async def _contained(self, work: Callable[..., Awaitable[object]], *args: Any) -> None:
        try:
            await self._guard.watching(self.name, work(*args))
        except (Exception, SystemExit) as error:  # a scene's fault is its own
            self.fail(error)
