from typing import Annotated

from msgspec import Meta

from lumen import Light, Plugin, Stage, combine

Share = Annotated[float, Meta(ge=0, le=1)]


class Thermal(Plugin):
    """Cap screens and flashes while the thermistor is warm, and further while it is hot.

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
        capped = [
            *((light, self.backlight_caps) for light in _lights(stage, "backlight", "screen")),
            *((light, self.flash_caps) for light in _lights(stage, "flash", "flash")),
        ]
        async for grade in combine(lambda warm, hot: 2 if hot else int(warm), warm, hot):
            for light, caps in capped:
                light.cap((1, *caps)[grade])
            stage.emit(f"thermal.{('normal', 'warm', 'hot')[grade]}", celsius=stage.temperature.value)


def _lights(stage: Stage, name: str, role: str) -> list[Light]:
    """Those that have this role, and whatever the name is mapped to."""
    named = {light.name for light in stage.light(name)} if stage.has(name) else set()
    return [light for light in stage.lights if light.role == role or light.name in named]
