"""Two changes of plan that need no `apply`. Together they make a run of streamed flashes nothing but frames."""

import math
from collections.abc import Collection

from lumen.chips import Plan
from lumen.engine.output.mixing.cues import CuedPlan

LULL = 1.0  # seconds; as long as drivers keep a chip awake under a dark stream


def only_streams_differ(before: Plan, after: Plan, restart: Collection[str]) -> bool:
    """Whether both plans stream the same lights, and any others are steady and stay as they are."""
    if before.lights.keys() != after.lights.keys():
        return False
    streams = False
    for name, new in after.lights.items():
        old = before.lights[name]
        if old.engine == new.engine == "stream":
            streams = True
        elif name in restart or not old.engine == new.engine == "static" or old.content != new.content:
            return False
    return streams


class Lull:
    """The darkness after a streamed flash that has followed closely on another, as those of a beat do.

    The plan that shows nothing is put off `until` a moment later. It would put the chip in standby, and waking
    would make the next flash 22 ms late on some chips and not on others.
    """

    def __init__(self) -> None:
        self.until = math.inf
        self._ended_at = -math.inf  # of the last flash

    @property
    def on(self) -> bool:
        return self.until < math.inf

    def consider(self, shown: CuedPlan, shown_at: float, following: CuedPlan, now: float) -> None:
        """A plan is waiting to follow the one that is shown."""
        if following.plan.lights or not _has_ended_dark(shown, now):
            self.end()
        elif not self.on:
            self.until = now + LULL if shown_at - self._ended_at < LULL else math.inf
            self._ended_at = now

    def end(self) -> None:
        self.until = math.inf


def _has_ended_dark(shown: CuedPlan, now: float) -> bool:
    for name, plan in shown.plan.lights.items():
        cue = shown.cues.get(name)
        if not (plan.engine == "stream" and cue and cue.start is not None and (timeline := cue.timeline)):
            return False
        if timeline.loop or any(timeline.final) or now < cue.start + timeline.intro.duration - 1e-6:
            return False
    return bool(shown.cues)
