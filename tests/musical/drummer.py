"""Gives the engine beats at chosen times, as a tracker would, and finds flashes in the simulator's light."""

import asyncio

import anyio
import numpy as np

from lumen.dsp.events import Beat
from tests.flashing.counter import level, steadied

WARNING = 0.2  # seconds by which a beat is foreseen


def drum(rig, gaps, per_bar=4, in_bar=0, places=None):
    """A beat in half a second, and one after each gap. Returns their times, counted from now."""
    now, loop = anyio.current_time(), asyncio.get_running_loop()
    times = 0.5 + np.concatenate([[0], np.cumsum(gaps)])
    for index, (time, gap) in enumerate(zip(times, [*gaps, gaps[-1]], strict=True)):
        place = places[index] if places else (in_bar + index) % per_bar
        beat = Beat(now + time, 60 / gap, 1.0, place, per_bar)
        loop.call_at(beat.time - WARNING, rig.engine.audio.pulse.note, beat)
    return times


async def levels(rig, light, seconds):
    """A row for each millisecond, without the gaps in which a chip is loaded."""
    max_ma = rig.engine.board.members(light)[0].max_ma
    shown = level(await rig.record(light, seconds) / max_ma)
    return np.stack([steadied(column, 1000) for column in shown.T], axis=1)


def rises(course, through=0.5):
    """The seconds at which the brightest output rises through a level."""
    return (np.flatnonzero(np.diff((course.max(axis=1) > through).astype(int)) > 0) + 1) / 1000
