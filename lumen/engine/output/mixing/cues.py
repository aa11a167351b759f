"""Cues: what a light's chip is given to play, and the clocks that follow from when it starts on that."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from lumen.chips import LightPlan, Plan, Wish
from lumen.effects import Effect, Timeline
from lumen.effects.mixes import Mix
from lumen.engine.output.mixing.claims import Claim
from lumen.engine.output.mixing.phrasing import Phrase
from lumen.engine.output.mixing.tracks import Clock, Track

# How long to wait for the interrupt that ends an effect, as oscillators are off by up to 7 %.
_LATE_SHARE, _LATE_SECONDS = 1.1, 0.05


@dataclass(eq=False)
class Cue:
    """One light's mix, from a certain point in each of its tracks. A new cue makes the chip start over."""

    mix: Mix
    claim: Claim  # the strongest in the mix
    effect: Effect | None  # the mix as one effect, from that point on; None if the host mixes each frame
    positions: Mapping[Track, float]  # where each track is when the effect is at 0
    start: float | None  # when the effect is at 0; None if that is whenever the chip starts on it
    lead: Track | None = None  # the one track that moves, which ends when the chip has played the effect
    alone: bool = False  # it is one claim's effect, unmixed
    turned: bool = False  # it is mixed, or enters its loop elsewhere than at the top
    by_the_clock: bool = False  # it has to be streamed, since a chip's own engine would begin it late
    good_for: float = math.inf  # seconds of the effect after which a new cue is due
    top_in: float = math.inf  # seconds of the effect until a loop that it enters midway is at its top
    restart_at: float = math.inf  # when to start its loop from the top again, to be in step with its group
    stand_in: bool = False  # it is as much of the mix as a chip can play while the host sleeps
    phrase: Phrase | None = None  # how it follows the beats, if anything in its mix counts them
    note: str | None = None  # for the user
    timeline: Timeline | None = None  # `effect` as the light shows it: grey, on a light of one output
    limited: Callable[[Any], Any] | None = None  # under a cap on flashing, what its stream is wrapped in

    def __post_init__(self) -> None:
        self._effects = {track: track.effect for track in self.positions}
        self._pace = 1.0

    @property
    def due(self) -> float:
        """When a new cue has to follow it."""
        return min(
            self.restart_at, math.inf if self.start is None else self.start + self.good_for / self._pace
        )

    @property
    def follows_beats(self) -> bool:
        return bool(self.phrase and self.phrase.first)

    def holds(self, mix: Mix, t: float) -> bool:
        """Whether it is still right for this mix at `t`."""
        return mix == self.mix and t < self.due and all(map(self._unchanged, self.positions))

    def begun(self, plan: LightPlan, now: float) -> None:
        """Set its tracks' clocks by the chip, now that the chip has started on it."""
        timed_by_chip = plan.engine not in ("static", "stream")
        start = self.start = now if timed_by_chip or self.start is None else self.start
        timeline, self._pace = self.timeline, 1.0
        played: Callable[[float], float] = float
        if timed_by_chip and timeline:
            played = partial(plan.place, timeline)
            self._pace = timeline.loop.duration / plan.period if plan.period and timeline.loop else 1.0
        if self.alone and not self.phrase:
            self.claim.timeline = self.claim.timeline or timeline
        for track in filter(self._unchanged, self.positions):
            track.clock, track.shown = Clock(start, self.positions[track], played), True
            if track is not self.lead or plan.duration is None or not timed_by_chip:
                track.time_from(track.clock.origin)
            elif plan.interrupts:
                track.settle_at(now + plan.duration * _LATE_SHARE + _LATE_SECONDS)
            else:
                track.settle_at(now + plan.duration + plan.overrun)
            if isinstance(track, Claim):
                track.note_playing(turned=self.turned, streamed=plan.engine == "stream")

    def ended(self) -> None:
        """The chip has played it to its end."""
        if self.lead and self._unchanged(self.lead):
            self.lead.settle()

    def _unchanged(self, track: Track) -> bool:
        return track.effect is self._effects[track]


@dataclass(frozen=True, eq=False)
class CuedPlan:
    """A chip's plan, with the cue of each of its lights and the wishes that it was compiled from."""

    plan: Plan = field(default_factory=Plan)
    cues: Mapping[str, Cue] = field(default_factory=dict)
    wishes: tuple[Wish, ...] = ()

    def restarts(self, before: "CuedPlan") -> set[str]:
        """The lights that have a new cue, when this plan follows `before`."""
        return {name for name, cue in self.cues.items() if before.cues.get(name) is not cue}

    def starts_at(self, before: "CuedPlan") -> float | None:
        """The beat for which it has to wait, if it starts a passage."""
        phrases = (self.cues[name].phrase for name in self.restarts(before))
        return max((each.first.time for each in phrases if each and each.first and each.start), default=None)

    def sends_back(self, light: str, before: "CuedPlan") -> bool:
        """Whether a light that keeps its cue starts it over all the same, because its engine is loaded anew."""
        if before.cues.get(light) is not self.cues[light]:
            return False
        old, new = before.plan.lights[light], self.plan.lights[light]
        return new.engine not in ("static", "stream") and (new.engine, new.motion) != (old.engine, old.motion)

    def begun(self, before: "CuedPlan", now: float) -> None:
        """The chip has just gone from `before` to this plan."""
        for name, cue in self.cues.items():
            if before.cues.get(name) is not cue or self.sends_back(name, before):
                cue.begun(self.plan.lights[name], now)

    def ended(self, lights: Collection[str]) -> None:
        """The chip says that these lights have played to their end."""
        for name in lights:
            if cue := self.cues.get(name):
                cue.ended()
