import math

from lumen import Color, Palette, Place, Scene, Stage, paint


class Fire(Scene):
    """Flames that leap with the bass: upwards, or from the first light along a level row."""

    palette: Palette = Palette("fire")  # from the tips to the heart

    async def run(self, stage: Stage) -> None:
        lamps = stage.lamps()
        top = min((place.y for place in lamps.places), default=0)
        bottom = max((place.y for place in lamps.places), default=0)

        def flames(t: float, place: Place, fuel: float) -> Color:
            height = (bottom - place.y) / (bottom - top) if bottom > top else place.along
            height = height if place.count > 1 else 0.35  # a lone light is in the flames, and not their heart
            # Two waves that climb at different speeds make tongues that do not repeat.
            tongues = math.sin(9 * height - 11 * t + 7 * place.x) * math.sin(
                5 * height - 4.3 * t - 13 * place.x
            )
            heat = fuel * (1.15 + 0.3 * tongues) - 0.8 * height * fuel**0.5
            return self.palette.at(heat - 0.3).scaled(min(max(heat, 0) ** 0.75, 1))

        # Music with no bass still keeps a smaller fire going, on its middle or its treble.
        fuel = stage.audio.levels.map(lambda levels: 0.7 * levels.bass**3 + 0.35 * max(levels[2:]) ** 0.7)
        await lamps.play(paint(flames, signal=fuel.smoothed(rise=0.02, fall=0.2)))
