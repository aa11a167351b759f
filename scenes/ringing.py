from lumen import Color, Scene, Stage, blink, breathe, chase, repeat, sequence, solid


class Ringing(Scene):
    """Flutter like a telephone bell, and spin the ring if there is one."""

    priority = 80
    needs = ("status",)
    color: Color = Color("green")

    async def run(self, stage: Stage) -> None:
        if stage.has("ring"):
            stage.light("ring").show(chase(breathe(self.color, period=0.8)))
        bell = sequence(blink(self.color, on=0.08, times=6), solid("black", duration=1))
        await stage.light("status").play(repeat(bell))
