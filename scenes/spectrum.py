from functools import partial

from lumen import Color, Scene, Stage, follow


class Spectrum(Scene):
    """The spectrum along a row of lights, from red bass to violet treble."""

    row: str = "ring"  # on a board without it, every light but screens and flashes

    async def run(self, stage: Stage) -> None:
        lights = stage.light(self.row) if stage.has(self.row) else stage.lights
        row = [light for light in lights if light.role not in ("screen", "flash")]
        for place, light in enumerate(row):
            color = Color.from_hsv(0.75 * place / max(len(row) - 1, 1))
            light.show(follow(stage.audio.spectrum.map(partial(share, place, len(row))), color))
        await stage.forever()


def share(place: int, places: int, bands: tuple[float, ...]) -> float:
    """The mean of the bands that fall to one of several places."""
    first = place * len(bands) // places
    own = bands[first : max((place + 1) * len(bands) // places, first + 1)]
    return sum(own) / len(own)
