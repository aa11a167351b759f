from lumen import Color, Scene, Stage, blink, keyframes


class Countdown(Scene):
    """Green turns to red as the time runs out, and the ring's lights go out one by one. Emits `countdown.done`."""

    priority = 50
    needs = ("ring",)
    seconds: float = 60.0

    async def run(self, stage: Stage) -> None:
        ring = stage.light("ring")
        for place, light in enumerate(ring, 1):
            end = self.seconds * place / len(ring)
            hues = [
                (end * step / 4, Color.from_hsv((1 - end * step / 4 / self.seconds) / 3)) for step in range(5)
            ]
            light.show(keyframes([*hues, (end, "black")]))
        await stage.after(self.seconds)
        stage.emit("countdown.done")
        await ring.play(blink("red", on=0.25, times=6))
