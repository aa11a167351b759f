"""Keeps plugins running: one that fails is restarted less and less often, and then set aside."""

import logging
from collections.abc import Mapping
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, NamedTuple

import anyio
from anyio.abc import TaskGroup

from lumen.engine.authoring.scene import Plugin, name_of
from lumen.engine.loop.waiting import running
from lumen.errors import InputError

if TYPE_CHECKING:
    from lumen.engine.core import Engine

log = logging.getLogger("lumen")

RESTART_PAUSES = (1, 2, 4, 8, 16)  # seconds
PROVEN = 600  # seconds of running after which earlier failures are forgiven


class _Kept(NamedTuple):
    kind: type[Plugin]
    parameters: Mapping[str, Any]
    task: ExitStack


class Supervisor:
    """`set_aside` says of each plugin that is no longer started, why."""

    def __init__(self, engine: "Engine", tasks: TaskGroup) -> None:
        self.set_aside: dict[str, str] = {}
        self._engine = engine
        self._tasks = tasks
        self._wanted: Mapping[str, Mapping[str, Any]] = {}
        self._kept: dict[str, _Kept] = {}

    def configure(
        self, wanted: Mapping[str, Mapping[str, Any]], set_aside: Mapping[str, str] | None = None
    ) -> None:
        """Run these plugins, with these parameters, and no others. One that is unchanged runs on.

        Raises `InputError`, having changed nothing, if a name or a parameter is wrong.
        """
        chosen = {
            name_of(kind): (kind, values)
            for name, values in wanted.items()
            if (kind := self._engine.catalog.plugin(name))
        }
        for kind, values in chosen.values():
            self._engine.make(kind, values)
        for name, kept in list(self._kept.items()):
            if chosen.get(name) != kept[:2] or name in self.set_aside:
                self._kept.pop(name).task.close()
                if name in self._engine.jobs:
                    self._engine.stop(name)
        self._wanted, self.set_aside = (
            wanted,
            {name: why for name, why in (set_aside or {}).items() if name in chosen},
        )
        for name in chosen.keys() - self._kept.keys() - self.set_aside.keys():
            self._keep(name, *chosen[name])

    def reload(self) -> None:
        """The catalog has changed: restart the plugins whose code has, and try those set aside again."""
        catalog = self._engine.catalog
        try:
            self.configure(
                {
                    name: values
                    for name, values in self._wanted.items()
                    if name.lower().replace("_", "-") in catalog.plugins
                }
            )
        except InputError as error:
            log.error("the plugins stay as they were: %s", error)

    def forget(self, name: str) -> None:
        """Do not restart this plugin, until it is configured again."""
        if kept := self._kept.pop(name, None):
            kept.task.close()

    def close(self) -> None:
        """The engine is ending."""
        for name in list(self._kept):
            self.forget(name)

    def _keep(self, name: str, kind: type[Plugin], values: Mapping[str, Any]) -> None:
        self._kept[name] = _Kept(kind, values, task := ExitStack())
        task.enter_context(running(self._tasks, lambda: self._supervise(name, kind, values)))

    async def _supervise(self, name: str, kind: type[Plugin], values: Mapping[str, Any]) -> None:
        failures = 0
        while True:
            await anyio.lowlevel.checkpoint()
            began = anyio.current_time()
            try:
                job = self._engine.start(self._engine.make(kind, values))
            except InputError as error:
                return self._put_aside(name, str(error))
            await job.wait()
            if not job.error:
                return None
            failures = 1 if anyio.current_time() - began > PROVEN else failures + 1
            if failures > len(RESTART_PAUSES):
                return self._put_aside(name, f"failed {failures} times, last with {job.problem}")
            await anyio.sleep(RESTART_PAUSES[failures - 1])

    def _put_aside(self, name: str, why: str) -> None:
        self.set_aside[name] = why
        log.error("plugin %s is set aside until the next reload: %s", name, why)
        self._engine.chips.touch()
