"""Runs the real engine and drivers on simulators, in virtual time, and hands on what the lights do."""

import math
from collections.abc import Callable
from typing import Protocol

import anyio

from lumen.audio import AudioSource
from lumen.board import Hardware
from lumen.engine.catalog import Catalog
from lumen.engine.core import Engine, open_engine
from lumen.engine.jobs import Job
from lumen.engine.recorder import Array, Recorder
from lumen.engine.virtual import run_virtual
from lumen.errors import InputError, LumenError

MAX_SAMPLES = 100_000_000
_CHUNK_SAMPLES, _CHUNK_SECONDS = 20_000, 10.0
_LAG = 0.25  # seconds; a simulated chip hears each block of audio only once all of it has sounded


class Sink(Protocol):
    def begin(self, engine: Engine, columns: list[str]) -> None:
        """The engine is about to run. `columns` are the outputs, as `LIGHT.OUTPUT`."""

    def add(self, times: Array, ma: Array) -> None:
        """The next samples: a row of mA for each time."""


def render(
    hardware: Hardware,
    start: Callable[[Engine], Job],
    sinks: list[Sink],
    *,
    duration: float,
    rate: float,
    catalog: Catalog | None = None,
    audio: AudioSource | None = None,
) -> None:
    """Record `duration` seconds of the job that `start` starts, from the moment that the chips are switched on."""
    if duration * rate > MAX_SAMPLES:
        raise InputError(f"that is more than {MAX_SAMPLES:,} samples; lower --duration or --rate")

    async def main() -> None:
        async with open_engine(hardware, catalog=catalog, audio=audio) as engine:
            job = start(engine)
            with Recorder(hardware, rate).attached() as recorder:
                for sink in sinks:
                    sink.begin(engine, recorder.columns)
                chunk = min(_CHUNK_SAMPLES / rate, max(_CHUNK_SECONDS, duration / 100))
                for index in range(1, math.ceil(duration / chunk) + 1):
                    until = min(index * chunk, duration)
                    await anyio.sleep_until(until if until == duration else until + _LAG)
                    _raise_failure(job, engine)
                    samples = recorder.take(until)
                    for sink in sinks:
                        sink.add(*samples)

    run_virtual(main)


def _raise_failure(job: Job, engine: Engine) -> None:
    if failure := engine.audio.failure:
        raise failure
    if isinstance(job.error, LumenError):
        raise job.error
    if job.error:
        raise LumenError(f"{job.name} failed: {job.problem}")
