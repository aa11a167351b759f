"""Keeps a job's lights and limits in place from one run to the next, so that a reload leaves no gap."""

import asyncio
from collections.abc import Iterable

import anyio

from lumen.boundary.owner import Owner
from lumen.chips import Wiring
from lumen.engine.jobs.job import Job
from lumen.engine.loop.waiting import Alarm
from lumen.engine.output.arbiter import Arbiter, Limit

HANDOVER = 5.0  # seconds for which the next run may leave them to the last


class Handovers:
    """The last run's claims stay until the next run shows something, and each limit until the next run sets it."""

    def __init__(self, arbiter: Arbiter) -> None:
        self._arbiter = arbiter
        self._waiting: dict[Job, tuple[list[Owner], Alarm]] = {}

    def __contains__(self, owner: Owner) -> bool:
        return any(owner in owners for owners, _ in self._waiting.values())

    def begin(self, job: Job, owners: Iterable[Owner]) -> None:
        """`owners` are those of the job's last run and of its children's."""
        waiting, alarm = self._waiting.setdefault(job, ([], Alarm()))
        # Of earlier runs, only those that still hold something are kept. Reloads may come in quick succession.
        waiting[:] = [
            each for each in waiting if self._arbiter.claims_of(each) or self._arbiter.limits_of(each)
        ]
        waiting += owners
        alarm.set(anyio.current_time() + HANDOVER, lambda: self.end(job))

    def limits(self, job: Job) -> list[Limit]:
        return [limit for owner in self._owners(job) for limit in self._arbiter.limits_of(owner)]

    def shown(self, job: Job, lights: list[Wiring]) -> None:
        """The job has just shown an effect, so its last run's go. Its relatives' go only from these lights."""

        def release(owners: list[Owner]) -> None:
            for owner in owners:
                if owner.name == job.name:
                    self._arbiter.silence(owner)
                else:
                    self._arbiter.release(owner, lights)

        for each in job.lineage() if self._waiting else ():
            if owners := self._owners(each):
                asyncio.get_running_loop().call_soon(release, owners)  # once it has shown all of this step's

    def darken(self, job: Job | None = None) -> None:
        """Release the claims that are held over for this job, or for all. The limits stay."""
        for each in [job] if job else self._waiting:
            for owner in self._owners(each):
                self._arbiter.silence(owner)

    def end(self, job: Job) -> None:
        if waiting := self._waiting.pop(job, None):
            waiting[1].cancel()
            for owner in waiting[0]:
                self._arbiter.forget(owner)

    def _owners(self, job: Job) -> list[Owner]:
        return list(self._waiting[job][0]) if job in self._waiting else []
