"""Install it with pip, and enable it with `lumen run --plugin chime` or a `[plugins.chime]` table."""

from datetime import time

from lumen import Color, Plugin, Stage, Timeline, fade, repeat


def strike(color: Color | str = "gold", times: int = 1) -> Timeline:
    """Like a bell: at once, and dying away."""
    return repeat(fade(color, "black", duration=1.5), times)


class Chime(Plugin):
    """Strike the hour on the status light. Adds the effect `strike(color, times)`."""

    needs = ("status",)
    effects = (strike,)
    color: Color = Color("gold")

    async def run(self, stage: Stage) -> None:
        for hour in range(24):
            stage.spawn(self.at, stage, hour)
        await stage.forever()

    async def at(self, stage: Stage, hour: int) -> None:
        async for _ in stage.daily(time(hour)):
            await stage.light("status").play(strike(self.color, times=hour % 12 or 12))
