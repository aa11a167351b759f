"""Telling the room from what the sensor reads, which has noise in it and some of the screen's own light."""

import math
from collections import deque
from collections.abc import Collection

from lumen import Color, Stage

BRIGHTER, DARKER = 1.1, 0.8  # Android's hysteresis
NOISE = 2.0  # lux; smaller changes are the sensor's own
HORIZON = 10  # seconds over which readings are averaged
SENSOR_LAG = 0.7  # seconds
MOST_GLOW = 2000  # lux that a sensor could see of the backlight at full current


class Glow:
    """How many lux the sensor sees of the backlight itself, learnt from the steps that the backlight takes."""

    def __init__(self, estimates: list[float]) -> None:
        self.estimates = deque(estimates, maxlen=7)  # at full current

    def __call__(self, level: float) -> float:
        return _median(self.estimates or [0]) * _current(level)

    def explains(self, lux_before: float, level_before: float, lux_after: float, level_after: float) -> bool:
        """Whether the step could have made this difference by itself, with the room as it was."""
        most = 2 * self(1) + 100 if self.estimates else MOST_GLOW
        ends = sorted([lux_before, lux_before + most * (_current(level_after) - _current(level_before))])
        return _band(ends[0])[0] <= lux_after <= _band(ends[1])[1]

    def observe(self, lux_before: float, level_before: float, lux_after: float, level_after: float) -> bool:
        """Learn from a step, unless it is too small to stand out from the room."""
        step = _current(level_after) - _current(level_before)
        if telling := abs(step) > max(0.01, lux_before / MOST_GLOW):
            self.estimates.append(max((lux_after - lux_before) / step, 0))
        return telling


class Room:
    """The light that is not the screen's. Someone has to listen to `stage.lux` while it is asked for readings."""

    def __init__(self, stage: Stage, brighten_after: float, darken_after: float) -> None:
        self.glow = Glow(stage.state.get("glow", []))
        self.lux = 0.0  # as it was last judged
        self.rose: bool | None = None  # whether its last change made the screen brighter
        self._stage, self._brighten_after, self._darken_after = stage, brighten_after, darken_after

    def judge(self, reading: float, *levels: float) -> None:
        """Take a reading made with the screen at this level, or somewhere on its way between these.

        Of the rooms that would explain the reading, it is the one nearest to the last.
        """
        least, most = reading - self.glow(max(levels)), reading - self.glow(min(levels))
        self.lux = max(min(max(self.lux, least), most), 0)

    def expected(self, level: float) -> float:
        """The reading with the screen at this level, if the room stays as it is."""
        return self.lux + self.glow(level)

    def band(self, reading: float, level: float) -> tuple[float, float]:
        """The readings that mean much the same room as this one.

        To go back on the last change takes twice as much, since noise is in both the reading and the glow.
        """
        own = min(self.glow(level), reading)
        low, high = (own + lux for lux in _band(reading - own))
        return _band(low)[0] if self.rose else low, _band(high)[1] if self.rose is False else high

    async def next_change(self, reference: float, level: float) -> float:
        """The reading, once it has stayed clearly above or below `reference` for long enough, and so has its mean."""
        (low, high), recent = self.band(reference, level), deque([reference] * HORIZON, HORIZON)
        outside: list[float] = []
        while True:
            await self._stage.after(1)
            recent.append(lux := self._stage.lux.value)
            if low <= lux <= high:
                outside = []
                continue
            outside = [*(earlier for earlier in outside if (earlier > high) == (lux > high)), lux]
            lasts = len(outside) >= (self._brighten_after if lux > high else self._darken_after)
            if lasts and not low <= _mean(recent) <= high:
                # A small change is told from noise only by the mean. A large one need not wait for it.
                mean, latest = _mean(recent), _median(outside)
                return mean if abs(latest - mean) < (1 - DARKER) * mean else latest

    async def steady_reading(self, after: float | None = None) -> float:
        """The middle one of a few readings. They wait until the sensor has seen a fade of `after` seconds end."""
        if after is not None:
            await self._stage.after(after + SENSOR_LAG)
        readings = [await self._stage.lux]
        for _ in range(4):
            await self._stage.after(0.3)
            readings.append(self._stage.lux.value)
        return _median(readings)


def _band(lux: float) -> tuple[float, float]:
    return min(lux * DARKER, lux - NOISE), max(lux * BRIGHTER, lux + NOISE)


# The `statistics` module would take memory in every daemon, since each loads this file.
def _mean(values: Collection[float]) -> float:
    return math.fsum(values) / len(values)


def _median(values: Collection[float]) -> float:
    ordered, middle = sorted(values), len(values) // 2
    return (ordered[middle] + ordered[~middle]) / 2


def _current(level: float) -> float:
    return Color(level).linear[0]
