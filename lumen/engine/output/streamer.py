"""The values of one chip's streamed lights, and when they next change."""

import asyncio
import math
from collections.abc import Callable

from lumen.chips import Frame
from lumen.chips.streaming import FRAME
from lumen.effects import AudioSync, Color
from lumen.engine.loop.signals import Signal
from lumen.engine.output.cues import CuedPlan
from lumen.engine.output.streams import Stream, open_stream


class Streamer:
    """Gives frames no more often than `FRAME`, and only when a code changes. Late frames are dropped."""

    def __init__(self, mirror: Callable[[AudioSync], Signal[Color]], wake: Callable[[], None]) -> None:
        self.due = math.inf
        self._mirror = mirror
        self._wake = wake
        self._streams: dict[str, Stream] = {}
        self.written: dict[str, tuple[int, ...]] = {}
        self._last = -math.inf  # when the last frame was written

    def take(self, cued: CuedPlan, now: float) -> Frame:
        """Stream the lights of this plan and no others. Returns their first frame."""
        before, self._streams = self._streams, {}
        for name, cue in cued.cues.items():
            if (plan := cued.plan.lights[name]).engine == "stream":
                self._streams[name] = (
                    before.pop(name)
                    if name in before and before[name].cue is cue
                    else open_stream(cue, self._mirror, self._moved)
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

    def _moved(self) -> None:
        if self.due > (soonest := max(self._last + FRAME, asyncio.get_running_loop().time())):
            self.due = soonest
            self._wake()
