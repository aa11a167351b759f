from lumen import Color, Scene, Stage, breathe, delay


class Boot(Scene):
    """A wave of light passes over every lamp, once."""

    priority = 90
    color: Color = Color("cyan")
    duration: float = 2.0

    async def run(self, stage: Stage) -> None:
        lights = [light for light in stage.lights if not light.is_flash]
        swell = breathe(self.color, period=self.duration / 2, times=1)
        waves = [
            light.show(delay(swell, index * self.duration / 2 / len(lights)))
            for index, light in enumerate(lights)
        ]
        for wave in waves:
            await wave.wait()
