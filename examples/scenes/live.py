from itertools import cycle

from lumen import Color, Scene, Stage, blink, combine, follow

COLORS = [Color(name) for name in ("orange", "deeppink", "dodgerblue", "lime")]


class Live(Scene):
    """The ring follows the bass, brighter in daylight. A press changes its colour, and so does a timer."""

    needs = ("ring", "status")
    button: str = "power"
    change_every: float = 30

    async def run(self, stage: Stage) -> None:
        room = stage.lux.scaled(0.5, 1, source=(0, 300)).smoothed(2)
        level = combine(lambda bass, room: bass * room, stage.audio.bass, room)
        colors = cycle(COLORS)

        def next_color() -> None:
            stage.light("ring").show(follow(level, color := next(colors)))
            stage.light("status").show(blink(color, on=0.1, times=2))

        async def on_presses() -> None:
            async for _ in stage.button(self.button).gestures("press"):
                next_color()

        next_color()
        stage.spawn(on_presses)
        async for _ in stage.every(self.change_every):
            next_color()
