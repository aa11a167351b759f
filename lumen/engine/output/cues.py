"""Cues: where in its effect a claim starts, each time that it comes to show."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import anyio

from lumen.chips import LightPlan, Plan, Wish
from lumen.effects import Effect, Timeline
from lumen.engine.loop.virtual import off_the_loop
from lumen.engine.output.claims import Claim
from lumen.engine.output.shares import worked_out

PATIENCE = 1.0  # seconds by which planning may put off an effect's end
_FRESH = 0.5  # seconds for which an effect that has not been shown yet still starts from its beginning
_QUICK_CUT = 500  # ramps; a larger timeline is cut in a thread
# How long to wait for the interrupt that ends an effect, as oscillators are off by up to 7 %.
_LATE_SHARE, _LATE_SECONDS = 1.1, 0.05


@dataclass(eq=False)
class Cue:
    """A claim, from when it wins its light until it is hidden or settles. A new cue makes the chip start over."""

    claim: Claim
    source: Effect  # the claim's effect when the cue was made
    effect: Effect  # what is left of that, after the time for which it was hidden
    skipped: float = 0.0  # the seconds that were cut off
    timeline: Timeline | None = None  # `effect` as the light shows it: grey, on a light of one output

    def begun(self, plan: LightPlan, now: float) -> None:
        """Time the claim by the chip, now that the chip has started on it."""
        claim = self.claim
        if self.source is not claim.effect:
            return
        if not claim.shown:
            claim.started, claim.shown = now, True
        claim.timeline = claim.timeline or self.timeline
        if plan.duration is None or plan.engine in ("static", "stream"):
            claim.time_from(claim.started)
        elif plan.interrupts:
            claim.settle_at(now + plan.duration * _LATE_SHARE + _LATE_SECONDS)
        else:
            claim.settle_at(now + plan.duration + plan.overrun)


@dataclass(frozen=True, eq=False)
class CuedPlan:
    """A chip's plan, with the cue of each of its lights and the wishes that it was compiled from."""

    plan: Plan = field(default_factory=Plan)
    cues: Mapping[str, Cue] = field(default_factory=dict)
    wishes: tuple[Wish, ...] = ()

    def restarts(self, before: "CuedPlan") -> set[str]:
        """The lights that start over when this plan follows `before`."""
        return {name for name, cue in self.cues.items() if before.cues.get(name) is not cue}

    def begun(self, before: "CuedPlan", now: float) -> None:
        """The chip has just gone from `before` to this plan."""
        for name in self.restarts(before):
            self.cues[name].begun(self.plan.lights[name], now)

    def ended(self, lights: Collection[str]) -> None:
        """The chip says that these lights have played to their end."""
        for name in lights:
            if (cue := self.cues.get(name)) and cue.source is cue.claim.effect:
                cue.claim.settle()


async def cue_for(claim: Claim) -> Cue:
    """A new cue: from the beginning if the claim is fresh, and else from where its clock has got to."""
    source, timeline, elapsed = claim.effect, claim.timeline, anyio.current_time() - claim.started
    if not claim.shown and elapsed < _FRESH:
        claim.time_from(claim.started + PATIENCE)
        return Cue(claim, source, source)
    claim.shown = True
    if timeline is None or not timeline.intro:
        return Cue(claim, source, source)
    # Only the intro is cut short. A loop starts from its top, which keeps its plan in the cache.
    skipped = min(elapsed, timeline.intro.duration)
    if timeline.size <= _QUICK_CUT:
        return Cue(claim, source, timeline.after(skipped), skipped)
    return Cue(claim, source, await off_the_loop(lambda: worked_out(timeline.after(skipped))), skipped)
