import math
from typing import Annotated, Any

import anyio
from msgspec import Meta

from lumen import Color, Effect, InputError, Light, Palette, Scene, Stage, blink, repeat, sequence, solid

FAINTEST = 0.2  # the level of a gauge's last light when it has only just begun
MOST_BLINKS = 5


class BatteryLevel(Scene):
    """The battery's charge: as a gauge along a group, as a colour on one light, or as 1 to 5 blinks if it has none.

    It lasts for `duration` seconds, or with 0 until it is stopped. With `bar=no`, a group acts as one light.
    """

    priority = 80  # someone has asked to see it, so it gets through quiet hours and the profile silent
    light: str | None = None  # by default the ring, and on a board without one the status light
    palette: Palette = Palette(["red", "yellow", "green"])
    bar: bool = True
    duration: Annotated[float, Meta(ge=0)] = 5.0

    async def run(self, stage: Stage) -> None:
        light = stage.light(self.light or ("ring" if stage.has("ring") else "status"))
        charge, known = stage.signal("battery"), stage.signal("battery.known")
        latest: dict[str, Any] = {}
        shown: list[Effect] = []

        def update(**news: Any) -> None:
            latest.update(news)
            usable = isinstance(latest.get("percent"), int | float) and latest.get("known") is not False
            effects = self.effects(light, latest["percent"] / 100) if usable else []
            if effects != shown:  # or each new reading would break into the count of blinks
                shown[:] = effects
                light.show(effects) if effects else light.release()

        with (
            known.listen(lambda value: update(known=value)),
            charge.listen(lambda value: update(percent=value)),
        ):
            if self.duration and not shown:
                raise InputError(
                    "the charge is not known, as no battery tells it"
                    if stage.is_running("battery")
                    else "the charge is not known; add [plugins.battery] to lumen.toml"
                )
            await anyio.sleep(self.duration or math.inf)

    def effects(self, light: Light, share: float) -> list[Effect]:
        """One for each light."""
        color = self.palette.at(share)
        if self.bar and len(light) > 1:
            return [
                solid(color.scaled(_level(share * len(light) - place, place))) for place in range(len(light))
            ]
        return [solid(color) if one.is_rgb else _counted(share) for one in light]


def _level(filled: float, place: int) -> float:
    """The first light is never dark, so that an empty battery does not look like no answer."""
    return 0 if filled <= 0 and place else min(max(filled, FAINTEST), 1)


def _counted(share: float) -> Effect:
    times = min(max(math.ceil(round(share * MOST_BLINKS, 6)), 1), MOST_BLINKS)
    return repeat(sequence(blink(Color(1), on=0.2, off=0.3, times=times), solid("black", 5 - 0.5 * times)))
