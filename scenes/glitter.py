from typing import Any

from lumen import Color, Palette, Place, Scene, Stage, combine, paint, recent

GLINT = 0.25  # seconds


class Glitter(Scene):
    """Each hi-hat strikes sparks from a few lights, over a dim glow that breathes with the music."""

    palette: Palette = Palette("candy")

    async def run(self, stage: Stage) -> None:
        hats, notes = recent(stage.audio.hats, 0.8), recent(stage.audio.onsets, GLINT)
        # Where the hats are silent, notes take their place.
        heard = combine(lambda hats, notes, level: (hats or notes, level), hats, notes, stage.audio.level)
        await stage.lamps().play(paint(self.sparks, signal=heard))

    def sparks(self, t: float, place: Place, heard: Any) -> Color:
        strokes, level = heard
        glow = self.palette.at(place.along).scaled(0.3 * level**0.5)
        for age, stroke in strokes:
            if age >= GLINT:
                break
            luck = hash((stroke.time, place.index)) % 997 / 997  # the same all through one glint
            if luck < max(0.12 + 0.2 * stroke.strength, 1 / place.count):
                return (
                    self.palette.around(luck * 31).mix("white", 0.5 - 4 * age).mix(glow, (age / GLINT) ** 2)
                )
        return glow
