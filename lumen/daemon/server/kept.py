"""Between a client's request, the job that it asks for, and what is saved of one that is kept."""

import math
import time

import anyio

from lumen.chips.plan import TOLERANCE
from lumen.daemon.protocol.requests import Play, Start
from lumen.daemon.storage.state import Kept, State
from lumen.engine.jobs.job import EffectSpec, Job, SceneSpec
from lumen.engine.jobs.supervisor import Supervisor


def spec_for(request: Play | Start) -> EffectSpec | SceneSpec:
    if isinstance(request, Start):
        return SceneSpec(parameters=request.parameters)
    return EffectSpec(
        request.light,
        request.effect,
        priority=request.priority,
        tolerance=TOLERANCE if request.tolerance is None else request.tolerance,
        engine=request.engine,
        duration=request.duration,
        hold=request.hold,
        transition=request.transition or 0.0,
        opacity=1.0 if request.opacity is None else request.opacity,
        blend=request.blend or "over",
    )


def record_of(request: Play | Start) -> Kept:
    """What to save of a request that begins now."""
    if isinstance(request, Start):
        return Kept(start=request)
    return Kept(request, until=request.duration and time.time() + request.duration)


def keep_in_step(supervisor: Supervisor, state: State) -> None:
    """Put the state's kept jobs in the table, and from now on save each change to them."""

    def save(name: str, job: Job | None) -> None:
        state.saved.kept.pop(name, None)
        if job:
            state.saved.kept[name] = job.keep
        state.save_within(1)

    for name, kept in state.saved.kept.items():
        if request := kept.play or kept.start:
            left = math.inf if kept.until is None else kept.until - time.time()
            job = Job(name, spec_for(request), keep=kept, deadline=anyio.current_time() + left)
            supervisor.enter(job)
    supervisor.table.on_kept = save
