"""Timers that do not drift: by the loop's clock, and by the time of day."""

import math
import re
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from datetime import time as TimeOfDay

import anyio

from lumen.effects.effect import seconds
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.waiting import Alarm
from lumen.errors import InputError, quoted

_TOO_LATE = 3600.0  # seconds; a time of day that the clock has jumped over by more is left for the next day


def next_minute() -> float:
    """The next whole minute of the loop's clock. All slow chores wake then, and so wake together."""
    return (math.floor(anyio.current_time() / 60 + 1e-6) + 1) * 60.0


def every(period: float) -> AsyncIterator[int]:
    """Tick numbers, one each `period` from now. A slow consumer misses ticks, and never shifts them."""
    return _ticks(seconds("period", period), anyio.current_time())


async def _ticks(period: float, start: float) -> AsyncIterator[int]:
    tick = 0
    while True:
        tick = max(tick + 1, math.ceil((anyio.current_time() - start) / period - 1e-9))
        await anyio.sleep_until(start + tick * period)
        yield tick


def time_of_day(value: str | TimeOfDay) -> TimeOfDay:
    """A time of day from "7:30" or "07:30:15"."""
    if isinstance(value, TimeOfDay):
        return value
    if found := re.fullmatch(r"([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?", str(value).strip()):
        return TimeOfDay(int(found[1]), int(found[2]), int(found[3] or 0))
    raise InputError(f'{quoted(value)} is not a time of day; write it as "07:30" or "22:00"')


@dataclass
class Calendar:
    """The wall clock, which can step, and its time zone, which has summer time. None is the system's zone.

    A step is noticed within a minute. A time that summer time skips comes an hour later, and one that
    it repeats comes once.
    """

    clock: Callable[[], float] = time.time
    zone: tzinfo | None = None

    def now(self) -> datetime:
        time.tzset()
        return datetime.fromtimestamp(self.clock()).astimezone(self.zone)

    async def daily(self, at: TimeOfDay) -> AsyncIterator[datetime]:
        last = None
        while True:
            moment = min(t for t in self._occurrences(at) if t > self.clock() and t != last)
            await anyio.sleep_until(self._wake_for(moment))
            if -1e-3 <= self.clock() - moment < _TOO_LATE:
                last = moment
                yield self.now()

    def between(self, start: TimeOfDay, end: TimeOfDay) -> Signal[bool]:
        @contextmanager
        def source(out: Signal[bool]) -> Iterator[None]:
            def look() -> None:
                now = self.clock() + 1e-3
                turns = sorted((t, at is start) for at in (start, end) for t in self._occurrences(at))
                alarm.set(self._wake_for(min(t for t, _ in turns if t > now)), look)
                out.set(start != end and [inside for t, inside in turns if t <= now][-1])

            with Alarm() as alarm:
                look()
                yield

        return Signal(source=source, name=f"{start:%H:%M} to {end:%H:%M}")

    def _occurrences(self, at: TimeOfDay) -> list[float]:
        today = self.now().date()
        return [
            datetime.combine(today + timedelta(days), at, self.zone).timestamp() for days in (-1, 0, 1, 2)
        ]

    def _wake_for(self, moment: float) -> float:
        return min(anyio.current_time() + moment - self.clock(), next_minute())
