from lumen import Color, Scene, Stage, solid


class Torch(Scene):
    """Light the camera flash steadily. The board's limits on its current, time and heat hold whatever is asked here."""

    priority = 70
    needs = ("flash",)
    level: Color = Color(0.6)
    duration: float = 60.0

    async def run(self, stage: Stage) -> None:
        await stage.light("flash").play(solid(self.level, self.duration))
