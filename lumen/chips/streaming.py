"""The two engines that every chip has: one value written once, and values written by the host in time."""

import math
import sys
from bisect import bisect_right
from collections.abc import Sequence

from lumen.chips.dimming import kept_lit
from lumen.chips.ladder import Ladder
from lumen.chips.plan import LightPlan, Refusal, Wish
from lumen.effects import Color, Timeline
from lumen.effects.blends import Rgb
from lumen.effects.color import BLACK
from lumen.effects.steps import Ramp, Repeat, Steps

FRAME = 1 / 60  # seconds; the host writes no faster
LOOK_AHEAD = 400  # frames and steps that one search for the next change may look at: about a millisecond
_GLANCE = 8  # frames


def host_options(wish: Wish, ladders: Sequence[Ladder]) -> list[LightPlan | Refusal]:
    """The `static` and `stream` options for `choose`, on outputs that can be set to these levels.

    A static plan's `content` is a code for each output. The plans' ladders are `kept_lit`.
    """
    ladders, timeline = kept_lit(wish, ladders), wish.timeline
    if timeline is not None and (color := timeline.steady) is not None:
        error = max(
            abs(ladder.levels[ladder.rung(level)] - level)
            for ladder, level in zip(ladders, color, strict=False)
        )
        held = {"error": 100 * error, "duration": timeline.duration, "ladders": ladders}
        return [LightPlan("static", content=codes(ladders, color), **held), LightPlan("stream", **held)]  # type: ignore[arg-type]
    if wish.native_only:
        return [_dark(timeline, ladders)]
    if timeline is None:
        return [Refusal("static", "the effect is live"), LightPlan("stream", ladders=ladders)]
    from lumen.chips.measure import stream_error

    _ = timeline.peak  # works out the extremes that `next_frame` needs, here rather than on the event loop
    error = stream_error(timeline, ladders, FRAME, frame_delay(wish))
    stream = LightPlan("stream", error, duration=timeline.duration, ladders=ladders)
    return [Refusal("static", "the effect changes over time"), stream]


def frame_delay(wish: Wish) -> float:
    """How long the bus takes over one of the light's frames: two addresses, and a byte for each output."""
    return (2 + len(wish.light.outputs)) * wish.byte_seconds


def _dark(timeline: Timeline | None, ladders: tuple[Ladder, ...]) -> LightPlan:
    """The last resort while the host sleeps. Its period error of 100 % makes `choose` prefer almost any engine."""
    from lumen.chips.measure import dark_error

    return LightPlan(
        "static",
        dark_error(timeline, len(ladders)) if timeline else 0.0,
        period_error=100.0,
        duration=timeline.duration if timeline else None,
        ladders=ladders,
        content=codes(ladders, BLACK),
        notes=("dark while the host sleeps",),
    )


def codes(ladders: Sequence[Ladder], color: Rgb) -> tuple[int, ...]:
    """The code for each output of a light that shows `color`."""
    if len(ladders) == 1:
        return (ladders[0].code(max(color)),)
    (reds, greens, blues), (r, g, b) = ladders, color  # `Ladder.code` is spelt out, as this is in every frame
    return (
        reds.codes[bisect_right(reds.edges, r)],
        greens.codes[bisect_right(greens.edges, g)],
        blues.codes[bisect_right(blues.edges, b)],
    )


def frame_at(timeline: Timeline, ladders: Sequence[Ladder], t: float) -> tuple[int, ...]:
    """The codes for the frame that starts at `t`: the colour at its middle, which halves the timing error."""
    return codes(ladders, timeline.at(t + FRAME / 2))


def next_frame(timeline: Timeline, ladders: Sequence[Ladder], t: float) -> float:
    """The first frame after the one at `t` that has other codes, or infinity.

    If that is not found within `LOOK_AHEAD`, the answer is an earlier frame, at which to ask again.
    """
    shown, frames = frame_at(timeline, ladders, t), 1
    search, cost = _Search(timeline, ladders), 1 + max(timeline.intro.depth, timeline.loop.depth) // 2
    while search.allowance > 0:
        # Looking at a frame is cheaper than searching, and all that a fast effect needs.
        for frame in range(frames, frames + _GLANCE):
            if frame_at(timeline, ladders, t + frame * FRAME) != shown:
                return t + frame * FRAME
        search.allowance -= _GLANCE * cost
        if (change := search.next_change(t + (frame + 0.5) * FRAME)) == math.inf:
            return change
        frames = max(frame + 1, math.ceil((change - t) / FRAME - 0.5 - 1e-9))
    return t + frames * FRAME


class _Search:
    """Finds when a timeline leaves the rungs that it is on. Each step that it looks at uses up some allowance."""

    def __init__(self, timeline: Timeline, ladders: Sequence[Ladder]) -> None:
        self.allowance = LOOK_AHEAD
        self._timeline, self._ladders = timeline, ladders
        self._t = 0.0
        self._bounds: list[tuple[float, float]] = []  # of each output's rung

    def next_change(self, t: float) -> float:
        """When a channel first leaves the rung that it is on at `t`, or a time before which none does."""
        timeline, lead_in = self._timeline, self._timeline.intro.duration
        self._t, self._bounds = t, list(map(_bounds, self._ladders, timeline.at(t)))
        if t < lead_in and (change := self._in_steps(timeline.intro, 0.0)) is not None:
            return change
        if timeline.loop:
            change = self._in_laps(Repeat(timeline.loop, sys.maxsize), lead_in)
            return math.inf if change is None else change
        return math.inf if self._holds(timeline.final) else lead_in

    def _holds(self, color: Color) -> bool:
        return all(low <= level < high for (low, high), level in zip(self._bounds, color, strict=False))

    def _in_steps(self, steps: Steps, origin: float) -> float | None:
        if all(map(self._holds, steps.extremes)):
            return None
        for index in range(steps.index_at(self._t - origin), len(steps)):
            step, start = steps[index], origin + steps.starts[index]
            if self.allowance <= 0:
                return start
            self.allowance -= 1
            change = self._in_ramp(step, start) if isinstance(step, Ramp) else self._in_laps(step, start)
            if change is not None:
                return change
        return None

    def _in_laps(self, repeat: Repeat, start: float) -> float | None:
        """If neither the lap under way nor the next has a change, none has."""
        first = repeat.lap_at(self._t - start)
        for lap in range(first, min(first + 2, repeat.times)):
            self.allowance -= 1
            if (change := self._in_steps(repeat.body, start + lap * repeat.body.duration)) is not None:
                return change
        return None

    def _in_ramp(self, ramp: Ramp, start: float) -> float | None:
        leaves = []
        for (low, high), first, last in zip(self._bounds, ramp.start, ramp.end, strict=False):
            if start > self._t and not low <= first < high:
                return start
            if not low <= last < high and first != last:
                edge = high if last >= high else low
                leaves.append(start + ramp.duration * (edge - first) / (last - first))
        return min(leaves) if leaves else None


def _bounds(ladder: Ladder, level: float) -> tuple[float, float]:
    rung, edges = ladder.rung(level), ladder.edges
    return edges[rung - 1] if rung else -math.inf, edges[rung] if rung < len(edges) else math.inf
