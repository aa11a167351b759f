"""What the frame path reads for one streamed light: its codes, and when they next change."""

import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Protocol

from lumen.chips import Ladder
from lumen.chips.streaming import codes, frame_at, next_frame
from lumen.effects import AudioSync, Color, Follow, follow
from lumen.effects.color import BLACK
from lumen.engine.loop.signals import Signal
from lumen.engine.output.cues import Cue


class Stream(Protocol):
    """One cue, while the host writes its values. Whoever opens it sets `ladders` from the plan."""

    cue: Cue
    ladders: tuple[Ladder, ...]

    def codes(self, t: float) -> tuple[int, ...]:
        """A code for each output, for the frame that starts at `t`."""

    def next_change(self, t: float) -> float:
        """When to ask again after the frame at `t`, unless a signal moves first."""

    def close(self) -> None:
        """Stop listening to signals."""


def open_stream(cue: Cue, mirror: Callable[[AudioSync], Signal[Color]], moved: Callable[[], None]) -> Stream:
    """`moved` is called when a signal that it follows has a new value."""
    if isinstance(cue.effect, AudioSync):
        return _Live(cue, follow(mirror(cue.effect)), moved)
    return _Live(cue, cue.effect, moved) if isinstance(cue.effect, Follow) else _Timed(cue)


class _Timed:
    def __init__(self, cue: Cue) -> None:
        self.cue = cue
        self.ladders: tuple[Ladder, ...] = ()

    def codes(self, t: float) -> tuple[int, ...]:
        assert self.cue.timeline
        return frame_at(self.cue.timeline, self.ladders, self._age(t))

    def next_change(self, t: float) -> float:
        assert self.cue.timeline
        age = self._age(t)
        return t + next_frame(self.cue.timeline, self.ladders, age) - age

    def close(self) -> None:
        pass

    def _age(self, t: float) -> float:
        claim = self.cue.claim
        return max(t - claim.started - self.cue.skipped, 0.0) if claim.shown else 0.0


class _Live:
    def __init__(self, cue: Cue, effect: Follow, moved: Callable[[], None]) -> None:
        self.cue = cue
        self.ladders: tuple[Ladder, ...] = ()
        self._color = BLACK
        self._coded: tuple[Color, tuple[Ladder, ...], tuple[int, ...]] | None = None
        self._listening = ExitStack()

        def heard(value: Any) -> None:
            self._color = effect.color_of(value)
            if self.ladders:
                moved()

        signal, claim = effect.signal, cue.claim
        try:
            if isinstance(signal, Signal):
                self._listening.enter_context(signal.relay(heard, claim.fail))
            else:
                claim.owner.call(lambda: self._listening.enter_context(signal.listen(heard, claim.fail)))
        except Exception as error:  # the signal's source is a scene's code
            claim.fail(error)

    def codes(self, t: float) -> tuple[int, ...]:
        if not (self._coded and self._coded[0] is self._color and self._coded[1] is self.ladders):
            self._coded = self._color, self.ladders, codes(self.ladders, self._color)
        return self._coded[2]

    def next_change(self, t: float) -> float:
        return math.inf

    def close(self) -> None:
        try:
            self.cue.claim.owner.call(self._listening.close)
        except Exception as error:
            self.cue.claim.owner.fail(error)
