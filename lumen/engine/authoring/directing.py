"""The part of the stage with which a scene or plugin starts, stops, hides and watches other jobs."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any, Literal

from lumen.boundary.owner import Owner
from lumen.effects import EffectLike
from lumen.effects.blends import Blend
from lumen.effects.compose import as_effect
from lumen.engine.authoring.lights import Light, LightContext
from lumen.engine.authoring.muting import Muting
from lumen.engine.authoring.services import Services
from lumen.engine.authoring.watching import is_running, watched, why_muted
from lumen.engine.inputs.shared import ScreenState
from lumen.engine.jobs.job import EffectSpec, Job, SceneSpec, checked_transition, scene_job
from lumen.engine.jobs.presentation import Presentation, read_scene
from lumen.engine.jobs.runnable import Runnable
from lumen.engine.loop.signals import Signal


class Directing:
    """The base of `Stage`."""

    def __init__(self, engine: Services, job: Job, owner: Owner, light_map: Mapping[str, str]) -> None:
        self._engine = engine
        self._job = job
        self._owner = owner
        self._light_map = light_map
        self._context = LightContext(
            engine.arbiter, owner, job.priority, engine.parse, *job.layering, job.entrance
        )
        self._muting = Muting(engine.arbiter.mutes, owner, engine.signals.named("screen"))

    def start(self, scene: str | Runnable, /, **parameters: Any) -> Job:
        """Start another scene, in place of one running under its name. It stops when this one ends."""
        return self._start_child(scene_job(scene, parameters))

    def present(self, scene: str, /, *, transition: float | None = None, **parameters: Any) -> Job:
        """Run a scene as part of this one, in place of the one that it presented before.

        `scene` is "NAME KEY=VALUE ...", and what it says overrides `parameters`. The job is called `THIS/NAME`, so it
        replaces nobody else's. It takes this scene's priority, opacity and map of lights, and cross-fades in over
        `transition` seconds or this scene's.
        """
        return self._start_child(self._presented(scene, parameters, checked_transition(transition)))

    def check(self, scene: str, /, **parameters: Any) -> Runnable:
        """Raise `InputError` if `present` would. It starts nothing, and returns the scene with its parameters set."""
        runnable = self._engine.supervisor.check(self._presented(scene, parameters)).runnable
        assert runnable is not None
        return runnable

    def play(
        self,
        light: str,
        effect: EffectLike,
        *,
        name: str,
        priority: int | None = None,
        duration: float | None = None,
        transition: float | None = None,
        opacity: float | None = None,
        blend: Blend = "over",
    ) -> Job:
        """Start one effect as a job of its own, as `lumen play` does. Many of these can share a light.

        `priority`, `opacity` and, for an endless effect, `transition` are the scene's unless given.
        """
        context = self._context
        if transition is None and context.transition:
            shown = context.parse(effect) if isinstance(effect, str) else as_effect(effect)
            transition = context.transition_to(shown)
        spec = EffectSpec(
            self._mapped(light).lower(),
            effect,
            priority=context.priority if priority is None else priority,
            duration=duration,
            transition=0.0 if transition is None else transition,
            opacity=context.opacity if opacity is None else opacity,
            blend=blend,
            mapped=True,
        )
        return self._start_child(Job(name.lower(), spec))

    def stop(self, name: str, *, transition: float | None = None) -> None:
        """Stop the scene of this name, if it is running. One that a client has kept is not forgotten.

        Its lights fade out over `transition` seconds. By default a scene's take its own, and an effect is cut.
        """
        self._engine.supervisor.stop_for(self._job, name, checked_transition(transition))

    @property
    def names(self) -> tuple[str, ...]:
        """What every scene and plugin is called, whether it runs or not."""
        return self._engine.names()

    def is_running(self, name: str) -> bool:
        return is_running(self._engine, name)

    def running(self, name: str) -> Signal[bool]:
        """`is_running`, as a signal."""
        return watched(self._engine, partial(is_running, self._engine, name), name)

    def mute(
        self,
        jobs: str,
        *,
        because: str | None = None,
        below: int | None = None,
        on: Light | None = None,
        spare: Collection[str] = (),
    ) -> None:
        """Hide the jobs of this name or shell pattern, and those that they start. What lies beneath them shows.

        They run on, and status gives `because` as the reason. With `below`, priorities from there up still show.
        It holds `on` one light or group, or else on every light, until `unmute`. `spare` names jobs to leave alone.
        """
        self._muting.mute(jobs, because, below, on, spare)

    def unmute(self, jobs: str) -> None:
        """Undo this scene's `mute` of the same name or pattern."""
        self._muting.unmute(jobs)

    def only_with_screen(
        self, *states: ScreenState | Literal["any"], jobs: str | None = None, children: bool = True
    ) -> None:
        """From now on, mute this scene, or `jobs`, whenever the screen is known to be in another state.

        It replaces an earlier call for the same jobs, so "any" undoes that. Without `children`, the jobs that they
        start are left alone.
        """
        self._muting.only_with_screen(states, self._job.name if jobs is None else jobs, children)

    def muted(self, name: str) -> Signal[str | None]:
        """Why the job of this name is muted on all its lights, or None. This scene's own `mute` does not count."""
        return watched(self._engine, partial(why_muted, self._engine, name, self._job.name), name)

    def _mapped(self, light: str) -> str:
        """The board's name for a light that the scene uses."""
        return self._light_map.get(light.lower(), light)

    def _presented(self, text: str, parameters: Mapping[str, Any], transition: float | None = None) -> Job:
        (name, written), own = read_scene(text), self._context
        entrance = own.transition if transition is None else transition
        return Job(
            f"{self._job.name}/{name}",
            SceneSpec(parameters={**parameters, **written}),
            parent=self._job,
            presentation=Presentation(name, own.priority, own.opacity, self._light_map, entrance),
        )

    def _start_child(self, job: Job) -> Job:
        if self._owner.stopped:  # the child would end at once
            job.end()
            return job
        job.parent = self._job
        return self._engine.supervisor.add(job)
