"""All that scenes would hear of a recording. It is played to the live chain, on virtual time."""

import statistics
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field

import anyio

from lumen.audio import AudioSource
from lumen.engine.inputs.audio import Audio
from lumen.engine.loop.virtual import run_virtual

STEP = 0.25
"""Seconds from one reading of the energy to the next."""

MOMENTS = ("onsets", "drops", "kicks", "snares", "hats")


@dataclass
class Heard:
    """Each time is the moment at which a scene would have been woken. With no beats, the first two are 0."""

    tempo: float = 0.0  # the median over the beats
    per_bar: int = 0  # of most beats
    beats: list[float] = field(default_factory=list)
    downbeats: list[float] = field(default_factory=list)
    onsets: list[float] = field(default_factory=list)
    drops: list[float] = field(default_factory=list)
    kicks: list[float] = field(default_factory=list)
    snares: list[float] = field(default_factory=list)
    hats: list[float] = field(default_factory=list)
    energy: list[tuple[float, float]] = field(default_factory=list)  # the time, and the value
    duration: float = 0.0


def hear(source: AudioSource, advance: Callable[[float], None] = lambda _: None) -> Heard:
    """Play `source` to its end, telling `advance` how many seconds are done. Raises what cut it short."""
    return run_virtual(lambda: _listen(source, advance))


async def _listen(source: AudioSource, advance: Callable[[float], None]) -> Heard:
    heard, tempos, metres = Heard(), list[float](), list[int]()

    async def note_beats() -> None:
        async for beat in audio.beats():
            heard.beats.append(_now())
            tempos.append(beat.tempo)
            metres.append(beat.per_bar)
            if beat.in_bar == 0:
                heard.downbeats.append(_now())

    async def note(moments: AsyncIterator[object], times: list[float]) -> None:
        async for _ in moments:
            times.append(_now())

    async with anyio.create_task_group() as tasks:
        audio = Audio(source, tasks)
        tasks.start_soon(note_beats)
        for name in MOMENTS:
            tasks.start_soon(note, getattr(audio, name)(), getattr(heard, name))
        with audio.energy.listen():
            while not audio.ended.value:
                heard.energy.append((_now(), round(audio.energy.value, 3)))
                with anyio.CancelScope(deadline=len(heard.energy) * STEP):
                    await audio.ended.wait_until()
                advance(anyio.current_time())
        tasks.cancel_scope.cancel()
    if audio.failure:
        raise audio.failure
    if tempos:
        heard.tempo, heard.per_bar = round(statistics.median(tempos), 1), statistics.mode(metres)
    heard.duration = _now()
    return heard


def _now() -> float:
    return round(anyio.current_time(), 4)
