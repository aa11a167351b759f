from lumen import Color, Scene, Stage, follow


class Vu(Scene):
    """A level meter along a row of lights, from green through yellow to red."""

    row: str = "ring"  # on a board without it, every light but screens and flashes

    async def run(self, stage: Stage) -> None:
        lights = stage.light(self.row) if stage.has(self.row) else stage.lights
        row = [light for light in lights if light.role not in ("screen", "flash")]
        for place, light in enumerate(row):
            color = Color.from_hsv((1 - place / max(len(row) - 1, 1)) / 3)
            filled = stage.audio.level.scaled(0, 1, source=(place / len(row), (place + 1) / len(row)))
            light.show(follow(filled, color))
        await stage.forever()
