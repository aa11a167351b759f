"""Keeps the loops of a group in step across chips: by a wire between them, or by starting one again now and then."""

import math
from collections.abc import Iterable
from typing import Literal

from lumen.chips import Chip, LightPlan
from lumen.engine.output.mixing.arbiter import Arbiter
from lumen.engine.output.mixing.claims import Claim
from lumen.engine.output.mixing.cueing import is_alone
from lumen.engine.output.mixing.cues import Cue

_EXACT = 0.5  # per cent of period error, under which a loop is left to itself
_MOST_DRIFT = 0.05  # seconds


def sync_role(claim: Claim, chips: Iterable[Chip], arbiter: Arbiter) -> Literal["lead", "follow"] | None:
    """A wire keeps one group in step: the strongest loop that shows on two or more of its working `chips`."""
    shown = [arbiter.visible(light.name) for chip in chips for light in chip.lights]
    alone = [each.top for each in shown if each and is_alone(each.mix) and not each.top.turned]
    loops = [each for each in alone if each.timeline and each.timeline.loop]
    for strongest in sorted(loops, key=lambda loop: loop.rank, reverse=True):
        names = list(dict.fromkeys(loop.light.chip for loop in loops if loop.group is strongest.group))
        if len(names) > 1:
            if claim.group is not strongest.group or claim not in loops:
                return None
            return "lead" if claim.light.chip == names[0] else "follow"
    return None


def restart_time(cue: Cue, plan: LightPlan, now: float) -> float:
    """When a chip whose laps are a little off should start its loop again, or infinity.

    That is done only while the host is awake anyway, to stream another light of the group, and at that light's top.
    """
    claim, timeline = cue.claim, cue.claim.timeline
    if not (cue.alone and timeline and timeline.period and plan.native and plan.period_error >= _EXACT):
        return math.inf
    peer = next((each for each in claim.group.claims if each.streamed and not each.gone), claim)
    if peer is claim:
        return math.inf
    period, looped = timeline.period, peer.clock.position(now) - timeline.intro.duration
    laps = max(_MOST_DRIFT // (period * plan.period_error / 100), 1)
    return now - looped + (max(round(looped / period), 0) + laps) * period
