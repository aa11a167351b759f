"""The one table of what is wanted. It starts and stops nothing: the supervisor makes what runs match it."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterator
from itertools import count

from lumen.engine.jobs.job import Job
from lumen.errors import InputError
from lumen.naming import canonical_name


class JobTable:
    """Jobs by name, the oldest first. Of those under one name only the newest runs, and it covers the others.

    A new job replaces the older ones of its name, with two exceptions. A job that no client asked for only covers
    a permanent one. And a job on trial only covers them all, until it is confirmed, so that a request which turns
    out to fail loses nothing.
    """

    def __init__(self) -> None:
        self.changed: deque[str] = deque()  # names whose jobs the supervisor has yet to look at
        self.removed: deque[Job] = deque()  # likewise
        self.on_kept: Callable[[str, Job | None], None] = lambda *_: None  # a name's kept job has changed
        self._stacks: dict[str, list[Job]] = {}
        self._serials = count(1)
        self._on_trial: set[Job] = set()
        self._dependants: defaultdict[Hashable, dict[Job, None]] = defaultdict(dict)  # by parent or tie

    def __iter__(self) -> Iterator[Job]:
        """Every job, the covered ones too."""
        return iter([job for stack in self._stacks.values() for job in stack])

    def __contains__(self, job: Job) -> bool:
        return job in self._stacks.get(job.name, ())

    def named(self, name: str) -> list[Job]:
        return list(self._stacks.get(name, ()))

    def top(self, name: str) -> Job | None:
        """The job that is to run under exactly this name."""
        stack = self._stacks.get(name)
        return stack[-1] if stack else None

    def find(self, text: str) -> Job | None:
        """`top`, for a name as someone has typed it. An effect's name keeps its underscores."""
        return self.top(text.lower()) or self.top(canonical_name(text))

    def name_for_effect(self, given: str | None, light: str) -> str:
        """The name that was given, in lower case, or else an unused one."""
        if given:
            return given.lower()
        names = (f"{light.lower()}-{serial}" for serial in self._serials)
        return next(name for name in names if name not in self._stacks)

    def dependants(self, parent_or_tie: Hashable) -> list[Job]:
        return list(self._dependants.get(parent_or_tie, ()))

    def check(self, job: Job) -> None:
        """Raise `InputError` if `add` would not take it."""
        if job.presentation and any(job.code_name == above.code_name for above in [*job.lineage()][1:]):
            raise InputError(f"{job.code_name} cannot be one of its own scenes")
        if job.parent and any(job.name == above.name for above in job.parent.lineage()):
            raise InputError(
                f"{job.name} cannot be started from within itself, as it would end its own parent"
            )

    def add(self, job: Job, *, on_trial: bool = False) -> None:
        self._stacks[job.name] = [*self._stacks.pop(job.name, ()), job]
        if (wanter := job.parent or job.tie) is not None:
            self._dependants[wanter][job] = None
        self.changed.append(job.name)
        self._on_trial.add(job)
        if not on_trial:
            self.confirm(job)

    def confirm(self, job: Job) -> None:
        """End a job's trial: it now replaces what it only covered."""
        if job not in self._on_trial:
            return
        self._on_trial.remove(job)
        stack = self._stacks[job.name]
        for older in stack[: stack.index(job)]:
            if older in self and not (older.permanent and (job.parent or job.configured)):
                older.stopped = older.running
                self.remove(older)
        if job.keep is not None:
            self.on_kept(job.name, job)

    def remove(self, job: Job) -> None:
        """Take a job out. Only if it has failed on trial do the jobs that it covered come back."""
        if job not in self:
            return
        if job.error is None:
            self.confirm(job)
        was_on_trial = job in self._on_trial
        self._on_trial.discard(job)
        self._stacks[job.name].remove(job)
        if not self._stacks[job.name]:
            del self._stacks[job.name]
        self._untie(job)
        self.changed.append(job.name)
        self.removed.append(job)
        if job.keep is not None and not was_on_trial:
            self.on_kept(job.name, None)

    def withdraw(self, job: Job) -> None:
        """Its parent or its client has gone. If it has failed it stays, never to run again, to show its error."""
        if job not in self:
            return
        if job.error is None:
            self.remove(job)
            return
        self._untie(job)
        job.parent = job.tie = None
        job.end()

    def _untie(self, job: Job) -> None:
        if (wanter := job.parent or job.tie) is not None:
            del self._dependants[wanter][job]
            if not self._dependants[wanter]:
                del self._dependants[wanter]
