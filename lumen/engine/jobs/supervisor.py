"""The one piece of code that starts and stops jobs. Each request edits the table, and `_reconcile` follows it."""

import logging
from collections.abc import AsyncIterator, Callable, Hashable, Iterable, Mapping
from contextlib import asynccontextmanager

import anyio

from lumen.boundary.owner import Owner
from lumen.boundary.tracebacks import describe, traceback_for_log
from lumen.engine.jobs.job import EffectSpec, Job, SceneSpec
from lumen.engine.jobs.progress import FIRST_STEPS, Progress
from lumen.engine.jobs.runs import Launch, Launcher, Runs
from lumen.engine.jobs.table import JobTable
from lumen.engine.output.mixing.arbiter import AnyLimit, Arbiter
from lumen.errors import InputError

log = logging.getLogger("lumen")

_REMEMBERED_FAILURES = 32


class Supervisor:
    """It outlives each engine: with none attached, nothing runs, and the table waits for the next."""

    def __init__(self) -> None:
        self.table = JobTable()
        self.on_change: Callable[[], None] = lambda: None
        self.on_failure: list[Callable[[Job, BaseException], None]] = []
        self._launcher: Launcher | None = None
        self._runs: Runs | None = None
        self._progress: dict[Job, Progress] = {}
        self._limits: dict[Job, list[AnyLimit]] = {}  # the last engine's, until this one runs the jobs
        self._reconciling = False

    # Requests

    def check(self, job: Job) -> Launch:
        """Raise `InputError` if it could not be started now."""
        assert self._launcher
        self.table.check(job)
        return self._launcher.prepare(job)

    def add(self, job: Job, *, on_trial: bool = False) -> Job:
        """Start it in place of what runs under its name, or raise `InputError` and change nothing.

        What a job `on_trial` replaces comes back if it fails before `conclude`.
        """
        launch = self.check(job)
        for last in self.table.dependants(job.parent) if job.presentation else ():
            if last.presentation:
                self._progress[last].successor = job
                self._put_away(last, forget=True, fade_out=0.0)
        self.enter(job, on_trial=on_trial)
        self._progress[job].launch = launch
        if job.parent and job.kind == "scene":
            self._progress[job.parent].started.add(job.name)
        self._reconcile()
        return job

    def enter(self, job: Job, *, on_trial: bool = False) -> None:
        """Put a job in the table unchecked, to be started with the next engine or request."""
        job.on_stop, self._progress[job] = self._stop, Progress()
        if isinstance(job.spec, EffectSpec) and job.spec.duration:
            job.deadline = min(job.deadline, anyio.current_time() + job.spec.duration)
            self._progress[job].alarm.set(job.deadline, lambda: self._time_is_up(job))
        self.table.add(job, on_trial=on_trial)

    def conclude(self, job: Job) -> None:
        """End a trial. A scene that has failed stays, to be mended by a reload, only if that displaces nothing."""
        if job.problem and (job.kind == "effect" or job.permanent or len(self.table.named(job.name)) > 1):
            self.table.remove(job)
        else:
            self.table.confirm(job)
        self._reconcile()

    def stop(self, name: str, transition: float | None = None) -> None:
        """Forget every job of exactly this name. A configured plugin comes back at the next reload."""
        for job in self.table.named(name):
            self._put_away(job, forget=not job.configured, fade_out=transition)
        self._reconcile()

    def stop_for(self, caller: Job, text: str, transition: float | None = None) -> None:
        """One job stops another. It cannot make the daemon forget what a client has kept."""
        if (job := self.table.find(text)) is None or not job.running or caller not in self._progress:
            return
        started = self._progress[caller].started
        was_its_own = job.name in started  # and has been replaced since, if it is permanent now
        started.discard(job.name)
        if not job.permanent or (job is caller and not job.configured):
            self._put_away(job, forget=True, fade_out=transition)
        elif not was_its_own:
            self._put_away(job, forget=False, fade_out=transition)
            job.setback = None if job.configured else f"{caller.name} stopped it; a reload starts it again"
        self._reconcile()

    def stop_all_but_plugins(self) -> None:
        for job in self.table:
            if job.kind != "plugin":
                self._put_away(job, forget=True, fade_out=0.0)
        self._reconcile()
        if self._runs:
            self._runs.silence_the_stopped()

    def untie(self, tie: Hashable) -> None:
        """That client has gone."""
        for job in self.table.dependants(tie):
            job.stopped = job.running
            self.table.withdraw(job)
        self._reconcile()

    def reload(self, plugins: Iterable[str], set_aside: Mapping[str, str]) -> None:
        """Take a new list of configured plugins, and bring every job up to date with the code and the settings."""
        wanted, self._limits = dict.fromkeys(plugins), {}
        for job in self.table:
            if job.configured and job.name not in wanted:
                self.table.remove(job)
        for name in wanted:
            if not any(job.configured for job in self.table.named(name)):
                self.enter(Job(name, SceneSpec("plugin"), configured=True))
        for job in self.table:
            if job.configured and job.name in set_aside:
                self._put_away(job, forget=False)
                job.setback = f"set aside: {set_aside[job.name]}"
            else:
                self._update(job)
        self._reconcile()

    @asynccontextmanager
    async def attached(self, launcher: Launcher, arbiter: Arbiter) -> AsyncIterator[None]:
        """Jobs run on this engine within the block, from the first request or `reload` on."""
        runs = Runs(arbiter, self._failed, self._finished)
        self._launcher, self._runs = launcher, runs
        runs.inherit({job: limits for job, limits in self._limits.items() if job in self.table})
        try:
            yield
        finally:
            # An engine that never came to run its jobs, as on a board that was refused, passes on what it got.
            self._limits, self._launcher = runs.limits() or self._limits, None
            for job in self.table:
                progress, job.fade_out = self._progress[job], 0.0
                progress.launch = progress.last = progress.fallback = None
                self.table.changed.append(job.name)
            self._reconcile()
            self._runs = None
            await runs.close()

    # Making what runs match the table

    def _reconcile(self) -> None:
        if self._reconciling:  # stopping one job has set off a request; the loop below will come to it
            return
        self._reconciling = True
        try:
            while self.table.changed:
                names = self._stop_what_is_not_wanted()
                while self.table.removed:
                    self._forget(self.table.removed.popleft())
                for name in names:
                    self._start_if_wanted(name)
                # Lights are released last. A new run then shows its own before any chip is planned again.
                if self._runs:
                    self._runs.release_stopped()
        finally:
            self._reconciling = False
        self.on_change()

    def _stop_what_is_not_wanted(self) -> dict[str, None]:
        names: dict[str, None] = {}
        while self.table.changed:
            names[name := self.table.changed.popleft()] = None
            if job := self._runs and self._runs.running.get(name):
                top = self._progress[job].successor or self.table.top(name)
                wanted = top if self._launcher and top and top.state == "wanted" else None
                launch = self._progress[wanted].launch if wanted else None
                fade = (wanted.entrance or launch.layering.transition) if wanted and launch else 0.0
                if launch and (job is wanted or fade):
                    job.fade_out = 0.0 if job is wanted else fade
                    self._stop_run(job, heir=wanted)
                elif job is not wanted:
                    self._stop_run(job, heir=None)
        return names

    def _stop_run(self, job: Job, heir: Job | None, parents_fade: float = 0.0) -> None:
        """Stop its run and its children. With an `heir`, their lights stay until that job's next run shows its own.

        A `fade_out` that was asked for holds for them all. Otherwise each scene has its own, or else its parent's.
        """
        assert self._runs
        if job in self.table and job.state == "wanted" and not self.table.named(job.name)[-1].parent:
            self._runs.note_interruption(job)  # by a reload, or by a client's job that may yet fail its trial
        if (asked := job.fade_out) is None:
            own = 0.0 if job.kind == "effect" else job.layering.transition
            job.fade_out = 0.0 if job.problem else own or parents_fade
        self._runs.stop(job, heir)
        self._progress[job].started.clear()
        for child in self.table.dependants(job):
            child.stopped = child.running
            self.table.withdraw(child)
            if child.running:
                child.fade_out = asked
                self._stop_run(child, heir, job.fade_out or 0.0)

    def _forget(self, job: Job) -> None:
        self._progress.pop(job).alarm.cancel()
        job.end()
        if self._runs:
            self._runs.handovers.end(job, job.fade_out or 0.0)

    def _start_if_wanted(self, name: str) -> None:
        job = self.table.top(name)
        if (
            not (self._launcher and self._runs and job and job.state == "wanted")
            or name in self._runs.running
        ):
            return
        progress = self._progress[job]
        launch, progress.launch = progress.launch, None
        progress.recipe, progress.began = self._launcher.recipe(job), anyio.current_time()
        try:
            progress.last = launch or self._launcher.prepare(job)
            self._runs.begin(job, progress.last)
        except InputError as error:
            log.error("%s %s is not started: %s", job.kind, name, error)
            self._put_away(job, forget=not job.permanent)
            job.setback = f"set aside: {error}" if job.configured else str(error)

    def _update(self, job: Job) -> None:
        """Mark it to be started, or started again, if a reload calls for that."""
        assert self._launcher
        progress = self._progress[job]
        out_of_date = self._launcher.recipe(job) != progress.recipe
        if out_of_date:
            progress.fallback = progress.last if job.running and job.configured else None
        if job.running:
            job.setback = None
            try:
                progress.launch = self._launcher.prepare(job) if out_of_date else None
            except InputError as error:
                job.setback = f"runs on as it was: {error}"
                log.error("%s %s", job.name, job.setback)
        elif job.state != "over" and (
            out_of_date or job.state == "paused" or (job.state == "failed" and job.permanent)
        ):
            job.want_again()
            progress.failures = 0
        if progress.launch or not job.running:
            self.table.changed.append(job.name)

    def _stop(self, job: Job, transition: float | None) -> None:
        if job.state == "wanted":
            self._put_away(job, forget=not job.configured, fade_out=transition)
            self._reconcile()

    def _put_away(self, job: Job, *, forget: bool, fade_out: float | None = None) -> None:
        job.stopped |= job.running
        job.fade_out = fade_out
        if forget:
            self.table.remove(job)
        else:
            job.error = job.problem = job.setback = None
            job.end("paused")
            self.table.changed.append(job.name)

    # Runs that end by themselves

    def _time_is_up(self, job: Job) -> None:
        job.fade_out = job.layering.transition
        self._finished(job)

    def _finished(self, job: Job) -> None:
        if job.configured:
            job.end("finished")
            self.table.changed.append(job.name)
        else:
            self.table.remove(job)
        self._reconcile()

    def _failed(self, job: Job, owner: Owner, error: BaseException) -> None:
        problem = describe(error)
        log.error("%s %s failed: %s", job.kind, job.name, problem, exc_info=traceback_for_log(error))
        for listener in self.on_failure:
            listener(job, error)
        if job.owner is not owner or job not in self.table:  # it was being stopped already
            return
        if isinstance(error, InputError) and self._fall_back(job, problem):
            return
        job.error, job.problem = error, problem
        job.end("failed")
        self.table.changed.append(job.name)
        if job.configured:
            self._try_again_later(job)
        elif job.presentation:
            self.table.withdraw(job)  # its turn is over, so a reload must not start it beside the next
        elif job.parent and len(self.table.named(job.name)) > 1:
            self.table.remove(job)  # the job that it covered runs again
        failures = [
            other for other in self.table if other.problem and not other.permanent and other is not job
        ]
        for other in failures[: 1 - _REMEMBERED_FAILURES]:
            self.table.remove(other)
        self._reconcile()

    def _fall_back(self, job: Job, problem: str) -> bool:
        """Some mistakes in a plugin's settings show only as it starts. If a reload brought those, it gets its old."""
        progress = self._progress[job]
        fallback, progress.fallback = progress.fallback, None
        if not fallback or anyio.current_time() - progress.began > FIRST_STEPS:
            return False
        progress.launch, job.setback = fallback, f"runs on as it was: {problem}"
        self.table.changed.append(job.name)
        self._reconcile()
        progress.recipe = None  # so that the next reload tries again
        return True

    def _try_again_later(self, job: Job) -> None:
        def try_again() -> None:
            if job.state == "failed":
                job.want_again()
                self.table.changed.append(job.name)
                self._reconcile()

        progress = self._progress[job]
        if (next_try := progress.count_failure(anyio.current_time())) is not None:
            progress.alarm.set(next_try, try_again)
            return
        progress.alarm.cancel()
        job.setback = f"set aside: failed {progress.failures} times, last with {job.problem}"
        log.error("plugin %s is %s; a reload tries it again", job.name, job.setback)
