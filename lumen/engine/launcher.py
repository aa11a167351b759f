"""Makes a job ready to run: checks it against the board, the catalog and the settings, and changes nothing."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any, TypeVar

from anyio.abc import TaskGroup

from lumen.board import Hardware
from lumen.boundary.owner import Owner
from lumen.chips import Wiring
from lumen.effects import Effect, parse_effect
from lumen.effects.compose import as_effect
from lumen.effects.effect import whole
from lumen.effects.text import EFFECTS
from lumen.engine.authoring.services import Services
from lumen.engine.authoring.stage import Stage
from lumen.engine.inputs.audio import Audio
from lumen.engine.jobs.job import EffectSpec, Job, SceneSpec
from lumen.engine.jobs.layering import Layering
from lumen.engine.jobs.parameters import parameter_name, reading_effects_with
from lumen.engine.jobs.runnable import Runnable, given_to, layering_of, name_of
from lumen.engine.jobs.runs import Launch
from lumen.engine.jobs.supervisor import Supervisor
from lumen.engine.loading.catalog import Catalog
from lumen.engine.output.mixing.claims import MAX_PRIORITY
from lumen.engine.output.mixing.shares import shares_of
from lumen.errors import InputError, quoted

T = TypeVar("T")

SHORT_TEXT = 100  # characters; such an effect is small, and quick to read

Settings = Mapping[str, Mapping[str, Any]]  # parameters, by the name of their scene or plugin

parse_short = lru_cache(64)(parse_effect)


class JobLauncher(Services):
    """The part of `Engine` that the supervisor calls."""

    def __init__(
        self, hardware: Hardware, catalog: Catalog, audio: Audio, supervisor: Supervisor, tasks: TaskGroup
    ) -> None:
        super().__init__(hardware, audio, supervisor, tasks)
        self.catalog = catalog
        self.light_map: Mapping[str, str] = {}  # for every job: the names that it uses, to the board's
        self.defaults: Settings = {}  # for whenever a scene is started by its name
        self.plugin_settings: Settings = {}  # of the configured plugins

    def parse(self, text: str) -> Effect:
        if len(text) <= SHORT_TEXT and self.catalog.effects == EFFECTS:  # a plugin's effect need not be pure
            return parse_short(text)
        return parse_effect(text, self.catalog.effects)

    def names(self) -> tuple[str, ...]:
        return tuple(sorted({*self.catalog.scenes, *self.catalog.plugins}))

    def make(self, kind: type[Runnable], parameters: Mapping[str, Any]) -> Runnable:
        """A scene or plugin with checked parameters, in which effect text may use the plugins' effects."""
        with reading_effects_with(self.parse):
            return _as_input(name_of(kind), partial(kind, **parameters))

    def recipe(self, job: Job) -> object:
        if not isinstance(spec := job.spec, SceneSpec):
            return self._light_of(spec)
        if spec.made is not None:
            return self.catalog.latest(type(spec.made)), self.light_map
        kinds = self.catalog.plugins if spec.role == "plugin" else self.catalog.scenes
        return kinds.get(job.code_name), self._settings(job), self.light_map

    def prepare(self, job: Job) -> Launch:
        if isinstance(job.spec, EffectSpec):
            return self._prepare_effect(job.spec)
        runnable, name = self._runnable(job, job.spec), job.code_name
        priority, own_map, needs = _as_input(name, partial(_attributes, runnable))
        layering, light_map = _as_input(name, partial(layering_of, runnable)), {**self.light_map, **own_map}
        if presenter := job.presentation:
            if "priority" not in map(parameter_name, job.spec.parameters):
                priority = presenter.priority
            layering = layering._replace(opacity=layering.opacity * presenter.opacity)
            light_map = {**presenter.lights, **own_map}
        for need in needs:
            try:
                self.board.members(light_map.get(need.lower(), need).lower())
            except InputError as missing:
                raise InputError(
                    f"{name} needs a light {quoted(need)}; map it with lights.{need}=NAME ({missing})"
                ) from None

        def begin(owner: Owner, finished: Callable[[], None]) -> None:
            owner.spawn(_run, runnable, Stage(self, job, owner, light_map), finished)

        return Launch(begin, priority, layering, runnable)

    def lights_of(self, spec: EffectSpec) -> tuple[Wiring, ...]:
        return self.board.members(self._light_of(spec))

    def effect_of(self, spec: EffectSpec) -> Effect:
        return self.parse(spec.effect) if isinstance(spec.effect, str) else as_effect(spec.effect)

    async def require_engine(self, spec: EffectSpec) -> None:
        """Raise `InputError` if the effect forces an engine that one of its lights could never use for it."""
        if (terms := spec.checked_terms()).engine:
            lights = self.lights_of(spec)
            for light, share in zip(lights, shares_of(self.effect_of(spec), lights), strict=True):
                await self.runners[light.chip].planner.compiler.require_engine(light, share, terms)

    def _light_of(self, spec: EffectSpec) -> str:
        return spec.light if spec.mapped else self.light_map.get(spec.light.lower(), spec.light)

    def _settings(self, job: Job) -> Mapping[str, Any]:
        return (self.plugin_settings if job.kind == "plugin" else self.defaults).get(job.code_name, {})

    def _runnable(self, job: Job, spec: SceneSpec) -> Runnable:
        if spec.made is not None:
            latest = self.catalog.latest(type(spec.made))
            return spec.made if latest is type(spec.made) else self.make(latest, given_to(spec.made))
        kind = (self.catalog.plugin if spec.role == "plugin" else self.catalog.scene)(job.code_name)
        converted = spec.converted[1] if spec.converted and spec.converted[0] is kind else {}
        return self.make(kind, {**self._settings(job), **spec.parameters, **converted})

    def _prepare_effect(self, spec: EffectSpec) -> Launch:
        terms, lights, effect = spec.checked_terms(), self.lights_of(spec), self.effect_of(spec)
        shares_of(effect, lights)  # refuses one that is malformed, or a chase too long for the group

        def begin(owner: Owner, finished: Callable[[], None]) -> None:
            def ended() -> None:
                if not (
                    spec.hold and any(claim.timeline and any(claim.timeline.final) for claim in group.claims)
                ):
                    finished()

            group = self.arbiter.show(owner, lights, effect, terms)
            group.on_end = ended

        return Launch(begin, terms.priority, Layering(terms.transition, terms.opacity))


async def _run(runnable: Runnable, stage: Stage, finished: Callable[[], None]) -> None:
    await runnable.run(stage)
    finished()


def _attributes(runnable: Runnable) -> tuple[int, dict[str, str], list[str]]:
    """Its priority, its map of lights and its needs, which an `__init__` of its own may have set to anything."""
    needs = [runnable.needs] if isinstance(runnable.needs, str) else list(map(str, runnable.needs))
    lights = {str(name).lower(): str(target) for name, target in runnable.lights.items()}
    return whole("priority", runnable.priority, -MAX_PRIORITY, MAX_PRIORITY), lights, needs


def _as_input(name: str, work: Callable[[], T]) -> T:
    """Call users' code for a job that has not started yet. Whatever goes wrong, the job is refused."""
    return Owner(name).call_or_refuse(f"{name} cannot be made", work)
