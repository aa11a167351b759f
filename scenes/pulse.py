from functools import partial

from lumen import Color, Palette, Scene, Stage, follow


class Pulse(Scene):
    """The lights pulse with the music: red for bass, green for the middle, blue for treble."""

    palette: Palette = Palette(["red", "green", "blue"])  # from the bass to the treble

    async def run(self, stage: Stage) -> None:
        core = stage.audio.levels.map(partial(tint, self.palette[0], self.palette.at(0.5), self.palette[-1]))
        # Two signals serve any number of lights. The rim falls away sooner, so each stroke swells from the middle.
        glows = follow(core), follow(core.map(lambda color: color.scaled(max(color))))
        lamps = stage.lamps()
        for lamp, place in zip(lamps, lamps.places, strict=True):
            lamp.show(glows[place.radius > 0.5])
        await stage.forever()


def tint(low: Color, middle: Color, high: Color, levels: tuple[float, float, float, float]) -> Color:
    """The strongest band sets the hue, and the weakest all but drops out, or the mix would be a wash of white."""
    level, bass, mid, treble = levels
    bass, mid, treble = bass**3, 0.9 * mid**3, 0.8 * treble**3  # a tie goes to the lower band
    grey = 0.97 * min(bass, mid, treble)
    bass, mid, treble = bass - grey, mid - grey, treble - grey
    red = bass * low[0] + mid * middle[0] + treble * high[0]
    green = bass * low[1] + mid * middle[1] + treble * high[1]
    blue = bass * low[2] + mid * middle[2] + treble * high[2]
    top = max(red, green, blue) or 1.0
    return Color(red / top * level, green / top * level, blue / top * level)
