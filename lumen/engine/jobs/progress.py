"""What the supervisor notes of each job, beside what the job shows to its users."""

from dataclasses import dataclass, field

from lumen.engine.jobs.job import Job
from lumen.engine.jobs.runs import Launch
from lumen.engine.loop.waiting import Alarm

RESTART_PAUSES = (1, 2, 4, 8, 16)  # seconds before each new try of a plugin that has failed
PROVEN = 600  # seconds of running after which earlier failures are forgiven
FIRST_STEPS = 1.0  # seconds in which a plugin's refusal is put down to a reload


@dataclass
class Progress:
    launch: Launch | None = None  # its next run, which is to replace the present one
    successor: Job | None = None  # the scene that is presented in its place
    last: Launch | None = None  # of its last run on this engine
    fallback: Launch | None = None  # a plugin's run before a reload, in case the new one refuses its settings
    recipe: object = None  # of its last run
    began: float = 0.0
    failures: int = 0
    alarm: Alarm = field(default_factory=Alarm)  # an effect's deadline, or a plugin's next try
    started: set[str] = field(default_factory=set)  # the scenes that it has started, and not stopped since

    def count_failure(self, now: float) -> float | None:
        """Returns when to try it again, or None if it has failed too often."""
        self.failures = 1 if now - self.began > PROVEN else self.failures + 1
        return now + RESTART_PAUSES[self.failures - 1] if self.failures <= len(RESTART_PAUSES) else None
