from datetime import time

from lumen import Scene, Stage, keyframes

DAWN = [(0, "black"), (0.2, "#400400"), (0.5, "#c03800"), (0.8, "#ff9830"), (1, "#ffe8c8")]


class Sunrise(Scene):
    """From dark through red to daylight, which then stays a while. With `at`, every day at that time."""

    priority = 30
    duration: float = 600.0
    stay: float = 600.0
    at: time | None = None

    async def run(self, stage: Stage) -> None:
        if self.at is None:
            await self.rise(stage)
        else:
            async for _ in stage.daily(self.at):
                await self.rise(stage)

    async def rise(self, stage: Stage) -> None:
        lights = [light for light in stage.lights if light.is_rgb] or [
            light for light in stage.lights if not light.is_flash
        ]
        for light in lights:
            light.show(keyframes([(share * self.duration, color) for share, color in DAWN]))
        await stage.after(self.duration + self.stay)
        for light in lights:
            light.release()
