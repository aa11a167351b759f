from lumen import Color, Scene, Stage, keyframes


class Candle(Scene):
    """A flickering flame. Its loop is short enough for an LP5521 to run alone."""

    needs = ("status",)
    color: Color = Color("#ff8c20")
    seed: int = 0

    async def run(self, stage: Stage) -> None:
        from random import Random  # here, since every daemon loads this file

        dice = Random(self.seed)
        for light in stage.light("status"):  # each light of a group burns in its own way
            frames, t = [(0.0, self.color)], 0.0
            for step in range(1, 12):
                t += dice.uniform(0.15, 0.6)
                level = dice.uniform(0.55, 0.8) if step % 2 else dice.uniform(0.85, 1)
                frames.append((t, self.color.scaled(level)))
            light.show(keyframes([*frames, (t + 0.3, self.color)], loop=True))
        await stage.forever()
