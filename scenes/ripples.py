from typing import Any

from lumen import Color, Palette, Place, Scene, Stage, combine, paint, recent

CROSSING = 0.45  # seconds from the middle to the edge
WAKE = 0.45  # seconds for which a light glows after a ring has reached it
LULL = 0.9  # seconds with no kick, after which notes make the rings


class Ripples(Scene):
    """Each kick drum sends a ring of light from the middle to the edge."""

    palette: Palette = Palette("ocean")

    async def run(self, stage: Stage) -> None:
        kicks = recent(stage.audio.kicks, LULL + CROSSING + WAKE)
        notes = recent(stage.audio.onsets, CROSSING + WAKE)
        await stage.lamps().play(paint(self.water, signal=combine(thrown, kicks, notes)))

    def water(self, t: float, place: Place, stones: Any) -> Color:
        level, hue = 0.0, 0.0
        for age, stone in stones:
            since = age - place.radius * CROSSING
            if 0 <= since < WAKE:
                ring = (0.5 + 0.5 * stone.strength) * (1 - since / WAKE) ** 2
                level, hue = max((level, hue), (ring, (t - age) * 0.37))
        return self.palette.around(hue).scaled(level)


def thrown(kicks: Any, notes: Any) -> list[Any]:
    """The kicks, and each note that came in a lull. A kick is heard as a note too, a moment sooner."""
    lone = [(age, note) for age, note in notes if not any(-0.1 < older - age < LULL for older, _ in kicks)]
    return [*kicks, *lone]
