"""An effect that plays once and then holds a colour leaves an engine some freedom: it may play part of that hold too.

So the effect is fitted with its hold written out. Whatever error falls in the hold counts in full, but the mean is
still over the effect's own time, as it is for every other engine.
"""

import math
from dataclasses import replace

from lumen.chips.plan import MAX_PERIOD_ERROR
from lumen.effects import Timeline
from lumen.effects.steps import Ramp, Steps


def holds(timeline: Timeline) -> bool:
    return bool(timeline.intro) and not (timeline.loop or timeline.finite)


def ends_in_a_jump(timeline: Timeline) -> bool:
    return timeline.intro.last.end != timeline.final


def extended(timeline: Timeline, seconds: float) -> Timeline:
    """The same light, with an intro that lasts this long."""
    hold = Ramp(seconds - timeline.span, timeline.final, timeline.final)
    return replace(timeline, intro=Steps([*timeline.intro, hold]), label="")


def in_cells(timeline: Timeline, cell: float) -> Timeline | None:
    """The effect, extended to a whole number of cells. None if that would add nothing.

    A closing jump needs a cell beyond it. The pace may change a little, if that puts the jump on a cell's edge.
    """
    cells, jumps = timeline.span / cell, ends_in_a_jump(timeline)
    if 100 * abs(round(cells) / cells - 1) < MAX_PERIOD_ERROR:
        return extended(timeline, timeline.span * (1 + 1 / round(cells))) if jumps else None
    return extended(timeline, (math.ceil(cells) + jumps) * cell)
