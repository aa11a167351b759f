import math
from typing import Any

from lumen import Color, Palette, Place, Scene, Stage, combine, paint, recent

BUILD, BURST = 7.0, 1.5  # seconds


class Surge(Scene):
    """Light creeps in from the edges, ever faster, and bursts in white from the middle on the drop."""

    palette: Palette = Palette("lava")

    async def run(self, stage: Stage) -> None:
        began, burst, white = 0.0, -math.inf, False

        def charge(heard: tuple[float, float], kicks: Any, drops: Any) -> tuple[float, float, float, bool]:
            nonlocal began, burst, white
            t, level = heard
            # With no drop, a full charge goes off in colour: on a kick or, much later, on any loud note.
            if drops or (kicks and t - began > BUILD) or (level > 0.8 and t - began > 2.5 * BUILD):
                began, burst, white = t, t, bool(drops)
            elif not level:
                began, burst = t, -math.inf
            return level, t - began, t - burst, white

        audio = stage.audio
        state = combine(charge, audio.level.timed(), recent(audio.kicks, 0.02), recent(audio.drops, 0.02))
        await stage.lamps().play(paint(self.draw, signal=state))

    def draw(self, t: float, place: Place, state: tuple[float, float, float, bool]) -> Color:
        level, charging, since_burst, white = state
        full, edge = min(charging / BUILD, 1), place.radius if place.count > 2 else 1
        reached = min(max(4 * (edge - 0.9 + 0.7 * full + 0.4 * level), 0.2 + 0.5 * full), 1)
        waves = 0.75 + 0.25 * math.sin(9 * edge + charging * (4 + 4 * full))
        build = self.palette.at(0.6 * full * edge).scaled(reached * waves * level ** (1 - full / 2))
        age = (since_burst - 0.15 * place.radius) / BURST
        blast = self.palette.at(1 - age).mix("white", white - 2 * age)
        return blast.mix(build, age) if 0 <= age < 1 else build
