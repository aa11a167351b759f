from collections.abc import Iterable
from typing import Annotated, Any

import anyio
from msgspec import Meta

from lumen import InputError, Palette, Scene, Stage, fade

Scenes = Annotated[tuple[str, ...], Meta(min_length=1, max_length=20)]

PALETTES = {
    "quiet": ("ocean", "twilight", "aurora", "forest", "ice"),
    "lively": ("sunset", "tropical", "candy", "citrus"),
    "loud": ("neon", "lava", "rainbow"),
}
LIVELY, LOUD = 0.45, 0.75  # the energies at which these moods begin
SURE = 0.8  # seconds for which sound, or the lack of it, has to last
BAR_WITHOUT_PULSE = 2.5  # seconds
SHORTEST_TURN = 1.0  # seconds, so that scenes which end at once do not spin


class Auto(Scene):
    """Picks scenes and palettes by the music's energy, changes on bar lines and at drops, and idles in silence."""

    transition = 1.0
    quiet: Scenes = ("wash", "orbit", "glitter", "pulse")
    lively: Scenes = ("turn", "glitter", "spectrum row=all", "orbit", "surge", "vu row=all")
    loud: Scenes = ("ripples", "beat", "fire palette=fire", "party", "spectrum row=all")
    need_pulse: tuple[str, ...] = ("party",)  # not chosen while the music has none
    idle: str = "ambient"

    async def run(self, stage: Stage) -> None:
        named = (*self.quiet, *self.lively, *self.loud, self.idle)
        self._made = {scene: stage.check(scene) for scene in named}
        self._last_used: dict[str, float] = {}
        audio, playing = stage.audio, stage.audio.playing.debounced(SURE)
        with playing.listen(), audio.energy.listen(), audio.tempo.listen(), audio.drops():
            while True:
                await stage.first(self.rest(stage), playing.wait_until())
                await stage.first(self.conduct(stage), playing.wait_until(lambda sound: not sound))

    async def rest(self, stage: Stage) -> None:
        stage.log.info("no music: %s", self.idle, extra={"asked_for": True})
        await present(stage, self.idle)
        await stage.forever()

    async def conduct(self, stage: Stage) -> None:
        why = "music"
        while True:
            await stage.audio.playing.wait_until()  # in silence the idle scene is about to take over
            mood, pulse = hear(stage)
            options: dict[str, object] = {}
            if why == "drop":
                mood, options["transition"] = "loud", 0
                stage.spawn(burst, stage)
            scenes = getattr(self, mood)
            scene = self.least_recent(
                [one for one in scenes if pulse or one not in self.need_pulse] or scenes
            )
            if isinstance(getattr(self._made[scene], "palette", None), Palette):
                options["palette"] = self.least_recent(PALETTES[mood])
            stage.log.info("%s, %s: %s", why, mood, scene, extra={"asked_for": why != "scene ended"})
            why = await stage.first(present(stage, scene, **options), phrase(stage, mood, pulse), drop(stage))

    def least_recent(self, names: Iterable[str]) -> str:
        name = min(names, key=lambda name: self._last_used.get(name, -1))
        self._last_used[name] = anyio.current_time()
        return name


def hear(stage: Stage) -> tuple[str, bool]:
    """The mood, and whether there is a pulse."""
    energy, tempo = stage.audio.energy.value, stage.audio.tempo.value
    return "loud" if energy >= LOUD else "lively" if energy >= LIVELY else "quiet", tempo > 0


async def burst(stage: Stage) -> None:
    """The new scene has missed the drop's own stroke, so this stands in for it."""
    await stage.after(0.002)  # to lie on top of that scene
    stage.lamps().show(fade("white", "black", 0.3), blend="add", transition=0)


# Each of these returns when it is time for another scene, and says why.


async def present(stage: Stage, scene: str, **options: Any) -> str:
    began = anyio.current_time()
    try:
        await stage.present(scene, **options).wait()
    except InputError as error:  # a reload has taken it away
        stage.log.warning("%s", error)
    await anyio.sleep_until(began + SHORTEST_TURN)
    return "scene ended"


async def phrase(stage: Stage, mood: str, pulse: bool) -> str:
    """Eight bars, or four if the music has changed. While there is no pulse, the clock stands in for it."""
    await stage.after(0.3)  # a drop may be heard just before its own bar line
    bars = 0
    with stage.audio.bars() as lines:
        while bars < 8 and (bars != 4 or hear(stage) == (mood, pulse)):
            with anyio.move_on_after(BAR_WITHOUT_PULSE) as waiting:
                await anext(lines)
            if not (waiting.cancelled_caught and stage.audio.tempo.value):
                bars += 1
    return "no pulse" if waiting.cancelled_caught else f"{bars} bars"


async def drop(stage: Stage) -> str:
    with stage.audio.drops() as drops:
        await anext(drops)
    return "drop"
