"""Keeps a job's lights and limits in place from one run to the next.

A reload then leaves no gap, and a job that replaces another with a transition has something to cross-fade from.
"""

import asyncio
from collections.abc import Iterable
from dataclasses import dataclass, field

import anyio

from lumen.boundary.owner import Owner
from lumen.chips import Wiring
from lumen.engine.jobs.job import Job
from lumen.engine.loop.waiting import Alarm
from lumen.engine.output.mixing.arbiter import AnyLimit, Arbiter

HANDOVER = 5.0  # seconds for which the next run may leave them to the last
_FIRST_SHOWS = 0.01  # seconds in which a new job and its children show all that they begin with


@dataclass
class _Handover:
    owners: list[Owner] = field(default_factory=list)
    fade_out: float = 0.0  # seconds, for the lights that the next run does not take
    until: float = 0.0
    alarm: Alarm = field(default_factory=Alarm)


class Handovers:
    """The last run's claims stay until the next run shows something, and each limit until the next run sets it."""

    def __init__(self, arbiter: Arbiter) -> None:
        self._arbiter = arbiter
        self._waiting: dict[Job, _Handover] = {}

    def __contains__(self, owner: Owner) -> bool:
        return any(owner in handover.owners for handover in self._waiting.values())

    def begin(self, job: Job, owners: Iterable[Owner], fade_out: float = 0.0) -> None:
        """`owners` are those of the run before the job's next, and of that run's children."""
        handover = self._waiting.setdefault(job, _Handover())
        handover.owners = [*self._holding(handover.owners), *owners]
        handover.fade_out = fade_out
        self._end_at(job, anyio.current_time() + HANDOVER)

    def take(self, job: Job) -> list[Owner]:
        """End the job's handover with its claims and limits still in place, and return their owners."""
        if (handover := self._waiting.pop(job, None)) is None:
            return []
        handover.alarm.cancel()
        return self._holding(handover.owners)

    def limits(self, job: Job) -> list[AnyLimit]:
        return [limit for owner in self._owners(job) for limit in self._arbiter.limits_of(owner)]

    def shown(self, job: Job, lights: list[Wiring]) -> None:
        """The job has just shown an effect, so its last run's go. Its relatives' go only from these lights."""
        for each in job.lineage() if self._waiting else ():
            if (handover := self._waiting.get(each)) is None:
                continue
            for owner in handover.owners:
                # At once, or a new layer that is not opaque would lie on the old.
                self._arbiter.release(owner, lights)
                if owner.name == job.name and not handover.fade_out:
                    # Once it has shown all of this step's.
                    asyncio.get_running_loop().call_soon(self._arbiter.silence, owner)
            if handover.fade_out:
                self._end_at(each, min(handover.until, anyio.current_time() + _FIRST_SHOWS))

    def darken(self, job: Job | None = None) -> None:
        """Release the claims that are held over for this job, or for all. The limits stay."""
        for each in [job] if job else self._waiting:
            for owner in self._owners(each):
                self._arbiter.silence(owner)

    def end(self, job: Job, fade_out: float) -> None:
        for owner in self.take(job):
            self._arbiter.forget(owner, fade_out)

    def _end_at(self, job: Job, t: float) -> None:
        handover = self._waiting[job]
        handover.until = t
        handover.alarm.set(t, lambda: self.end(job, handover.fade_out))

    def _holding(self, owners: list[Owner]) -> list[Owner]:
        """Those that still hold something. Reloads may come in quick succession, and the others must not pile up."""
        return [each for each in owners if self._arbiter.claims_of(each) or self._arbiter.limits_of(each)]

    def _owners(self, job: Job) -> list[Owner]:
        return list(self._waiting[job].owners) if job in self._waiting else []
