from lumen import Color, Scene, Stage, blink


class FindMe(Scene):
    """Flash everything for a while, so that the device can be found in the dark."""

    priority = 100
    color: Color = Color("white")
    duration: float = 60.0

    async def run(self, stage: Stage) -> None:
        for light in stage.lights:
            if not light.is_flash:
                # Twice a second stays under the three flashes a second that can cause seizures.
                light.show(blink(self.color, on=0.25, off=0.25))
        await stage.after(self.duration)
