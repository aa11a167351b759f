"""The engine: a board's chips, kept showing what the running scenes ask for."""

import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Mapping, MutableMapping
from contextlib import asynccontextmanager
from functools import lru_cache, partial
from itertools import count
from typing import Any, Literal

import anyio
from anyio.abc import TaskGroup

from lumen.audio import AudioSource, audio_source
from lumen.board import Hardware
from lumen.boundary.tracebacks import describe
from lumen.chips.plan import TOLERANCE, EngineName
from lumen.effects import Effect, EffectLike, parse_effect
from lumen.effects.effect import number, seconds, whole
from lumen.effects.text import EFFECTS
from lumen.engine.authoring.scene import MAX_PRIORITY, Plugin, Runnable, Scene, name_of
from lumen.engine.authoring.stage import Stage
from lumen.engine.inputs.audio import Audio
from lumen.engine.inputs.events import Events
from lumen.engine.inputs.pins import Button
from lumen.engine.inputs.timers import Calendar
from lumen.engine.jobs.job import Job
from lumen.engine.jobs.parameters import speaking
from lumen.engine.jobs.supervisor import Supervisor
from lumen.engine.loading.catalog import Catalog
from lumen.engine.loop.signals import Signal
from lumen.engine.output.arbiter import Limit
from lumen.engine.output.chipset import ChipSet
from lumen.engine.output.claims import Showing
from lumen.errors import InputError, quoted, unknown

log = logging.getLogger("lumen")

_REMEMBERED_FAILURES = 32
_SHORT_TEXT = 200
_parse_built_in = lru_cache(64)(parse_effect)


class Engine:
    """Made by `open_engine`. `changes` moves whenever a status might."""

    def __init__(self, hardware: Hardware, catalog: Catalog, audio: Audio, tasks: TaskGroup) -> None:
        self.hardware = hardware
        self.board = hardware.board
        self.catalog = catalog
        self.audio = audio
        self.chips = ChipSet(hardware, audio)
        self.arbiter, self.runners, self.changes = self.chips.arbiter, self.chips.runners, self.chips.changes
        self.jobs: dict[str, Job] = {}  # those that run, and the last few that failed
        self.events = Events()
        self.signals: dict[str, Signal[Any]] = {}
        self.buttons = {
            name: Button(name, wiring, partial(hardware.input, wiring.pin), tasks)
            for name, wiring in self.board.buttons.items()
        }
        self.calendar = Calendar()
        self.light_map: Mapping[str, str] = {}  # for every scene: the names that it uses, to the board's
        self.memory: Callable[[str], MutableMapping[str, Any]] = defaultdict[str, dict[str, Any]](
            dict
        ).__getitem__
        self.defaults: Mapping[str, Mapping[str, Any]] = {}  # parameters, by the name of their scene
        self.plugins = Supervisor(self, tasks)
        self._tasks = tasks
        self._dimmer = 1.0
        self._serials = count(1)

    @property
    def dimmer(self) -> float:
        """Scales the current of every light, from 0 to 1."""
        return self._dimmer

    @dimmer.setter
    def dimmer(self, value: float) -> None:
        self._dimmer = number("the dimmer", value, 0, 1)
        self.arbiter.limit("dimmer", Limit("the dimmer", self.board.lights.keys(), dim=self._dimmer))

    def parse(self, text: str) -> Effect:
        """Read effect text, which may use the plugins' effects."""
        if len(text) <= _SHORT_TEXT and self.catalog.effects == EFFECTS:  # a plugin's effect need not be pure
            return _parse_built_in(text)
        return parse_effect(text, self.catalog.effects)

    def make(self, kind: type[Runnable], parameters: Mapping[str, Any]) -> Runnable:
        """A scene or plugin with checked parameters, in which effect text may use the plugins' effects."""
        try:
            with speaking(self.catalog.effects):
                return kind(**parameters)
        except InputError:
            raise
        except Exception as error:  # from an `__init__` of its own
            raise InputError(f"{name_of(kind)} cannot be made: {describe(error)}") from error

    def reload(self, catalog: Catalog) -> None:
        """Use this catalog, and restart what is running if its code has changed and still takes its parameters."""
        before, self.catalog = self.catalog, catalog
        for job in list(self.jobs.values()):
            old, new = type(job.runnable), catalog.scenes.get(job.name)
            if old in before.origins and job.kind == "scene" and new and new is not old:
                try:
                    self.start(self.make(new, job.runnable._given))
                except InputError as error:
                    log.error("%s runs on as it was: %s", job.name, error)
        self.plugins.reload()
        self.chips.touch()

    def start(self, scene: str | Runnable, /, **parameters: Any) -> Job:
        """Start a scene, by name or as an object, or a plugin. One that runs under that name is stopped."""
        if isinstance(scene, str):
            kind = self.catalog.scene(scene)
            scene = self.make(kind, {**self.defaults.get(name_of(kind), {}), **parameters})
        elif parameters:
            raise TypeError("give parameters to the scene's class, or start it by name")
        job = self._job(name_of(type(scene)), scene, "plugin" if isinstance(scene, Plugin) else "scene")
        for need in scene.needs:
            if not job.stage.has(need):
                missing = unknown(
                    "light", job.light_map.get(need, need), [*self.board.lights, *self.board.groups]
                )
                raise InputError(
                    f"{job.name} needs a light {quoted(need)}; map it with lights.{need}=NAME ({missing})"
                )
        return self._launch(job)

    def play(
        self,
        light: str,
        effect: EffectLike,
        *,
        priority: int = 0,
        duration: float | None = None,
        tolerance: float = TOLERANCE,
        engine: EngineName | None = None,
        name: str | None = None,
        hold: bool = False,
    ) -> Job:
        """Show one effect until it ends, or for `duration` seconds. Its job's name is made up unless given.

        With `hold`, a finite effect that ends lit stays at its last colour.
        """
        duration = None if duration is None else seconds("duration", duration)
        playing = _Playing(priority=priority, duration=duration, hold=hold)
        job = self._job(name or self._unused_name(light), playing, "effect")
        playing.showing = job.stage.light(light).show(effect, tolerance=tolerance, engine=engine)
        return self._launch(job)

    def stop(self, name: str) -> None:
        """Stop a job, or forget one that failed."""
        if (job := self.jobs.pop(name.lower(), None)) is None:
            raise unknown("running scene or effect", name, self.jobs)
        job.stop()
        self.chips.touch()

    def off(self) -> None:
        """Stop every scene and effect, and put out any light that an earlier run left lit. Plugins run on."""
        for job in list(self.jobs.values()):
            if job.kind != "plugin":
                self.stop(job.name)
        for runner in self.runners.values():
            runner.put_out()

    def _job(self, name: str, runnable: Runnable, kind: Literal["scene", "plugin", "effect"]) -> Job:
        return Job(self, name.lower(), runnable, kind)

    def _unused_name(self, light: str) -> str:
        return next(
            name for serial in self._serials if (name := f"{light.lower()}-{serial}") not in self.jobs
        )

    def _launch(self, job: Job) -> Job:
        if before := self.jobs.pop(job.name, None):
            before.stop()
        self.jobs[job.name] = job
        self._tasks.start_soon(self._run, job, name=job.name)
        self.chips.touch()
        return job

    async def _run(self, job: Job) -> None:
        await job.run()
        if job.error:
            for name in [name for name, other in self.jobs.items() if other.error][:-_REMEMBERED_FAILURES]:
                del self.jobs[name]
        elif self.jobs.get(job.name) is job:
            del self.jobs[job.name]
        self.chips.touch()


