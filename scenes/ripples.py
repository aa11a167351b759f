from typing import Any

from lumen import Color, Palette, Place, Scene, Stage, combine, paint, recent

CROSSING = 0.45  # seconds from the middle to the edge
WAKE = 0.45  # seconds for which a light glows after a ring has reached it


class Ripples(Scene):
    """Each kick drum sends a ring of light from the middle to the edge."""

    palette: Palette = Palette("ocean")

    async def run(self, stage: Stage) -> None:
        kicks, notes = recent(stage.audio.kicks, 1.5), recent(stage.audio.onsets, CROSSING + WAKE)
        # Where the kick drum is silent, notes take its place.
        stones = combine(lambda kicks, notes: kicks or notes, kicks, notes)
        await stage.lamps().play(paint(self.water, signal=stones))

    def water(self, t: float, place: Place, stones: Any) -> Color:
        level, hue = 0.0, 0.0
        for age, stone in stones:
            since = age - place.radius * CROSSING
            if 0 <= since < WAKE:
                ring = (0.5 + 0.5 * stone.strength) * (1 - since / WAKE) ** 2
                level, hue = max((level, hue), (ring, (t - age) * 0.37))
        return self.palette.around(hue).scaled(level)
