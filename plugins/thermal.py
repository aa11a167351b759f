from typing import Annotated

from msgspec import Meta

from lumen import Plugin, Stage, combine

Share = Annotated[float, Meta(ge=0, le=1)]


class Thermal(Plugin):
    """Cap the backlight and the flash while the thermistor is warm, and further while it is hot.

    Temperatures are °C, and caps are shares of full current. Emits `thermal.normal`, `.warm` and `.hot`.
    """

    warm: float = 45
    hot: float = 55
    hysteresis: Annotated[float, Meta(gt=0)] = 4
    backlight_caps: tuple[Share, Share] = (0.6, 0.25)
    flash_caps: tuple[Share, Share] = (0.5, 0)

    async def run(self, stage: Stage) -> None:
        warm, hot = (
            stage.temperature.hysteresis(limit - self.hysteresis, limit) for limit in (self.warm, self.hot)
        )
        async for grade in combine(lambda warm, hot: 2 if hot else int(warm), warm, hot):
            for name, caps in (("backlight", self.backlight_caps), ("flash", self.flash_caps)):
                if stage.has(name):
                    stage.light(name).cap((1, *caps)[grade])
            stage.emit(f"thermal.{('normal', 'warm', 'hot')[grade]}", celsius=stage.temperature.value)
