"""The runs of jobs on one engine: each has an owner, and lets go of its lights however it ends."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple, Protocol
from weakref import WeakKeyDictionary

import anyio

from lumen.boundary.owner import Owner, finish
from lumen.engine.jobs.handover import HANDOVER, Handovers
from lumen.engine.jobs.job import Job
from lumen.engine.jobs.layering import Layering
from lumen.engine.jobs.runnable import Runnable
from lumen.engine.output.mixing.arbiter import AnyLimit, Arbiter
from lumen.engine.output.mixing.claims import ClaimGroup
from lumen.naming import canonical_name

_CLOSING_GRACE = 0.1  # seconds in which scenes may finish when the engine closes


class Launch(NamedTuple):
    """A run that is checked and ready. `begin` takes its owner, and what to call when the run has finished."""

    begin: Callable[[Owner, Callable[[], None]], None]
    priority: int
    layering: Layering
    runnable: Runnable | None = None


class Launcher(Protocol):
    """What the supervisor needs of an engine."""

    def recipe(self, job: Job) -> object:
        """The code and settings that a run would have now. If they differ from the last run's, it is out of date."""

    def prepare(self, job: Job) -> Launch:
        """Raises `InputError` if the job cannot run. It changes nothing."""


class Runs:
    """`failed` and `finished` hear of each run that ends by itself. `failed` also hears of one that is stopping."""

    def __init__(
        self,
        arbiter: Arbiter,
        failed: Callable[[Job, Owner, BaseException], None],
        finished: Callable[[Job], None],
    ) -> None:
        self.running: dict[str, Job] = {}
        self.handovers = Handovers(arbiter)
        self._arbiter = arbiter
        self._failed, self._finished = failed, finished
        self._jobs: dict[Owner, Job] = {}  # of every owner that has not closed
        self._stopped: dict[Owner, Job | None] = {}  # since the last `release_stopped`; None if handed over
        self._fade_outs = WeakKeyDictionary[Owner, float]()  # of the runs that have been stopped
        arbiter.on_show.append(self._shown)

    def begin(self, job: Job, launch: Launch) -> None:
        names = (canonical_name(name) for each in job.lineage() for name in (each.name, each.code_name))
        owner = Owner(
            job.name,
            lambda owner, error: self._failed(job, owner, error),
            self._closed,
            code_name=job.code_name,
            lineage=tuple(dict.fromkeys(names)),
        )
        job.owner, job.priority, job.runnable = owner, launch.priority, launch.runnable
        job.layering, job.fade_out = launch.layering, None
        self.running[job.name] = self._jobs[owner] = job
        launch.begin(owner, lambda: self._finished(job) if job.owner is owner else None)

    def note_interruption(self, job: Job) -> None:
        """Its run is about to be stopped only to start again, so the next should not be seen to fade in."""
        assert job.owner
        until = anyio.current_time() + HANDOVER
        job.interrupted |= {claim.light.name: until for claim in self._arbiter.claims_of(job.owner)}

    def stop(self, job: Job, heir: Job | None) -> None:
        """Cancel the job's run.

        Its lights go, over its `fade_out`, at `release_stopped`, or are handed over to the next run of `heir`.
        """
        owner, job.owner = job.owner, None
        assert owner
        del self.running[job.name]
        self._stopped[owner] = None if heir else job
        self._fade_outs[owner] = fade_out = job.fade_out or 0.0
        if heir:
            self.handovers.begin(heir, [owner, *self.handovers.take(job)], fade_out)
        owner.stop()

    def release_stopped(self) -> None:
        stopped, self._stopped = self._stopped, {}
        for owner, job in stopped.items():
            if job is None:
                continue
            fade_out = self._fade_outs[owner]
            if job.configured and job.problem:
                # A plugin that has failed is about to be tried again, and its caps may protect the hardware.
                self.handovers.darken(job)
            else:
                self.handovers.end(job, fade_out)
            self._arbiter.forget(owner, fade_out)

    def silence_the_stopped(self) -> None:
        """Put out all that stopped runs still show, as a goodbye, for a handover or as they fade."""
        self.handovers.darken()
        for owner in list(self._jobs):
            if owner.stopped:
                self._arbiter.silence(owner)
        self._arbiter.end_fades()

    def limits(self) -> dict[Job, list[AnyLimit]]:
        """The limits in force, by the job at the top of their owner's lineage."""
        limits: dict[Job, list[AnyLimit]] = {}
        for job in self.running.values():
            assert job.owner
            if own := self.handovers.limits(job) + self._arbiter.limits_of(job.owner):
                limits.setdefault([*job.lineage()][-1], []).extend(own)
        return limits

    def inherit(self, limits: Mapping[Job, list[AnyLimit]]) -> None:
        """Hold another engine's `limits` until their jobs have had the time to set them again."""
        for job, own in limits.items():
            for limit in own:
                self._arbiter.limit(limit)
            self.handovers.begin(job, {limit.owner for limit in own})

    async def close(self) -> None:
        await finish(list(self._jobs), _CLOSING_GRACE)
        self._arbiter.end_fades()

    def _shown(self, group: ClaimGroup) -> None:
        if (job := self._jobs.get(group.owner)) and job.owner is group.owner:
            lights = [claim.light for claim in group.claims]
            self.handovers.shown(job, lights)
            for light in lights if job.interrupted else ():
                if anyio.current_time() < job.interrupted.pop(light.name, -math.inf):
                    self._arbiter.layers[light.name].end_fades(lambda fade: fade.owner is group.owner)

    def _closed(self, owner: Owner) -> None:
        del self._jobs[owner]
        if owner not in self._stopped and owner not in self.handovers:
            # What it has shown since it was stopped.
            self._arbiter.forget(owner, self._fade_outs.get(owner, 0.0))
