from lumen import Color, Palette, Place, Scene, Stage, combine, paint


class Vu(Scene):
    """A level meter along a row of lights, from green through yellow to red."""

    row: str = "ring"  # on a board without it, every light but screens and flashes
    palette: Palette = Palette(["green", "yellow", "red"])

    async def run(self, stage: Stage) -> None:
        level = stage.audio.level
        # Loud, dense music never falls far, so the meter starts from under its troughs and not from silence.
        bottom = level.smoothed(rise=2, fall=0.2).scaled(0, 0.95, source=(0.33, 0.92))
        stretched = combine(lambda level, bottom: (level - bottom) / (1 - bottom), level, bottom)
        await stage.lamps(self.row).play(paint(self.meter, signal=stretched))

    def meter(self, t: float, place: Place, level: float) -> Color:
        return self.palette.at(place.along).scaled(min((level - place.turn) * place.count, 1))
