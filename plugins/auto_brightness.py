import math
from bisect import bisect_right
from collections import deque
from collections.abc import Collection
from itertools import accumulate
from typing import Annotated

from msgspec import Meta

from lumen import Color, Plugin, Stage, fade, sequence

Level = Annotated[float, Meta(ge=0, le=1)]
Seconds = Annotated[float, Meta(ge=1, le=600)]

KNOTS = (0, 3, 10, 30, 100, 300, 1000, 3000, 10_000)  # lux
LEVELS = (0.15, 0.2, 0.28, 0.38, 0.5, 0.63, 0.78, 0.9, 1.0)
DIMMEST = 0.06  # a correction never switches the screen off
BRIGHTER, DARKER = 1.1, 0.8  # Android's hysteresis
NOISE = 2.0  # lux; smaller changes are the sensor's own
HORIZON = 10  # seconds over which readings are averaged
UNSEEN = 0.01  # a change of level that is not worth making
MOST_GLOW = 2000  # lux that a sensor could see of the backlight at full current
FADE = 1.3  # seconds; the LP39542 takes this long over its whole range


class Curve:
    """From lux to level, straight between knots on a logarithmic axis. It never falls."""

    def __init__(self, levels: list[float]) -> None:
        self.levels = levels

    def __call__(self, lux: float) -> float:
        left, share = _place(lux)
        return self.levels[left] * (1 - share) + self.levels[left + 1] * share

    def teach(self, lux: float, level: float) -> None:
        """Bend the curve through this point. Far from it, only what would make the curve fall is moved."""
        left, _ = _place(lux)
        for _ in range(20):  # a knot that has reached a bound leaves the rest to its neighbour
            shift = level - self(lux)
            for knot, weight in ((left - 1, 0.5), (left, 1), (left + 1, 1), (left + 2, 0.5)):
                if 0 <= knot < len(KNOTS):
                    self.levels[knot] = min(max(self.levels[knot] + weight * shift, DIMMEST), 1)
        below = list(accumulate(self.levels[left::-1], min))[::-1]
        self.levels = [*below, *accumulate(self.levels[left + 1 :], max)]


def _place(lux: float) -> tuple[int, float]:
    left = min(bisect_right(KNOTS, max(lux, 0)), len(KNOTS) - 1) - 1
    low, here, high = (math.log1p(value) for value in (KNOTS[left], max(lux, 0), KNOTS[left + 1]))
    return left, min((here - low) / (high - low), 1)


def _band(lux: float) -> tuple[float, float]:
    return min(lux * DARKER, lux - NOISE), max(lux * BRIGHTER, lux + NOISE)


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


# The `statistics` module would take memory in every daemon, since each loads this file.
def _mean(values: Collection[float]) -> float:
    return math.fsum(values) / len(values)


def _median(values: Collection[float]) -> float:
    ordered, middle = sorted(values), len(values) // 2
    return (ordered[middle] + ordered[~middle]) / 2


def _current(level: float) -> float:
    return Color(level).linear[0]


