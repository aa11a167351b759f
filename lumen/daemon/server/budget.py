"""How many jobs clients may start, how much memory those may take, and giving that memory back."""

import gc
import mmap
import sys
from contextlib import suppress
from pathlib import Path
from weakref import WeakKeyDictionary

import anyio
import msgspec

from lumen.boundary.owner import Owner
from lumen.chips.caches import clear_caches
from lumen.engine.core import Engine
from lumen.engine.jobs.job import Job
from lumen.engine.jobs.table import JobTable
from lumen.engine.launcher import parse_short
from lumen.engine.loop.waiting import Alarm
from lumen.errors import LimitError

MIB = 1024 * 1024

MAX_JOBS = 1000
MAX_JOB_BYTES = 32 * MIB  # for all of them together
MAX_KEPT_BYTES = 1 * MIB  # of JSON
JOB_BYTES, CLAIM_BYTES = 3000, 1200  # what each takes besides its effect or parameters
_WORTH_GIVING_BACK = 2 * MIB
_LETTING_GO = 0.5  # seconds in which the chips drop their last plans, and connections that are closing end
_BETWEEN_STEPS = 0.01  # seconds for the lights


class Budget:
    """It covers the jobs that clients have asked for, which are those that have a `size`, until they have faded out."""

    def __init__(self, table: JobTable) -> None:
        self._table = table
        self._sizes = WeakKeyDictionary[Owner, int]()  # of the runs of those jobs
        self._next_step = Alarm()
        self._at_start = _resident()
        self._least: int | None = None  # the fewest resident bytes seen since the first `give_back`

    def started(self, job: Job) -> None:
        if job.owner:
            self._sizes[job.owner] = job.size

    def require_room_for(self, engine: Engine, job: Job) -> None:
        """Raise `LimitError` unless it fits, once it has replaced what has its name."""
        others = [other for other in self._table if other.size and other.name != job.name]
        if len(others) >= MAX_JOBS:
            raise LimitError(
                f"{MAX_JOBS} scenes and effects are running; stop some, or give a name so that each replaces the last"
            )
        fading = sum(self._sizes.get(owner, 0) for owner in _fading_out(engine))
        taken = fading + sum(other.size for other in others)
        if taken + job.size > MAX_JOB_BYTES:
            raise LimitError(
                f"this would take {job.size / MIB:.1f} MiB of memory, and {taken / MIB:.1f} of the "
                f"{MAX_JOB_BYTES // MIB} MiB for clients' scenes and effects are in use; "
                f"{'let their fades end' if fading > taken / 2 else 'stop some'}, or simplify it"
            )
        if job.keep and len(msgspec.json.encode([each.keep for each in (job, *others)])) > MAX_KEPT_BYTES:
            raise LimitError(f"what is kept may take {MAX_KEPT_BYTES} bytes in all; stop some of it")

    def give_back(self, engine: Engine) -> None:
        """If the process has grown, soon empty the caches that hold the remains of jobs, and return pages to Linux."""
        before = _resident()
        if before < (self._least or self._at_start) + _WORTH_GIVING_BACK:
            return

        def empty_caches() -> None:
            for runner in engine.runners.values():
                runner.planner.compiler.clear()
            clear_caches()
            parse_short.cache_clear()
            self._next_step.set(anyio.current_time() + _BETWEEN_STEPS, return_pages)

        def return_pages() -> None:
            # Python returns memory in blocks of 1 MiB, and the names in this cache would keep most of them in use.
            getattr(sys, "_clear_internal_caches", sys._clear_type_cache)()
            gc.collect()
            _trim_heap()
            self._least = min(self._least or before, before, _resident())

        self._next_step.set(anyio.current_time() + _LETTING_GO, empty_caches)


def _fading_out(engine: Engine) -> set[Owner]:
    """The runs that have ended, but whose effects are still in use."""
    fades = (fade for layers in engine.arbiter.layers.values() for fade in layers.fades)
    return {claim.owner for fade in fades for claim in fade.leaving if claim.owner.stopped}


def _resident() -> int:
    """The bytes of this process's own memory that are in RAM, or 0 with no /proc."""
    try:
        _, resident, shared, *_ = Path("/proc/self/statm").read_text().split()
    except OSError:
        return 0
    return (int(resident) - int(shared)) * mmap.PAGESIZE


def _trim_heap() -> None:
    import ctypes

    with suppress(AttributeError):  # glibc needs telling; musl has no such function, and needs none
        ctypes.CDLL(None).malloc_trim(0)
