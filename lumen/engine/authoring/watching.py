"""Signals that tell one job how another is doing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from lumen.engine.authoring.services import Services
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.waiting import Alarm

T = TypeVar("T")


def is_running(engine: Services, name: str) -> bool:
    job = engine.supervisor.table.find(name)
    return job is not None and job.running


def why_muted(engine: Services, name: str, asker: str) -> str | None:
    """The reason, if the job holds lights and is muted on all of them."""
    job, arbiter = engine.supervisor.table.find(name), engine.arbiter
    claims = arbiter.claims_of(job.owner) if job and job.owner else []
    reasons = [arbiter.mutes.reason(claim, apart_from=asker) for claim in claims]
    return reasons[0] if reasons and None not in reasons else None


def watched(engine: Services, fact: Callable[[], T], name: str) -> Signal[T]:
    """A signal of `fact`, which is about jobs or their claims."""

    @contextmanager
    def source(out: Signal[T]) -> Iterator[None]:
        # In the loop's next turn, because a listener may start jobs, and this one's change is not yet whole.
        def look_soon(_: object = None) -> None:
            alarm.set(0, lambda: out.set(fact()))

        out.set(fact())
        with Alarm() as alarm, engine.changes.relay(look_soon):
            engine.arbiter.on_change.append(look_soon)
            try:
                yield
            finally:
                engine.arbiter.on_change.remove(look_soon)

    return Signal(source=source, name=name)
