import math
from typing import Annotated, NamedTuple

import anyio
from msgspec import Meta

from lumen import Color, Plugin, Signal, Stage, fade, sequence
from lumen.plugins._auto_brightness.curve import DIMMEST, LEVELS, Curve
from lumen.plugins._auto_brightness.room import Room

Level = Annotated[float, Meta(ge=0, le=1)]
Seconds = Annotated[float, Meta(ge=1, le=600)]

STEPS = {"brightness.up": 0.1, "brightness.down": -0.1}
UNSEEN = 0.01  # a change of level that is not worth making
STILL_LIT = 0.1  # 1 % of full current; a backlight with coarse steps would round less than this to dark
FADE = 1.3  # seconds; the LP39542 takes this long over its whole range
PATIENCE = 2.0  # seconds for which the screen waits for a reading
SAME_ROOM = 10.0  # seconds after a correction within which a late reading is taken to be of its room
USUAL_LUX = 300  # the room that is assumed until there has been a reading


class Correction(NamedTuple):
    """The user has asked for a level, or else for a step from the present one."""

    level: float | None
    step: float


class AutoBrightness(Plugin):
    """Set the backlight by the ambient light. In the dark, light the keys and dim the indicators.

    Correct it with `lumen emit brightness level=0.7`, `brightness.up` or `brightness.down`. It remembers.
    It rests while the screen is off.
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
        self._stage, self._lux = stage, stage.lux
        saved = stage.state.get("curve", ())
        self._curve = Curve(list(saved if len(saved) == len(LEVELS) else LEVELS))
        self._room = Room(stage, self.brighten_after, self.darken_after)
        self._level = self._fading_from = 0.0  # 0 until it has shown a level
        self._fade_ends = -math.inf
        self._dark = self._blind = False
        self._has_rested = stage.screen.value == "off"
        while True:
            await stage.screen.wait_until(lambda state: state != "off")
            self._corrections = Signal[tuple[Correction, ...]](())
            self._unlearnt_at = -math.inf  # when a correction was shown that still waits for a reading
            screen_goes_off = stage.screen.wait_until(lambda state: state == "off")
            await stage.first(self._collect_corrections(), self._serve(), screen_goes_off)
            self._has_rested, self._blind = True, False
            self._light_keys(False)

    async def _collect_corrections(self) -> None:
        with self._stage.events("brightness", *STEPS) as events:
            async for event in events:
                try:
                    level = None if event.name in STEPS else Color(event.data["level"]).brightness
                except (KeyError, TypeError, ValueError):
                    self._stage.log.warning("a brightness event needs a level from 0 to 1, as in level=0.7")
                else:
                    asked = Correction(level, STEPS.get(event.name, 0))
                    self._corrections.set((*self._corrections.value, asked))

    async def _serve(self) -> None:
        """Follow the room, and start over at each correction.

        Listening anew has the sensor read at once, so a correction meets the room as it is at that moment.
        """
        while True:
            with self._lux.listen():
                with anyio.move_on_after(0 if self._blind else PATIENCE) as waiting:
                    await self._look()
                self._blind = waiting.cancelled_caught
                corrected_from = self._level if self._corrections.value else None
                self._obey()
                await self._stage.first(self._follow(corrected_from), self._corrections.wait_until())

    async def _look(self) -> None:
        reading = await self._lux
        fading = anyio.current_time() < self._fade_ends
        self._room.judge(reading, self._level, self._fading_from if fading else self._level)

    def _obey(self) -> None:
        corrections = self._corrections.value
        self._corrections.set(())
        level = self._level
        for asked in corrections:
            suited = self._curve(USUAL_LUX if self._blind else self._room.lux)
            stepped = (level or suited) + asked.step
            # A step gets at least as far as a room that has just changed would have taken it.
            further = stepped if self._blind else (max if asked.step > 0 else min)(stepped, suited)
            level = min(max(further if asked.level is None else asked.level, DIMMEST), 1)
            if self._blind:
                self._unlearnt_at = anyio.current_time()
            else:
                self._learn(level)
        if corrections:
            self._show(level, FADE)

    def _learn(self, level: float) -> None:
        self._curve.teach(self._room.lux, level)
        self._stage.state["curve"] = list(self._curve.levels)

    async def _follow(self, corrected_from: float | None) -> None:
        if self._blind:
            reference = await self._wait_for_the_sensor()
        elif corrected_from is not None:
            reference = await self._after_correction(corrected_from)
        elif self._has_rested:
            reference = await self._catch_up(0)
        else:
            reference = await self._adjust(await self._room.steady_reading(), rising=True)
        while True:
            # Judging from the reading after its own change, it cannot be set off by that change.
            reading = await self._room.next_change(reference, self._level)
            reference = await self._adjust(reading, rising=reading >= reference)

    # Each of these four returns the reading against which the next change is judged.

    async def _wait_for_the_sensor(self) -> float:
        if not self._level:
            self._show(self._curve(USUAL_LUX), 0)
        await self._look()
        waited, self._unlearnt_at = anyio.current_time() - self._unlearnt_at, -math.inf
        self._blind = False
        if waited < SAME_ROOM:
            self._learn(self._level)
        return await self._catch_up(FADE)

    async def _catch_up(self, seconds: float) -> float:
        """Act on one reading, and think again if the next ones differ, as they do on the way out of a pocket."""
        room = self._room
        room.rose = None
        self._show(self._curve(room.lux), seconds)
        self._suit_the_other_lights()
        after, expected = await room.steady_reading(after=seconds), room.expected(self._level)
        low, high = room.band(expected, self._level)
        return expected if low <= after <= high else await self._adjust(after, rising=after > high)

    async def _after_correction(self, before: float) -> float:
        room = self._room
        room.rose = None
        self._suit_the_other_lights()
        after = await room.steady_reading(after=FADE)
        same_room = room.glow.explains(room.expected(before), before, after, self._level)
        return after if same_room else room.expected(self._level)

    async def _adjust(self, reading: float, rising: bool) -> float:
        """Suit the lights to this reading, and learn from the step how much of the screen the sensor sees."""
        room, before = self._room, self._level
        room.judge(reading, before)
        level = self._curve(room.lux)
        if (level - before if rising else before - level) < UNSEEN:
            level = before
        else:
            self._show(level, FADE)
            room.rose = rising if before else None
        self._suit_the_other_lights()
        after = await room.steady_reading(after=FADE)
        if not room.glow.explains(reading, before, after, level):
            # The room has changed meanwhile, and that is still to be acted on.
            return room.expected(level)
        # At the start the screen may have been lit already, so that step counts only for want of a better one.
        if (before or not room.glow.estimates) and room.glow.observe(reading, before, after, level):
            self._stage.state["glow"] = list(room.glow.estimates)
        # Less glow may uncover a darker room than was thought. Only going down can that not run away.
        return after if rising else max(after, room.expected(level))

    def _show(self, level: float, seconds: float) -> None:
        self._fading_from, self._level = self._level, level
        self._fade_ends = anyio.current_time() + seconds
        start, end = max(self._fading_from, STILL_LIT), max(level, STILL_LIT)
        effect = sequence(fade(start, end, seconds), end) if seconds and self._fading_from else end
        # The tolerance admits the chip's own fade, at whatever its pace.
        self._stage.light("backlight").show(effect, tolerance=100)
        self._stage.signal("brightness").set(level)

    def _suit_the_other_lights(self) -> None:
        stage = self._stage
        self._dark = self._room.lux < self.dark_lux * (2 if self._dark else 1)
        self._light_keys(self._dark)
        named = [stage.light(name) for name in self.indicators if stage.has(name)]
        for light in (*named, *(light for light in stage.lights if light.role in self.indicators)):
            light.dim(self.indicator_dim if self._dark else 1)

    def _light_keys(self, lit: bool) -> None:
        if self._stage.has("keys"):
            self._stage.light("keys").show(self.keys_level if lit else 0)
