from lumen import Color, Scene, Stage, blink, repeat, sequence, solid


class Notification(Scene):
    """A double flash every few seconds, until it is stopped or has been shown `times` times."""

    priority = 40
    needs = ("status",)
    color: Color = Color("dodgerblue")
    times: int | None = None

    async def run(self, stage: Stage) -> None:
        reminder = sequence(blink(self.color, on=0.1, off=0.15, times=2), solid("black", duration=2.5))
        await stage.light("status").play(repeat(reminder, self.times))
