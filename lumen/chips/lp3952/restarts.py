"""What restarts of the generator add to a plan's error. Its outputs are dark while the host loads it.

That is at each page turn, and at each streamed frame that changes an intensity. Such a gap is shorter than the error
measure's millisecond, or nearly, so it counts for the share of a millisecond that it lasts.
"""

import numpy as np
from numpy.typing import NDArray

from lumen.chips.caches import cached
from lumen.chips.ladder import Ladder
from lumen.chips.lp3952.engines import Pattern
from lumen.chips.lp3952.mixer import intensity_of
from lumen.chips.lp3952.setup import Sink
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.measure import SLACK, Array, Target, frames, on_rungs, target
from lumen.chips.plan import Wish
from lumen.chips.streaming import FRAME, frame_delay
from lumen.effects import Timeline

_LOAD_BYTES = 2 + 3  # the addresses before the commands, and the write that starts them
_SWITCH_BYTES = 3 + 3  # the stop, which then follows the write that darkens, and the write that lights again


def dark_seconds(chip: LP3952Spec, wish: Wish, command_bytes: float = 1.5) -> float:
    """How long a restart is dark that changes this many bytes of the commands. A frame changes one or two."""
    return (_LOAD_BYTES + _SWITCH_BYTES * (not chip.dark_when_stopped) + command_bytes) * wish.byte_seconds


def page_turns(chip: LP3952Spec, wish: Wish, timeline: Timeline, pattern: Pattern) -> float:
    """The points that a pattern's page turns add to its error, at most."""
    points = np.zeros(3)
    for page in range(len(pattern.pages)):
        if (following := pattern.after(page)) is not None:
            t = timeline.span * pattern.seconds(0, page + 1) / pattern.seconds()
            low, _ = target(timeline).curve.extremes(np.array([t - SLACK]), np.array([t + SLACK]))
            points += (
                100 * low[0] * dark_seconds(chip, wish, 2 * len(pattern.pages[following])) / timeline.span
            )
    return float(points.max())


@cached(16)
def stream_error(
    chip: LP3952Spec, wish: Wish, sinks: tuple[Sink, ...], ladders: tuple[Ladder, ...], log: int
) -> float:
    """The error of a timed stream that has the generator to itself."""
    assert wish.timeline
    wanted = frames(wish.timeline, FRAME, frame_delay(wish))
    tables = [
        [intensity_of(log, sink, code) for code in rungs.codes]
        for sink, rungs in zip(sinks, ladders, strict=True)
    ]
    shown = on_rungs(ladders, wanted, [rungs.levels for rungs in ladders])
    goal, restarts = target(wish.timeline), changes(on_rungs(ladders, wanted, tables))
    return float((goal.channel_errors(shown) + added(goal, shown, restarts, dark_seconds(chip, wish))).max())


def changes(intensities: Array) -> NDArray[np.intp]:
    """The rows at which a lane that is in use has a new intensity."""
    rows, _ = np.nonzero((intensities[1:] != intensities[:-1]) & (intensities[1:] > 0))
    return rows[np.diff(rows, prepend=-1) > 0] + 1


def added(goal: Target, shown: Array, restarts: NDArray[np.intp], seconds: float) -> Array:
    """The points that each channel gains from being dark for `seconds`, instead of `shown`, at these rows."""
    low, high, lit = (each[restarts, : shown.shape[1]] for each in (goal.low, goal.high, shown))
    distance = np.maximum(np.maximum(low - lit, lit - high), 0)
    return np.asarray(100 * (low - distance).sum(axis=0) * min(seconds, FRAME) / goal.timeline.span)
