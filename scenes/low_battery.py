from lumen import Color, Scene, Stage, blink


class LowBattery(Scene):
    """A short red flash now and then, which costs the battery next to nothing."""

    priority = 60
    needs = ("status",)
    color: Color = Color("red")
    every: float = 5.0

    async def run(self, stage: Stage) -> None:
        await stage.light("status").play(blink(self.color, on=self.every / 50, off=self.every * 49 / 50))
