"""Plain scenes for the conductors to conduct, and a record of their turns."""

from typing import NamedTuple

import anyio

SCENES = """
from lumen import *
class A(Scene):
    color: Color = Color("white")
    async def run(self, stage):
        await stage.light("status").play(self.color)
class B(A): ...
class C(A): ...
class D(A): ...
class Tinted(Scene):
    palette: Palette = Palette("white")
    async def run(self, stage):
        await stage.light("status").play(self.palette[0])
class Broken(Scene):
    async def run(self, stage):
        1 / 0
class Brief(Scene):
    async def run(self, stage):
        pass
"""


class Turn(NamedTuple):
    time: float
    scene: str
    fade: float
    palette: str


def turns_of(rig):
    """A list that gains a `Turn` whenever a scene is presented."""
    turns, supervisor = [], rig.engine.supervisor
    add = supervisor.add

    def add_and_note(job, **options):
        add(job, **options)
        if job.presentation:
            palette = str(getattr(job.runnable, "palette", ""))
            turns.append(Turn(anyio.current_time(), job.code_name, job.entrance, palette))
        return job

    supervisor.add = add_and_note
    return turns
