"""The values of one chip's streamed lights, and when they next change."""

import asyncio
import math
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from lumen.chips import Frame, Ladder
from lumen.chips.streaming import FRAME, codes, frame_at, next_frame
from lumen.effects import AudioSync, Color, Follow, follow
from lumen.effects.color import BLACK
from lumen.engine.loop.signals import Signal
from lumen.engine.output.cues import Cue, CuedPlan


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
            before = self.ladders and self.codes(0)
            self._color = effect.color_of(value)
            if self.ladders and before != self.codes(0):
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


class Streamer:
    """Gives frames no more often than `FRAME`, and only when a code changes. Late frames are dropped."""

    def __init__(self, mirror: Callable[[AudioSync], Signal[Color]], wake: Callable[[], None]) -> None:
        self.due = math.inf
        self._mirror = mirror
        self._wake = wake
        self._streams: dict[str, _Timed | _Live] = {}
        self.written: dict[str, tuple[int, ...]] = {}
        self._last = -math.inf  # when the last frame was written

    def take(self, cued: CuedPlan, now: float) -> Frame:
        """Stream the lights of this plan and no others. Returns their first frame."""
        before, self._streams = self._streams, {}
        for name, cue in cued.cues.items():
            if (plan := cued.plan.lights[name]).engine == "stream":
                self._streams[name] = (
                    before.pop(name) if name in before and before[name].cue is cue else self._open(cue)
                )
                self._streams[name].ladders = plan.ladders
        # Closing last keeps a source running that the old and the new share.
        for stream in before.values():
            stream.close()
        self.written = {name: stream.codes(now) for name, stream in self._streams.items()}
        return dict(self.written)

    def begin(self, now: float) -> None:
        """The first frame is on the chip."""
        self._last = now
        stale = any(stream.codes(now) != self.written[name] for name, stream in self._streams.items())
        self.due = now + FRAME if stale else self._next_change(now)

    def frame(self, now: float) -> Frame:
        """The lights that have changed, now that `due` has come."""
        # Counting from when it was due, and not from when the loop got round to it, keeps the rate even.
        t = self.due if now - self.due < FRAME / 4 else now
        values = {name: stream.codes(t) for name, stream in self._streams.items()}
        changes = {name: value for name, value in values.items() if value != self.written[name]}
        self.written, self.due = values, self._next_change(t)
        if changes:
            self._last = t
        return changes

    def close(self) -> None:
        self.take(CuedPlan(), 0.0)
        self.due = math.inf

    def _next_change(self, t: float) -> float:
        return min((stream.next_change(t) for stream in self._streams.values()), default=math.inf)

    def _open(self, cue: Cue) -> _Timed | _Live:
        if isinstance(cue.effect, AudioSync):
            return _Live(cue, follow(self._mirror(cue.effect)), self._moved)
        return _Live(cue, cue.effect, self._moved) if isinstance(cue.effect, Follow) else _Timed(cue)

    def _moved(self) -> None:
        if self.due > (soonest := max(self._last + FRAME, asyncio.get_running_loop().time())):
            self.due = soonest
            self._wake()
