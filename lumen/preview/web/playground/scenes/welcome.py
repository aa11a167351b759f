from lumen import Scene, Stage, breathe, rainbow


class Welcome(Scene):
    """Some light to begin with, under every other scene. The chips run all of it alone."""

    priority = -10

    async def run(self, stage: Stage) -> None:
        stage.light("status").show(breathe("amber", period=4))
        stage.light("logo").show("white")
        stage.light("ring").show("deepskyblue")
        for side in ("left", "right"):
            stage.light(side).show(rainbow(period=6), engine="pattern")
        await stage.forever()
