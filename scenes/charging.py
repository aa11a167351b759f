from lumen import Color, Scene, Stage, breathe


class Charging(Scene):
    """Breathe while the battery charges."""

    priority = 20
    needs = ("status",)
    color: Color = Color("amber")
    period: float = 4.0

    async def run(self, stage: Stage) -> None:
        await stage.light("status").play(breathe(self.color, period=self.period))
