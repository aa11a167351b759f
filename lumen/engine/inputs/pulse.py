"""The beats as the lights need them: numbered, known a little ahead, and with a tempo that seldom changes."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import anyio

from lumen.dsp.events import Beat
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.waiting import Alarm

AHEAD = 0.04
"""Seconds before it falls at which a beat becomes the present one. A chip can be woken and loaded in that time."""

_LOST_AFTER = 1.75  # beats with no next one; a tracker that changes its mind waits for 1.5 at most
_SAME_BEAT = 0.05  # seconds
_HAIR = 1e-4  # seconds by which a timer may fire early

# The pace gives way to a large change that has lasted a few beats, and to a small one that has lasted many.
_FEW, _LARGE = 3, 0.03
_MANY, _SMALL = 16, 0.008
_PACE_STEP = 1.004  # paces are powers of this, so that a tempo which comes back finds its plans in the cache


class Count(NamedTuple):
    """A beat, with its numbers. A `run` of beats lasts until the pulse is lost."""

    time: float
    seconds: float  # until the next one, as far as can be known
    pace: float  # the seconds of a beat for which plans are made
    run: int
    number: int
    bar: int
    in_bar: int
    per_bar: int
    guessed: bool = False  # it has not been predicted yet, but only counted on to

    @property
    def lost_at(self) -> float:
        return self.time + _LOST_AFTER * self.seconds


class Pulse:
    """`present` is a signal of the latest beat, from `AHEAD` seconds before it falls, and is None with no pulse.

    While anyone listens to that, it listens to the beats that are `foreseen`.
    """

    def __init__(self, foreseen: Signal[Beat | None]) -> None:
        self.present: Signal[Count | None] = Signal(None, source=self._listened_to, name="pulse")
        self._foreseen = foreseen
        self._counts = deque[Count](maxlen=_MANY + 1)
        self._pace = 0.0  # for the next beat
        self._alarm = Alarm()
        self._heard = False

    def note(self, beat: Beat | None) -> Beat | None:
        """Take in a beat that is foreseen or has just fallen, unless it is known already, and give it back."""
        if beat and not (self._counts and beat.time < self._counts[-1].time + _SAME_BEAT):
            self._add(beat)
        return beat

    def start_over(self) -> None:
        """The beats have another source from now on, so those that were foreseen will not fall."""
        while self._counts and self._counts[-1].time > anyio.current_time() + AHEAD + _HAIR:
            self._counts.pop()
        self._update()

    def at(self, t: float) -> Count | None:
        """The last beat that has fallen by `t`, unless the pulse has been lost since."""
        for count in reversed(self._counts):
            if count.time <= t:
                return count if t < count.lost_at else None
        return None

    def now(self) -> Count | None:
        """What `present` is, whether or not anyone listens."""
        return self.at(anyio.current_time() + AHEAD + _HAIR)

    def after(self, count: Count) -> Count:
        """The beat that is likely to follow."""
        in_bar = (count.in_bar + 1) % count.per_bar
        return count._replace(
            time=count.time + count.seconds,
            pace=self._pace,
            number=count.number + 1,
            bar=count.bar + (not in_bar),
            in_bar=in_bar,
            guessed=True,
        )

    def _add(self, beat: Beat) -> None:
        counts, seconds = self._counts, 60 / beat.tempo
        if counts and beat.time < (last := counts[-1]).lost_at:
            bar = last.bar + (beat.in_bar <= last.in_bar)
            numbers = last.run, last.number + 1, bar
        else:
            numbers = (counts[-1].run + 1 if counts else 0), 0, 0
            counts.clear()
            self._pace = _stepped(seconds)
        counts.append(Count(beat.time, seconds, self._pace, *numbers, beat.in_bar, beat.per_bar))
        # A new pace holds from the next beat on, which leaves a beat's time to compile for it.
        self._pace = self._next_pace()
        self._update()

    def _next_pace(self) -> float:
        lengths = [count.seconds for count in self._counts]
        few, many = _middle(lengths[-_FEW:]), _middle(lengths)
        if len(lengths) >= _FEW and abs(few / self._pace - 1) > _LARGE:
            return _stepped(few)
        steady = len(lengths) > _MANY and abs(few / many - 1) < _LARGE / 2
        return _stepped(many) if steady and abs(many / self._pace - 1) > _SMALL else self._pace

    @contextmanager
    def _listened_to(self, _: object) -> Iterator[None]:
        with self._foreseen.relay(self.note), self._alarm:
            self._heard = True
            try:
                self._update()
                yield
            finally:
                self._heard = False

    def _update(self) -> None:
        if not self._heard:
            return
        present, horizon = self.now(), anyio.current_time() + AHEAD + _HAIR
        coming = next((count.time for count in self._counts if count.time > horizon), math.inf)
        self._alarm.set(min(coming, present.lost_at if present else math.inf) - AHEAD, self._update)
        self.present.set(present)


def _middle(values: list[float]) -> float:
    """The median, or the value above it. Every daemon loads this file, so it does without `statistics`."""
    return sorted(values)[len(values) // 2]


def _stepped(seconds: float) -> float:
    return float(round(0.5 * _PACE_STEP ** round(math.log(seconds / 0.5, _PACE_STEP)), 5))
