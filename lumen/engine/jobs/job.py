"""A job: a scene, plugin or effect that someone wants under a name. It outlives each run of it."""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import anyio

from lumen.boundary.owner import Owner
from lumen.chips.plan import TOLERANCE
from lumen.effects import EffectLike
from lumen.effects.effect import seconds
from lumen.engine.jobs.layering import Layering
from lumen.engine.jobs.presentation import Presentation
from lumen.engine.jobs.runnable import Runnable, name_of, role_of
from lumen.engine.output.mixing.claims import Terms
from lumen.naming import canonical_name

JobKind = Literal["scene", "plugin", "effect"]

# What a reload does with a job in each state:
State = Literal[
    "wanted",  # it runs, or will when it can. Restarted if its code or settings have changed.
    "paused",  # it was stopped, or could not start, but is still in the table. Started again.
    "failed",  # Started again if it is permanent, or if its code or settings have changed.
    "finished",  # a configured plugin that has returned. Started again if its code or settings have changed.
    "over",  # nobody wants it any more. Never started again; it is listed only if it has an error to show.
]


@dataclass(frozen=True)
class SceneSpec:
    """A scene or plugin: the one of the job's `code_name` in the catalog, or an object that is `made` already."""

    role: Literal["scene", "plugin"] = "scene"
    parameters: Mapping[str, Any] = field(default_factory=dict)
    made: Runnable | None = None
    # Large parameters that have been converted off the loop, and the class whose types they have.
    converted: tuple[type[Runnable], Mapping[str, Any]] | None = None


@dataclass(frozen=True)
class EffectSpec:
    """One effect, until it ends or for `duration` seconds. With `hold`, a finite one stays at its last colour."""

    light: str
    effect: EffectLike
    _: KW_ONLY
    priority: int = 0
    tolerance: float = TOLERANCE
    engine: str | None = None
    duration: float | None = None
    hold: bool = False
    transition: float = 0.0
    opacity: float = 1.0
    blend: str = "over"
    mapped: bool = False  # `light` is the board's own name, which `[lights]` must not map again

    def checked_terms(self) -> Terms:
        """Raises `InputError` if a number, the engine or the blend is wrong."""
        if self.duration is not None:
            seconds("duration", self.duration)
        return Terms.checked(
            self.priority, self.tolerance, self.engine, self.transition, self.opacity, self.blend
        )


@dataclass(eq=False, repr=False)
class Job:
    """One row of the table of jobs. `error` is what ended its last run, and `problem` is that on one line."""

    name: str
    spec: SceneSpec | EffectSpec
    _: KW_ONLY
    # Who wants it. With none of these, it is a client's, until it ends or is stopped.
    configured: bool = False  # the config does: it is a plugin, and is restarted when it fails
    parent: "Job | None" = None  # another job does, for as long as that runs
    tie: Hashable = None  # a client does, for as long as this connection lasts
    keep: Any = None  # a client does, across restarts, and this is what the daemon saves of it
    at_start: bool = False  # the daemon's command line does

    presentation: Presentation | None = None  # if its parent shows it as part of itself
    size: int = 0  # the bytes of memory that it takes, if a client has asked for it
    deadline: float = math.inf  # on the loop's clock

    # The rest is the supervisor's to set.
    state: State = "wanted"
    owner: Owner | None = None  # of the present run
    runnable: Runnable | None = None
    priority: int = 0
    layering: Layering = field(default_factory=Layering)
    fade_out: float | None = None  # the seconds in which this run's lights go, once that is decided
    # The lights of a run that was interrupted, each with the time until which the next run takes it without a fade.
    interrupted: dict[str, float] = field(default_factory=dict)
    error: BaseException | None = None
    problem: str | None = None
    setback: str | None = None  # why it is not started, or not as the last reload would have it
    stopped: bool = False  # someone ended it before its time
    on_stop: Callable[["Job", float | None], None] = lambda *_: None
    _ended: anyio.Event = field(default_factory=anyio.Event)

    def __repr__(self) -> str:
        return f"<Job {self.name}>"

    @property
    def kind(self) -> JobKind:
        return self.spec.role if isinstance(self.spec, SceneSpec) else "effect"

    @property
    def code_name(self) -> str:
        """What its scene or plugin is called in the catalog: `beat`, for the job `playlist/beat`."""
        return self.presentation.scene if self.presentation else self.name

    @property
    def entrance(self) -> float:
        """The seconds over which its presenter fades it in."""
        return self.presentation.entrance if self.presentation else 0.0

    @property
    def running(self) -> bool:
        return self.owner is not None

    @property
    def permanent(self) -> bool:
        """Whether it stays in the table, to be tried again, when it fails or another job takes its name."""
        return self.configured or self.at_start or self.keep is not None

    def lineage(self) -> Iterator["Job"]:
        """Itself, its parent, and so on."""
        job: Job | None = self
        while job:
            yield job
            job = job.parent

    async def wait(self) -> None:
        """Return when it has ended, for whatever reason. A restart by a reload is no end."""
        await self._ended.wait()

    def stop(self, *, transition: float | None = None) -> None:
        """Its lights fade out over `transition` seconds. By default a scene's take its own, and an effect is cut."""
        self.on_stop(self, checked_transition(transition))

    def end(self, state: State = "over") -> None:
        self.state = state
        self._ended.set()

    def want_again(self) -> None:
        self.state, self.error, self.problem, self.setback, self.stopped = "wanted", None, None, None, False
        if self._ended.is_set():
            self._ended = anyio.Event()


def checked_transition(transition: object) -> float | None:
    return None if transition is None else seconds("transition", transition, zero=True)


def scene_job(scene: str | Runnable, parameters: Mapping[str, Any]) -> Job:
    """The job of a scene that is given by its name, or of a scene or plugin that is given as an object."""
    if isinstance(scene, str):
        return Job(canonical_name(scene), SceneSpec(parameters=parameters))
    if not isinstance(scene, Runnable):
        raise TypeError(f"give a scene's name or an object of its class, and not {type(scene).__name__}")
    if parameters:
        raise TypeError("give parameters to the scene's class, or start it by name")
    return Job(name_of(type(scene)), SceneSpec(role_of(type(scene)), made=scene))
