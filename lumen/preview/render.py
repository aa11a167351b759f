"""Runs the real engine and drivers on simulators, in virtual time, and hands on what the lights do."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack, nullcontext

import anyio

from lumen.audio import AudioSource
from lumen.board import Hardware
from lumen.engine.core import Engine, open_engine
from lumen.engine.jobs.job import Job
from lumen.engine.loading.catalog import Catalog
from lumen.engine.loop.virtual import run_virtual
from lumen.engine.output.recorder import Array, Recorder
from lumen.errors import InputError, LumenError

MAX_SAMPLES = 100_000_000
CHUNK_SAMPLES = 2000  # taken from the simulators at a time
LAG = 0.25  # seconds; a simulated chip hears each block of audio only once all of it has sounded
_CHUNK_WITH_AUDIO = 5.0  # seconds; a chip that follows music remembers only so much of what it did


class Sink(ABC):
    """Where samples go."""

    def watching(self, engine: Engine) -> AbstractContextManager[object]:
        """A context that lasts for as long as the engine runs. A replay has no engine."""
        return nullcontext()

    @abstractmethod
    def add(self, times: Array, ma: Array) -> None:
        """The next samples: for each time, the mA of each output of each of the board's lights."""


def check_size(duration: float, rate: float) -> None:
    if duration * rate > MAX_SAMPLES:
        raise InputError(f"that is more than {MAX_SAMPLES:,} samples; lower --duration or --rate")


def render(
    hardware: Hardware,
    start: Callable[[Engine], Job],
    sinks: Sequence[Sink],
    *,
    duration: float,
    rate: float,
    catalog: Catalog | None = None,
    audio: AudioSource | None = None,
) -> None:
    """Record `duration` seconds of the job that `start` starts, from the moment that the chips are switched on."""
    check_size(duration, rate)
    chunk = min(CHUNK_SAMPLES / rate, max(duration / 100, 20.0))

    async def main() -> None:
        async with open_engine(hardware, catalog=catalog, audio=audio) as engine:
            with ExitStack() as stack:
                recorder = stack.enter_context(Recorder(hardware, rate).attached())
                for sink in sinks:
                    stack.enter_context(sink.watching(engine))
                job, until = start(engine), 0.0
                while until < duration:
                    until = await _advance(engine, job, min(until + chunk, duration), duration)
                    _raise_failure(job, engine)
                    times, ma = recorder.take(until)
                    for sink in sinks if len(times) else ():
                        sink.add(times, ma)

    run_virtual(main)


async def _advance(engine: Engine, job: Job, until: float, duration: float) -> float:
    """Let time pass, and return the moment up to which the simulators can be asked: `until` at the latest."""
    simulators = engine.hardware.bench.simulators.values()
    with anyio.CancelScope(deadline=min(until + LAG, duration)):
        await engine.changes.wait_until(lambda _: job.problem or any(each.listening for each in simulators))
        await anyio.sleep(0 if job.problem else _CHUNK_WITH_AUDIO)
        return anyio.current_time() - LAG
    return until


def _raise_failure(job: Job, engine: Engine) -> None:
    if failure := engine.audio.failure:
        raise failure
    if isinstance(job.error, LumenError):
        raise job.error
    if job.problem:
        raise LumenError(f"{job.name} failed: {job.problem}")
