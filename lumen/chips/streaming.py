"""The two engines that every chip has: one value written once, and values written by the host in time."""

import math
from collections.abc import Sequence
from itertools import islice

from lumen.chips.ladder import Ladder
from lumen.chips.plan import LightPlan, Refusal, Wish
from lumen.effects import Color, Timeline
from lumen.effects.color import BLACK

FRAME = 1 / 60  # seconds; the host writes no faster
_LOOK_AHEAD = 256  # ramps searched for the next change before it is cheaper to wake and look again


def host_options(wish: Wish, ladders: Sequence[Ladder]) -> list[LightPlan | Refusal]:
    """The `static` and `stream` options for `choose`, on outputs that can be set to these levels.

    A static plan's `content` is a code for each output.
    """
    ladders, timeline = tuple(ladders), wish.timeline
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

    error = stream_error(timeline, ladders, FRAME)
    stream = LightPlan("stream", error, duration=timeline.duration, ladders=ladders)
    return [Refusal("static", "the effect changes over time"), stream]


def _dark(timeline: Timeline | None, ladders: tuple[Ladder, ...]) -> LightPlan:
    """What is left when the host sleeps and no engine comes near. It keeps no time, so it is 100 % off."""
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


def codes(ladders: Sequence[Ladder], color: Color) -> tuple[int, ...]:
    """The code for each output of a light that shows `color`."""
    if len(ladders) == 1:
        return (ladders[0].code(max(color)),)
    return ladders[0].code(color[0]), ladders[1].code(color[1]), ladders[2].code(color[2])


def frame_at(timeline: Timeline, ladders: Sequence[Ladder], t: float) -> tuple[int, ...]:
    """The codes for the frame that starts at `t`. It shows its middle, so it is never half a frame off."""
    return codes(ladders, timeline.at(t + FRAME / 2))


def next_frame(timeline: Timeline, ladders: Sequence[Ladder], t: float) -> float:
    """The first frame after the one at `t` that has other codes, or infinity."""
    shown, frames = frame_at(timeline, ladders, t), 1
    for _ in range(_LOOK_AHEAD):
        if frame_at(timeline, ladders, t + frames * FRAME) != shown:
            break
        change = _next_change(timeline, ladders, t + (frames + 0.5) * FRAME)
        if change == math.inf:
            return change
        frames = max(frames + 1, math.ceil((change - t) / FRAME - 0.5 - 1e-9))
    return t + frames * FRAME


def _next_change(timeline: Timeline, ladders: Sequence[Ladder], t: float) -> float:
    """When a channel first leaves the rung that it is on at `t`, or a time before which none does."""
    bounds = [_bounds(ladder, level) for ladder, level in zip(ladders, timeline.at(t), strict=False)]
    end = math.inf
    for start, ramp in islice(timeline.played(t), _LOOK_AHEAD):
        end, leaves = start + ramp.duration, []
        for (low, high), first, last in zip(bounds, ramp.start, ramp.end, strict=False):
            if start > t and not low <= first < high:
                return start
            if not low <= last < high and first != last:
                leaves.append(
                    start + ramp.duration * ((high if last >= high else low) - first) / (last - first)
                )
        if leaves:
            return min(leaves)
    return end


def _bounds(ladder: Ladder, level: float) -> tuple[float, float]:
    rung, edges = ladder.rung(level), ladder.edges
    return edges[rung - 1] if rung else -math.inf, edges[rung] if rung < len(edges) else math.inf
