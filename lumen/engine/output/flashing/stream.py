"""A stream whose codes go through its light's limiter."""

import math
from collections.abc import Callable

from lumen.chips import Ladder
from lumen.chips.streaming import FRAME
from lumen.engine.output.flashing.history import History
from lumen.engine.output.flashing.limiter import Scale
from lumen.engine.output.streaming.streams import Stream


class LimitedStream:
    """`keeps_cap` is known of the stream's own effect. `acting` is called when the limiter begins to soften it."""

    def __init__(
        self, stream: Stream, history: History, acting: Callable[[], None], *, keeps_cap: bool
    ) -> None:
        self.cue = stream.cue
        self._stream = stream
        self._history = history
        self._acting = acting
        self._keeps_cap = keeps_cap
        self._behind = False

    @property
    def ladders(self) -> tuple[Ladder, ...]:
        return self._stream.ladders

    @ladders.setter
    def ladders(self, ladders: tuple[Ladder, ...]) -> None:
        self._stream.ladders, scale = ladders, self._history.scale
        if scale.ladders != ladders:  # the cap was changed between making this plan and applying it
            self._history.scale = Scale(ladders, scale.gain)

    def codes(self, t: float) -> tuple[int, ...]:
        history = self._history
        limiter, scale = history.limiter, history.scale
        wanted, was_soft = scale.rungs(self._stream.codes(t)), t < limiter.soft_until
        rungs = limiter.step(wanted, scale, t, history.cut_at if self._keeps_cap else math.inf)
        self._behind = rungs != wanted
        if not was_soft and t < limiter.soft_until:
            self._acting()
        return scale.codes(rungs)

    def next_change(self, t: float) -> float:
        return t + FRAME if self._behind else self._stream.next_change(t)

    def close(self) -> None:
        self._stream.close()
