"""What the manual says that the daemon runs and shows. It has a method for each thing that can happen."""

import math
from dataclasses import dataclass, field
from itertools import count


@dataclass(eq=False)
class Job:
    name: str
    lights: tuple[str, ...]
    priority: int
    effect: str | None = None  # None: it is the scene of this name
    lasts: float = math.inf
    fails: bool = False  # once it has lasted
    keep: bool = False
    client: int | None = None  # to which it is tied
    child: bool = False  # of the plugin
    transition: float = 0.0
    opacity: float = 1.0
    blend: str = "over"

    covers: "Job | None" = None  # the kept job that has the name back when this child ends
    failed: bool = False
    due: float = math.inf
    started: int = 0  # the step in which it last started
    asked: int | None = None  # its place among the requests; None once it has run again out of turn

    @property
    def opaque(self):
        return (self.opacity, self.blend) == (1, "over")

    def mixed(self, under, top):
        """The level of one channel, with this job's `top` laid on what is `under` it."""
        blended = {"over": top, "add": under + top, "max": max(under, top), "multiply": under * top}[
            self.blend
        ]
        return min(under + (blended - under) * self.opacity, 1)

    def beats(self, other):
        """Of two that started in one step, neither beats the other unless both are of a kind and in turn."""
        if (self.priority, self.started) != (other.priority, other.started):
            return (self.priority, self.started) > (other.priority, other.started)
        in_turn = self.asked and other.asked and bool(self.effect) == bool(other.effect)
        return bool(in_turn and self.asked > other.asked)


@dataclass
class Model:
    jobs: dict[str, Job] = field(default_factory=dict)
    dimmer: float = 1.0
    plugin_runs: bool = True
    now: float = 0.0
    step: int = 0
    requests: count = field(default_factory=lambda: count(1))

    def running(self):
        return [job for job in self.jobs.values() if not job.failed]

    def kept(self):
        return [job.covers or job for job in self.jobs.values() if job.keep or job.covers]

    def fades(self):
        """Whether any job fades as it starts or ends."""
        return any(job.transition for job in self.running() + self.kept())

    def next_due(self):
        """An effect's time runs on while it is covered."""
        timed = self.running() + [job for job in self.kept() if job.effect]
        return min((job.due for job in timed), default=math.inf)

    def start(self, job):
        if job.child and (before := self.jobs.get(job.name)):
            job.covers = before if before.keep else before.covers
        job.asked, job.started, job.due = next(self.requests), self.step, self.now + job.lasts
        self.jobs[job.name] = job

    def start_fails_at_once(self, name):
        if (before := self.jobs.get(name)) and not before.failed:
            self._run_again(before)

    def stop(self, name):
        self.jobs.pop(name, None)

    def off(self):
        self.jobs.clear()

    def end(self, job):
        del self.jobs[job.name]
        if job.covers:
            self._run_again(job.covers)

    def disconnect(self, client):
        self.jobs = {name: job for name, job in self.jobs.items() if job.client != client}

    def stop_plugin(self):
        self.plugin_runs = False
        for job in [job for job in self.jobs.values() if job.child]:
            self.end(job)

    def reload(self, changed_scenes=()):
        self.plugin_runs = True
        for job in self.jobs.values():
            if (job.name in changed_scenes and not job.effect) or (job.failed and job.keep):
                self._run_again(job)

    def change_board(self, changed_scenes=()):
        self.stop_plugin()
        self.reload(changed_scenes)
        for job in self.running():
            self._run_again(job, in_turn=True)

    def restart(self):
        self.jobs = {name: job for name, job in self.jobs.items() if job.keep or job.covers}
        self.change_board()

    def reach_next_due(self):
        self.now = self.next_due()
        for job in list(self.jobs.values()):
            if job.covers and job.covers.effect and job.covers.due == self.now:
                job.covers = None
            if job.due == self.now and job.fails and not job.covers:
                job.failed, job.due = True, math.inf
            elif job.due == self.now:
                self.end(job)

    def _run_again(self, job, in_turn=False):
        """A scene begins afresh. An effect still ends when it would have."""
        job.failed, job.started, job.asked = False, self.step, job.asked if in_turn else None
        job.due = job.due if job.effect else self.now + job.lasts
        self.jobs[job.name] = job