class _Playing(Scene):
    def __init__(self, priority: int, duration: float | None, hold: bool) -> None:
        # Plain attributes: checking them as parameters would be a tenth of the way from a request to the bus.
        self.priority = whole("priority", priority, -MAX_PRIORITY, MAX_PRIORITY)
        self.duration, self.hold = duration, hold
        self.showing: Showing

    async def run(self, stage: Stage) -> None:
        with anyio.move_on_after(self.duration):
            await self.showing.wait()
            if self.hold and any(
                claim.timeline and any(claim.timeline.final) for claim in self.showing.claims
            ):
                await stage.forever()


@asynccontextmanager
async def open_engine(
    hardware: Hardware,
    *,
    catalog: Catalog | None = None,
    audio: AudioSource | None = None,
    audio_delay: float = 0.0,
    keep: bool = False,
) -> AsyncIterator[Engine]:
    """Run the hardware's chips for as long as the block lasts, and leave them dark and in standby.

    With `keep`, lights that the board marks `on_exit = "keep"` are found and left as they are.
    """
    failure = None
    async with anyio.create_task_group() as tasks:
        hub = Audio(audio or audio_source(None), tasks, audio_delay)
        engine = Engine(hardware, catalog or Catalog(), hub, tasks)
        try:
            # The chips stop before the scenes do, or a kept light would go out with its scene.
            async with engine.chips.running(keep=keep):
                try:
                    yield engine
                except Exception as error:  # raised again below, so that no task group wraps it
                    failure = error
        finally:
            engine.plugins.close()
            tasks.cancel_scope.cancel()
    if failure:
        raise failure
