"""Reads an effect that counts beats, frame after frame."""

import math

from lumen.effects import Timeline
from lumen.effects.blends import Rgb
from lumen.effects.cursor import Cursor
from lumen.effects.musical import Musical
from lumen.engine.inputs.pulse import Count, Pulse
from lumen.engine.output.mixing.claims import Claim

_ALMOST = 1 - 1e-5  # of a beat. An effect waits there for a beat that is late.


class BeatReader:
    """Follows one claim from beat to beat. Within a beat it goes at the tempo that was predicted for it."""

    def __init__(self, claim: Claim, effect: Musical, pulse: Pulse) -> None:
        self._claim, self._effect, self._pulse = claim, effect, pulse
        self._count: Count | None = None
        self._before: int | None = None  # the beats of the effect that lie before that one
        self._course = effect.share
        self._cursor = Cursor(effect.rest)

    def color(self, t: float) -> Rgb:
        position = self._position(t)
        if position is None:
            return self._effect.rest.final
        if isinstance(self._course, Timeline):
            return self._cursor.at(position)
        return self._claim.drawn(self._course, position)

    def until_the_beat(self, t: float) -> float:
        """The seconds from `t` to a beat that is about to fall, or infinity."""
        present = self._pulse.now()
        return present.time - t if present and present.time > t else math.inf

    def still_for(self, t: float) -> float:
        """The seconds from `t` for which it will not move enough to be seen, unless the pulse brings news."""
        position, count, coming = self._position(t), self._count, self.until_the_beat(t)
        if position is None or count is None:
            return coming
        if t >= count.time + count.seconds:
            return min(coming, count.lost_at - t)
        beats = self._cursor.still_for(position) if isinstance(self._course, Timeline) else 0.0
        return min(coming, beats * count.seconds, count.lost_at - t)

    def _position(self, t: float) -> float | None:
        if (count := self._pulse.at(t)) is not self._count:
            self._count, self._before = count, self._claim.entry.position(self._effect, count)
            if count and isinstance(course := self._effect.course(count.per_bar), Timeline):
                self._course, self._cursor = course, Cursor(course)
        if count is None or self._before is None:
            return None
        return self._before + min((t - count.time) / count.seconds, _ALMOST)
