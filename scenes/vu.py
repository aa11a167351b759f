from lumen import Color, Palette, Place, Scene, Stage, combine, paint


class Vu(Scene):
    """A level meter along a row of lights, from green through yellow to red."""

    row: str = "ring"  # on a board without it, every light but screens and flashes
    palette: Palette = Palette(["green", "yellow", "red"])

    async def run(self, stage: Stage) -> None:
        level = stage.audio.level
        troughs = level.smoothed(rise=2, fall=0.2)
        await stage.lamps(self.row).play(paint(self.meter, signal=combine(stretch, level, troughs)))

    def meter(self, t: float, place: Place, level: float) -> Color:
        return self.palette.at(place.along).scaled(min((level - place.turn) * place.count, 1))


def stretch(level: float, troughs: float) -> float:
    """Loud, dense music never falls far, so the meter starts from just under its troughs and not from silence."""
    bottom = 0.95 * troughs**2
    return max(level - bottom, 0) / (1 - bottom)
