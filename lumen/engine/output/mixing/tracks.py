"""What claims and cross-fades share: a course over time, and a clock that says how far along it they are."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import anyio

from lumen.effects import Color, Effect, Timeline
from lumen.effects.color import BLACK
from lumen.engine.loop.waiting import Alarm


class Clock(NamedTuple):
    """It was at `offset` at the time `start`. Since then it has gone as far as `played` makes of the seconds.

    A chip's own engine plays an effect a little faster or slower than it is written, which adds up over the laps.
    """

    start: float
    offset: float = 0.0
    played: Callable[[float], float] = float

    @property
    def origin(self) -> float:
        """When it was at 0."""
        return self.start - self.offset

    def position(self, t: float) -> float:
        return self.offset + self.played(t - self.start) if t > self.start else self.offset


class Track(ABC):
    """One source of a light's mix. `serial` counts the tracks that were made before it."""

    def __init__(self, effect: Effect, serial: int) -> None:
        self.serial = serial
        self.latest = BLACK  # of a live effect, as its stream last had it
        self.gone = False  # it has no part in the light any more
        self._alarm = Alarm()
        self._begin(effect)

    def _begin(self, effect: Effect) -> None:
        self.effect = effect
        # A raw program's timeline takes long to work out, and is filled in later.
        self.timeline = effect if isinstance(effect, Timeline) else None
        self.clock = Clock(anyio.current_time())
        self.shown = False
        self.time_from(self.clock.origin)

    def color(self, t: float) -> Color:
        timeline = self.timeline
        if timeline is None:
            return self.latest
        return timeline.steady or timeline.at(self.clock.position(t))

    @property
    def settles_after(self) -> float:
        """How long after its start it ends, or comes to rest on one colour."""
        timeline = self.timeline
        return timeline.span if timeline and timeline.intro and not timeline.loop else math.inf

    def time_from(self, start: float) -> None:
        """Expect it to settle as if it had begun at `start`."""
        self.settle_at(start + self.settles_after)

    def settle_at(self, t: float) -> None:
        if not self.gone:
            self._alarm.set(t, self.settle)

    @abstractmethod
    def settle(self) -> None:
        """Its last frame has come."""
