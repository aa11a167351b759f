from typing import Annotated

from msgspec import Meta

from lumen import Palette, Scene, Stage


class Ambient(Scene):
    """A palette laid dimly across the board. It stands still, so the chips hold it and the host sleeps."""

    palette: Palette = Palette("twilight")
    level: Annotated[float, Meta(ge=0, le=1)] = 0.35

    async def run(self, stage: Stage) -> None:
        for light in stage.lamps():
            light.show(self.palette.at(light.position[0]).scaled(self.level).hex)
        await stage.forever()
