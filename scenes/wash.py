import math

from lumen import Color, Palette, Place, Scene, Stage, paint


class Wash(Scene):
    """Slow tides of colour that swell with each phrase, for quiet music."""

    palette: Palette = Palette("aurora")

    async def run(self, stage: Stage) -> None:
        swell = stage.audio.level.smoothed(rise=0.3, fall=0.8).scaled(0, 1, source=(0.03, 1))
        await stage.lamps().play(paint(self.tide, signal=swell))

    def tide(self, t: float, place: Place, swell: float) -> Color:
        """The colours drift out from the middle, and a swell both lifts them and pushes them on."""
        # Left and right mirror each other. They often share one generator, which two slow colours would make flicker.
        out = round(abs(place.x - 0.5), 6)
        hue = t / 24 - 0.6 * out + 0.15 * place.y + 0.15 * swell
        crest = 0.8 + 0.2 * math.sin(8 * out - 3 * place.y - 0.9 * t)
        return self.palette.around(hue).scaled(crest * min(1.2 * swell**0.7, 1))
