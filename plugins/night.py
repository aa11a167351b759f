from datetime import time
from typing import Annotated

from msgspec import Meta

from lumen import Plugin, Stage


class Night(Plugin):
    """Quiet hours: lights go dark or dim, but for those that are spared and priorities from `through` up."""

    start: time = time(22)
    end: time = time(7)
    dim: Annotated[float, Meta(ge=0, le=1)] = 0
    through: int = 70
    spare: tuple[str, ...] = ("backlight", "keys", "screen")  # lights, groups or roles

    async def run(self, stage: Stage) -> None:
        spared = {one.name for name in filter(stage.has, self.spare) for one in stage.light(name)}
        async for quiet in stage.between(self.start, self.end):
            stage.signal("night").set(quiet)
            for light in stage.lights:
                if light.name not in spared and light.role not in self.spare:
                    light.dim(self.dim if quiet else 1, below=self.through)