class AutoBrightness(Plugin):
    """Set the backlight by the ambient light. In the dark, light the keys and dim the indicators.

    Correct it with `lumen emit brightness level=0.7`, `brightness.up` or `brightness.down`. It remembers.
    """

    priority = -100
    needs = ("backlight",)
    brighten_after: Seconds = 4
    darken_after: Seconds = 8
    dark_lux: float = 10
    keys_level: Level = 0.5
    indicators: tuple[str, ...] = ("status", "logo", "indicator")  # lights, groups or roles
    indicator_dim: Level = 0.3

    async def run(self, stage: Stage) -> None:
        self._stage = stage
        saved = stage.state.get("curve", ())
        self._curve = Curve(list(saved if len(saved) == len(KNOTS) else LEVELS))
        self._glow = Glow(stage.state.get("glow", []))
        self._level: float | None = None
        self._ambient, self._dark, self._corrected = 0.0, False, False
        self._rose: bool | None = None  # whether the room's last change made the screen brighter
        with stage.lux.listen():
            stage.spawn(self._learn)
            reference, reading = 0.0, await self._steady_reading()
            while True:
                reference = await self._adjust(reading, rising=reading >= reference)
                # Judging from the reading after its own change, it cannot be set off by that change.
                reading = await self._next_change(reference)

    async def _adjust(self, reading: float, rising: bool) -> float:
        """Suit the lights to this reading, and return the reading that they lead to."""
        stage, before = self._stage, self._level
        self._ambient = max(reading - self._glow(before or 0), 0)
        level = self._curve(self._ambient)
        if before is not None and (level - before if rising else before - level) < UNSEEN:
            level = before
        else:
            self._fade_to(level)
            self._rose = None if before is None else rising
        self._dark = self._ambient < self.dark_lux * (2 if self._dark else 1)
        if stage.has("keys"):
            stage.light("keys").show(self.keys_level if self._dark else 0)
        named = [stage.light(name) for name in self.indicators if stage.has(name)]
        for light in (*named, *(light for light in stage.lights if light.role in self.indicators)):
            light.dim(self.indicator_dim if self._dark else 1)
        await stage.after(FADE + 0.7)
        after = await self._steady_reading()
        if self._corrected:
            return after
        if not self._glow.explains(reading, before or 0, after, level):
            # The room has changed meanwhile, and that is still to be acted on.
            return self._ambient + self._glow(level)
        if self._glow.observe(reading, before or 0, after, level):
            stage.state["glow"] = list(self._glow.estimates)
        # Less glow may uncover a darker room than was thought. Only going down can that not run away.
        return after if rising else max(after, self._ambient + self._glow(level))

    def _band(self, reading: float) -> tuple[float, float]:
        """The readings that mean much the same room as this one.

        To go back on the last change takes twice as much, since noise is in both the reading and the glow.
        """
        own = min(self._glow(self._level or 0), reading)
        low, high = (own + lux for lux in _band(reading - own))
        return _band(low)[0] if self._rose else low, _band(high)[1] if self._rose is False else high

    async def _next_change(self, reference: float) -> float:
        """The reading, once it has stayed clearly above or below `reference` for long enough, and so has its mean."""
        (low, high), recent = self._band(reference), deque([reference] * HORIZON, HORIZON)
        outside: list[float] = []
        while True:
            await self._stage.after(1)
            if self._corrected:
                self._corrected, outside = False, []
                await self._stage.after(FADE)
                low, high = self._band(await self._steady_reading())
            recent.append(lux := self._stage.lux.value)
            if low <= lux <= high:
                outside = []
                continue
            outside = [*(earlier for earlier in outside if (earlier > high) == (lux > high)), lux]
            lasts = len(outside) >= (self.brighten_after if lux > high else self.darken_after)
            if lasts and not low <= _mean(recent) <= high:
                # A small change is told from noise only by the mean. A large one need not wait for it.
                mean, latest = _mean(recent), _median(outside)
                return mean if abs(latest - mean) < (1 - DARKER) * mean else latest

    async def _steady_reading(self) -> float:
        readings = [await self._stage.lux]
        for _ in range(4):
            await self._stage.after(0.3)
            readings.append(self._stage.lux.value)
        return _median(readings)

    async def _learn(self) -> None:
        async for event in self._stage.events("brightness", "brightness.up", "brightness.down"):
            step = {"brightness.up": 0.1, "brightness.down": -0.1}.get(event.name)
            try:
                wanted = Color(event.data["level"]).brightness if step is None else (self._level or 0) + step
            except (KeyError, ValueError):
                self._stage.log.warning("a brightness event needs a level from 0 to 1, as in level=0.7")
                continue
            self._curve.teach(self._ambient, min(max(wanted, DIMMEST), 1))
            self._stage.state["curve"] = list(self._curve.levels)
            self._fade_to(self._curve(self._ambient))
            self._corrected = True

    def _fade_to(self, level: float) -> None:
        before, self._level = self._level, level
        effect = level if before is None else sequence(fade(before, level, FADE), level)
        self._stage.light("backlight").show(
            effect, tolerance=100
        )  # the chip's own fade, at whatever its pace
        self._stage.signal("brightness").set(level)
