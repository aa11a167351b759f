from functools import partial
from itertools import count

import anyio

from lumen import Color, Scene, Signal, Stage, audio_sync, follow

LONGEST_BEAT = 1.2  # seconds


class Party(Scene):
    """The chips follow the music by themselves, and colours step round the other lights on each beat."""

    synced: tuple[str, ...] = ("left", "right", "fun")  # on a board without these, the first light

    async def run(self, stage: Stage) -> None:
        usable = [light for light in stage.lights if light.role not in ("screen", "flash")]
        names = filter(stage.has, dict.fromkeys(self.synced))
        named = [one for name in names for one in stage.light(name)]
        synced = [light for light in named if light.role not in ("screen", "flash")] or usable[:1]
        for light in synced:
            light.show(audio_sync(mode="frequency"))
        taken = {light.name for light in synced}
        dancers = [light for light in usable if light.is_rgb and light.name not in taken]
        if not dancers:
            await stage.forever()

        # Setting a signal costs a write; showing a new effect on each beat would cost a plan as well.
        step = Signal[int | None](None, name="beat")
        for place, light in enumerate(dancers):
            light.show(follow(step.map(partial(color_of, place, len(dancers)))))
        beats = stage.audio.beats()
        for number in count():
            with anyio.move_on_after(None if step.value is None else LONGEST_BEAT) as waiting:
                await anext(beats)
            step.set(None if waiting.cancelled_caught else number)


def color_of(place: int, places: int, step: int | None) -> Color:
    """Neighbours take turns, and each comes back in another colour."""
    if step is None or (place + step) % 2:
        return Color("black")
    return Color.from_hsv(step / 11 + place / places / 2)
