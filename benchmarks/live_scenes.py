"""The live benchmarks' own scenes. The daemon under test loads this file, beside the rig's live_scene.py."""

import os
import runpy
from functools import partial
from itertools import cycle
from pathlib import Path

from lumen import Color, Scene, Stage, breathe, follow


def _color_lights(stage: Stage):
    return [light for light in stage.lights if light.is_rgb]


class Tenfold(Scene):
    """The fixed workload, which has colours for eight lights, on any number. Each light works out its own."""

    async def run(self, stage: Stage) -> None:
        color_of = runpy.run_path(os.environ["BENCH_WORKLOAD"])["color_of"]
        for place, light in enumerate(_color_lights(stage)):
            light.show(follow(stage.audio.spectrum.map(partial(color_of, place % 8))))
        await stage.forever()


class Breath(Scene):
    """The second layer: a timed effect, laid over the workload."""

    priority = 60

    async def run(self, stage: Stage) -> None:
        for light in _color_lights(stage):
            light.show(breathe("amber", period=4), opacity=0.3)
        await stage.forever()


class Loudness(Scene):
    """The third layer: a second live effect, added to the other two."""

    priority = 70

    async def run(self, stage: Stage) -> None:
        glow = follow(stage.audio.level, "blue")
        for light in _color_lights(stage):
            light.show(glow, opacity=0.3, blend="add")
        await stage.forever()


class Alternate(Scene):
    """Each block gives each light the next primary colour, so that even a coarse light has to be written."""

    async def run(self, stage: Stage) -> None:
        for light in _color_lights(stage):
            colors = cycle((Color(1, 0, 0), Color(0, 1, 0), Color(0, 0, 1)))
            light.show(follow(stage.audio.spectrum.map(partial(_next_of, colors))))
        await stage.forever()


def _next_of(colors, _bands) -> Color:
    return next(colors)


class Flash(Scene):
    """The musical benchmark's effect. As text, so that a lumen without `on_beat` can still load this file."""

    async def run(self, stage: Stage) -> None:
        await stage.light("status").play("on_beat(fade(orange, black, 0.7))")


class NoteBeats(Scene):
    """Writes down the time for which each beat was predicted. The loop's clock is the journal's too."""

    async def run(self, stage: Stage) -> None:
        with Path(os.environ["BENCH_BEATS"]).open("w", buffering=1) as file:
            async for beat in stage.audio.beats():
                print(beat.time, file=file)
