import math

from lumen import Color, Effect, Palette, Place, Scene, Stage, keyframes, on_bar, paint, scale


class Orbit(Scene):
    """A comet laps the lights once a bar: clockwise from the top, or along a row."""

    palette: Palette = Palette("neon")

    async def run(self, stage: Stage) -> None:
        lamps, laps = stage.lamps(), []
        for turn in bearings(lamps.places):
            color = self.palette.around(turn)
            passing = keyframes([(0, color), (0.65, "black"), (0.9, "black"), (1, color)], loop=True)
            laps.append(passing.after(1 - turn))

        def adrift(t: float, place: Place, levels: tuple[float, ...]) -> Color:
            """With no bars to follow, it laps in three seconds, over a glow, as bright as the music is loud."""
            lap = laps[place.index]
            return lap.at(t / 3).mix(lap.peak, 0.3).scaled(levels[0] ** 0.7)

        def orbit(beats: int) -> Effect:
            if beats and laps:
                return on_bar([scale(lap, time=beats) for lap in laps])
            return paint(adrift, signal=stage.audio.levels)

        await lamps.play_each(stage.audio.per_bar.map(orbit))


def bearings(places: list[Place]) -> list[float]:
    """How far round each light is from twelve o'clock, in turns."""
    xs, ys = [place.x for place in places], [place.y for place in places]
    if len(set(xs)) < 2 or len(set(ys)) < 2:
        return [place.turn for place in places]
    x, y = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
    return [math.atan2(place.x - x, y - place.y) / math.tau % 1 for place in places]
