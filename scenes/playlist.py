from collections.abc import Iterator
from itertools import cycle
from typing import Annotated

import anyio
from msgspec import Meta

from lumen import InputError, Scene, Stage

MUSIC = "pulse ripples spectrum orbit fire beat glitter turn vu surge party wash"
SHORTEST_TURN = 1.0  # seconds, so that scenes which end at once do not spin
BAR_WITHOUT_PULSE = 2.5  # seconds


class Playlist(Scene):
    """Scenes in turn, each for so many `seconds` or else `bars`: `scenes="fire, beat palette=ice, candle"`."""

    transition = 2.0
    scenes: Annotated[tuple[str, ...], Meta(max_length=100)] = tuple(MUSIC.split())
    seconds: Annotated[float, Meta(ge=SHORTEST_TURN, le=1e6)] = 20.0
    bars: Annotated[int, Meta(ge=1)] | None = None
    shuffle: bool = False

    async def run(self, stage: Stage) -> None:
        if not self.scenes:
            raise InputError("scenes is empty; name at least one, as in scenes=fire,beat")
        kinds = [type(stage.check(scene)) for scene in self.scenes]
        on_time = True  # turns that are cut short may come each second, so the log may thin those
        for place in shuffled(kinds) if self.shuffle else cycle(range(len(kinds))):
            began = anyio.current_time()
            try:
                job = stage.present(self.scenes[place])
            except InputError as error:  # a reload has taken it away
                stage.log.warning("%s", error)
            else:
                stage.log.info("%s", self.scenes[place], extra={"asked_for": on_time})
                turn = count_bars(stage, self.bars) if self.bars else stage.after(self.seconds)
                await stage.first(turn, job.wait())
                on_time = job.running
            await anyio.sleep_until(began + SHORTEST_TURN)


async def count_bars(stage: Stage, bars: int) -> None:
    """Return on a bar line. While there is no pulse, the clock stands in for it."""
    with stage.audio.bars() as lines, stage.audio.tempo.listen():
        while bars:
            with anyio.move_on_after(BAR_WITHOUT_PULSE) as waiting:
                await anext(lines)
            if not (waiting.cancelled_caught and stage.audio.tempo.value):
                bars -= 1


def shuffled(kinds: list[type]) -> Iterator[int]:
    """Places in the list, in random rounds. The same scene comes twice in a row only if there is no other."""
    from random import choice  # here, since every daemon loads this file

    left: list[int] = []
    last = None
    while True:
        if all(kinds[place] is last for place in left):
            left = list(range(len(kinds)))
        left.remove(place := choice([place for place in left if kinds[place] is not last] or left))
        last = kinds[place]
        yield place
