"""The engine: a board's chips, kept showing what the running jobs ask for."""

import asyncio
from collections.abc import AsyncIterator, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from typing import Any

import anyio

from lumen.audio import AudioSource, audio_source
from lumen.board import Hardware
from lumen.boundary.adoption import prepare_loop
from lumen.chips.plan import TOLERANCE, EngineName
from lumen.effects import EffectLike
from lumen.effects.blends import Blend
from lumen.effects.effect import number, whole
from lumen.engine.inputs.audio import Audio
from lumen.engine.inputs.metronome import Metronome
from lumen.engine.jobs.job import EffectSpec, Job, checked_transition, scene_job
from lumen.engine.jobs.runnable import Runnable
from lumen.engine.jobs.supervisor import Supervisor
from lumen.engine.launcher import JobLauncher, Settings
from lumen.engine.loading.catalog import Catalog
from lumen.engine.loop.sniffing import known_as_asyncio
from lumen.engine.output.chipset import ChipSet
from lumen.errors import unknown
from lumen.naming import canonical_name

MAX_FLASHES = 30  # a second: all that a stream can show


class Engine(JobLauncher):
    """Made by `open_engine`."""

    _max_flashes: int | None = None

    @property
    def jobs(self) -> dict[str, Job]:
        """Those that run, and those that have failed."""
        table = self.supervisor.table
        return {job.name: job for job in table if (job.running or job.problem) and job is table.top(job.name)}

    @property
    def dimmer(self) -> float:
        """Scales the current of every light, from 0 to 1."""
        return self.arbiter.dimmer

    @dimmer.setter
    def dimmer(self, value: float) -> None:
        self.arbiter.dim_all(number("the dimmer", value, 0, 1))
        self.chips.touch()

    @property
    def max_flashes(self) -> int | None:
        """The most flashes that any light shows in any second, or None for no cap."""
        return self._max_flashes

    @max_flashes.setter
    def max_flashes(self, value: int | None) -> None:
        value = None if value is None else whole("max_flashes", value, 1, MAX_FLASHES)
        if value != self._max_flashes:
            self._max_flashes = value
            for runner in self.runners.values():
                runner.planner.cap_flashes(value)

    @property
    def plugins(self) -> "Plugins":
        return Plugins(self)

    @property
    def rack(self) -> ChipSet:
        """Another name for `chips`, which released programs use."""
        return self.chips

    def start(self, scene: str | Runnable, /, **parameters: Any) -> Job:
        """Start a scene, by name or as an object, or a plugin. One that runs under that name is stopped."""
        return self.supervisor.add(scene_job(scene, parameters))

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
        transition: float = 0.0,
        opacity: float = 1.0,
        blend: Blend = "over",
    ) -> Job:
        """Show one effect until it ends, or for `duration` seconds. Its job's name is made up unless given.

        With `hold`, a finite effect that ends lit stays at its last colour. It cross-fades in over `transition`
        seconds, and out again when its `duration` is up. `opacity` and `blend` mix it with what lies beneath.
        """
        spec = EffectSpec(
            light,
            effect,
            priority=priority,
            tolerance=tolerance,
            engine=engine,
            duration=duration,
            hold=hold,
            transition=transition,
            opacity=opacity,
            blend=blend,
        )
        return self.supervisor.add(Job(self.supervisor.table.name_for_effect(name, light), spec))

    def stop(self, name: str, *, transition: float | None = None) -> None:
        """Stop a job, or forget one that has failed or cannot start. `transition` is as for `Job.stop`."""
        table, transition = self.supervisor.table, checked_transition(transition)
        known = [job.name for job in table if job.running or job.problem or job.setback or not job.configured]
        if (job := table.find(name)) is None or job.name not in known:
            raise unknown("running scene or effect", name, dict.fromkeys(known))
        self.supervisor.stop(job.name, transition)

    def off(self) -> None:
        """Stop every scene and effect at once, and put out any light that an earlier run left lit. Plugins run on."""
        self.supervisor.stop_all_but_plugins()
        for runner in self.runners.values():
            runner.put_out()

    def reload(self, catalog: Catalog, set_aside: Mapping[str, str] | None = None) -> None:
        """Use this catalog and the present settings, and restart each job for which either has changed.

        The plugins in `set_aside` are not started, each for the reason given.
        """
        self.catalog = catalog
        self.supervisor.reload(
            [name for name in self.plugin_settings if name in catalog.plugins], set_aside or {}
        )


class Plugins:
    """An engine's configured plugins, which are restarted when they fail."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    @property
    def set_aside(self) -> dict[str, str]:
        """Of each plugin that is no longer started, why."""
        jobs = (job for job in self._engine.supervisor.table if job.configured and not job.running)
        return {job.name: job.setback.removeprefix("set aside: ") for job in jobs if job.setback}

    def configure(self, wanted: Settings, set_aside: Mapping[str, str] | None = None) -> None:
        """Run these plugins, with these parameters, and no others. One that is unchanged runs on.

        Raises `InputError`, having changed nothing, if a name or a parameter is wrong.
        """
        engine = self._engine
        for name, values in wanted.items():
            engine.make(engine.catalog.plugin(name), values)
        engine.plugin_settings = {canonical_name(name): values for name, values in wanted.items()}
        engine.reload(engine.catalog, set_aside)


@asynccontextmanager
async def open_engine(
    hardware: Hardware,
    *,
    catalog: Catalog | None = None,
    audio: AudioSource | None = None,
    audio_delay: float = 0.0,
    metronome: Metronome | None = None,
    keep: bool = False,
    supervisor: Supervisor | None = None,
) -> AsyncIterator[Engine]:
    """Run the hardware's chips for as long as the block lasts, and leave them dark and in standby.

    With `keep`, lights that the board marks `on_exit = "keep"` are found and left as they are. A `supervisor` brings
    the jobs of an earlier engine, which start at the first `reload`.
    """
    failure, supervisor = None, supervisor or Supervisor()
    prepare_loop(asyncio.get_running_loop())
    async with AsyncExitStack() as stack:
        stack.enter_context(known_as_asyncio())
        tasks = await stack.enter_async_context(anyio.create_task_group())
        hub = Audio(audio or audio_source(None), tasks, audio_delay, metronome)
        engine = Engine(hardware, catalog or Catalog(), hub, supervisor, tasks)
        supervisor.on_change = engine.chips.touch
        # The chips stop before the jobs do, or a kept light would go out with its scene.
        async with supervisor.attached(engine, engine.arbiter), engine.chips.running(keep=keep):
            try:
                yield engine
            except Exception as error:  # raised again below, so that no task group wraps it
                failure = error
        tasks.cancel_scope.cancel()
    if failure:
        raise failure
