"""What one light has shown of late, whichever cues and engines that came from."""

import math
from collections import deque
from typing import NamedTuple

from lumen.chips import LightPlan
from lumen.chips.plan import POOR
from lumen.chips.streaming import FRAME, codes
from lumen.effects import Timeline
from lumen.engine.output.flashing.counting import CHIP_SECOND, DARK, HOST_SECOND, Meter, Shares, measures_of
from lumen.engine.output.flashing.limiter import Limiter, Scale
from lumen.engine.output.flashing.walking import fits, played, shares_of
from lumen.engine.output.mixing.cues import Cue

_MANY_LAPS = 100  # after which an oscillator may have put a loop anywhere


class Part(NamedTuple):
    """One light's part of a chip's plan. `timeline` is the cue's when the plan was made."""

    cue: Cue
    plan: LightPlan
    gain: float
    timeline: Timeline | None
    # Lights on one engine of a chip may start over together. One that comes later may join the others where they are.
    shares_engine: bool = False

    @property
    def runs_alone(self) -> bool:
        """Whether the chip times it, so that the host does not know just what shows."""
        return self.plan.engine not in ("static", "stream")

    @property
    def held(self) -> Shares:
        """What a static plan gives. One for an effect that moves is dark."""
        if not self.timeline or (color := self.timeline.steady) is None:
            return DARK
        if not self.plan.ladders:
            return shares_of(color, self.gain)
        scale = Scale(self.plan.ladders, self.gain)
        return scale.shares(scale.rungs(codes(self.plan.ladders, color)))

    def goes_on_from(self, before: "Part | None") -> bool:
        """Whether the chip's engine runs on from `before`, and at most its currents change."""
        return (
            before is not None
            and before.cue is self.cue
            and (before.plan.engine, before.plan.motion) == (self.plan.engine, self.plan.motion)
        )


class History:
    """A stream keeps the limiter's meter up to date. What a chip does alone is worked out only when that ends."""

    def __init__(self, flashes: int) -> None:
        self.limiter = Limiter(flashes)
        self.part: Part | None = None  # None: dark
        self.scale = Scale((), 1.0)  # of a stream
        self.cut_at = -math.inf  # when the light's mix or gain last changed
        self._started = self._disturbed = -math.inf  # of the chip's engine
        self._adrift = False  # its place in its loop is not known
        self._loudest = 0.0  # the highest gain at which it has run
        self._starts = deque([-math.inf] * flashes, flashes)

    def admits(self, part: Part, now: float, *, has_spare: bool) -> bool:
        """Whether a plan that the limiter has no hand in keeps the cap, if it begins now."""
        if not part.runs_alone:
            return self._meter(now).has_room(measures_of(part.held), now - HOST_SECOND)
        if part.goes_on_from(self.part):
            calm = now - max(self._started, self._disturbed) > CHIP_SECOND
            if self._changes_currents(part) and not (has_spare and calm):
                return False
            if not part.shares_engine:
                return True
        meter = self._meter(now).copy()
        if part.shares_engine and not part.goes_on_from(self.part) and meter.last_turn > now - HOST_SECOND:
            return False
        # An engine only comes near its effect, so starting it again and again could add flashes that are not counted.
        if not part.timeline or now - self._starts[0] < 1:
            return False
        cut_at = now if self._cuts(part) or part.shares_engine else self.cut_at
        start = now - FRAME  # the frames that the meter has seen may have been that late
        meter.follow(measures_of(DARK), start)  # a chip may be dark while it is loaded
        return fits(meter, part.timeline, part.gain, start, cut_at)

    def take(self, part: Part | None, now: float) -> None:
        """The chip is about to show this."""
        limiter, before = self.limiter, self.part
        if part and self._cuts(part):
            self.cut_at = now
        if part and part.runs_alone and part.goes_on_from(before):
            if part.shares_engine or self._changes_currents(part):
                self._disturbed = now
            if part.shares_engine:
                self._starts.append(now)
            self.part, self._loudest = part, max(self._loudest, part.gain)
            self._adrift |= part.shares_engine
            return
        if before and before.runs_alone:
            limiter.meter = self._meter(now)
            if before.timeline:
                place = before.plan.place(before.timeline, max(now - self._started, 0.0))
                limiter.assume(shares_of(before.timeline.at(place), before.gain))
        self.part = part
        if part and part.runs_alone:
            self._started, self._disturbed, self._loudest = now, -math.inf, part.gain
            limiter.rest(DARK, now)  # a chip may be dark while it is loaded
            self._adrift = part.shares_engine
            self._starts.append(now)
        elif part and part.plan.engine == "stream":
            if (self.scale.ladders, self.scale.gain) != (part.plan.ladders, part.gain):
                self.scale = Scale(part.plan.ladders, part.gain)
        else:
            limiter.rest(part.held if part else DARK, now)

    def is_like(self, other: "History", now: float) -> bool:
        """Whether the two limiters would make the same of the same values."""
        ours, theirs = self._meter(now), other._meter(now)
        calm = max(ours.last_turn, theirs.last_turn, self.limiter.soft_until, other.limiter.soft_until)
        return calm < now - HOST_SECOND or self.limiter.state(now) == other.limiter.state(now)

    def _cuts(self, part: Part) -> bool:
        before = self.part
        return not before or before.gain != part.gain or before.cue.mix != part.cue.mix

    def _changes_currents(self, part: Part) -> bool:
        return not self.part or (self.part.gain, self.part.plan.content) != (part.gain, part.plan.content)

    def _meter(self, now: float) -> Meter:
        meter, part = self.limiter.meter, self.part
        if not (part and part.runs_alone):
            return meter
        if not part.timeline:
            return Meter.spent(meter.flashes, now)
        start = min(max(self._started, part.cue.start or -math.inf), now)  # the bus takes its time
        if self._adrift and part.timeline.period:
            start -= part.timeline.span * _MANY_LAPS
        if part.plan.error > POOR:
            return played(meter, part.timeline, self._loudest, start, now).disturbed(now)
        if now - self._disturbed < 2 * CHIP_SECOND:
            return played(meter, part.timeline, self._loudest, start, now).disturbed(self._disturbed)
        return played(meter, part.timeline, part.gain, start, now)
