from functools import partial
from itertools import groupby

from lumen import Color, Palette, Scene, Stage, follow


class Spectrum(Scene):
    """The spectrum along a row of lights, from red bass to violet treble."""

    row: str = "ring"  # on a board without it, every light but screens and flashes
    palette: Palette = Palette(["red", "orange", "#80ff00", "green", "cyan", "#0060ff", "#8000ff"])

    async def run(self, stage: Stage) -> None:
        row = stage.lamps(self.row)
        if len(row) == 1:
            await row.play(follow(stage.audio.spectrum.map(self.blend)))
        # Lights that stand one above another, as in a matrix, make a bar that fills from the bottom.
        bars = [list(bar) for _, bar in groupby(row, lambda light: light.position[0])]
        if len(bars) == 1:
            bars = [[light] for light in row]
        for place, bar in enumerate(bars):
            color = self.palette.at(place / max(len(bars) - 1, 1))
            for step, light in enumerate(sorted(bar, key=lambda light: -light.position[1])):
                filled = partial(fill, place, len(bars), step, len(bar))
                light.show(follow(stage.audio.spectrum.map(filled), color))
        await stage.forever()

    def blend(self, bands: tuple[float, ...]) -> Color:
        """A lone light takes the colour of the place where the strong bands lie."""
        weights = [band**6 for band in bands]
        middle = sum(n * weight for n, weight in enumerate(weights)) / (sum(weights) or 1)
        return self.palette.at(middle / (len(bands) - 1)).scaled(fill(0, 1, 0, 1, bands))


def fill(place: int, places: int, step: int, steps: int, bands: tuple[float, ...]) -> float:
    """How far one step of a bar is filled by the bands that fall to its place: between their mean and their peak."""
    first = place * len(bands) // places
    own = bands[first : max((place + 1) * len(bands) // places, first + 1)]
    return min((sum(own) / len(own) * max(own)) ** 0.5 * steps - step, 1.0)
