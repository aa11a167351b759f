"""What the cap makes of a timed effect, before it is compiled."""

from functools import partial
from typing import NamedTuple

from lumen.chips import LightPlan, Wish
from lumen.chips.caches import cached
from lumen.effects import Program, Timeline
from lumen.engine.loop.virtual import off_the_loop
from lumen.engine.output.compiling import CachedCompiler
from lumen.engine.output.flashing.counting import CHIP_SECOND
from lumen.engine.output.flashing.history import Part
from lumen.engine.output.flashing.softening import keeps_cap, softened
from lumen.engine.output.mixing.cues import Cue
from lumen.engine.output.mixing.shares import worked_out

_ALLOWED_FOR = 1.06  # how much faster than its effect a plan may run, within `CHIP_SECOND`


class Verdict(NamedTuple):
    """With no fields set, it is that of a live effect."""

    timeline: Timeline | None = None  # to show
    for_chip: Timeline | Program | None = None  # to give a chip's own engine; None if nothing is fit for that
    watched: bool = True  # it goes through the limiter, for as long as the host is awake
    softened: bool = False
    keeps_cap: bool = False  # `timeline` does, as it is written
    has_spare: bool = False  # `for_chip` keeps the cap even with one more flash
    final: bool = False  # no other way to soften it is left to try


async def judged(cue: Cue, flashes: int, *, plain: bool = False) -> Verdict:
    """`plain` is as for `softened`."""
    if not isinstance(cue.effect, Timeline | Program):
        return Verdict()
    judge = partial(_verdict_on, Wish(cue.claim.light, cue.effect), flashes, plain)
    return judge() if isinstance(cue.effect, Timeline) and cue.effect.steady else await off_the_loop(judge)


async def revised(verdict: Verdict, part: Part, flashes: int, compiler: CachedCompiler) -> Verdict | None:
    """Another verdict, if the plan that has come of this one calls for that."""
    cue, light = part.cue, part.cue.claim.light
    if verdict.softened and not (verdict.final or part.plan.native or cue.by_the_clock):
        plain = await judged(cue, flashes, plain=True)
        if plain.softened:
            plan, _ = await compiler.compile((Wish(light, plain.for_chip),))
            verdict = plain if plan.lights[light.name].native else verdict
        return verdict._replace(final=True)
    if part.runs_alone and part.timeline and (speed := _speed(part.plan, part.timeline)) > _ALLOWED_FOR:
        keeps = partial(keeps_cap, part.timeline, flashes, ripples=True, second=CHIP_SECOND * speed)
        return None if await off_the_loop(keeps) else verdict._replace(for_chip=None)
    return None


def _speed(plan: LightPlan, timeline: Timeline) -> float:
    """An engine that is forced, or is the last resort for the host's sleep, may be far off the effect's timing."""
    lengths = [
        (timeline.period, plan.period),
        (timeline.duration, plan.duration),
        (timeline.intro.duration, plan.lead_in),
    ]
    return max((written / timed for written, timed in lengths if written and timed), default=1.0)


@cached(32)
def _verdict_on(wish: Wish, flashes: int, plain: bool) -> Verdict:
    timeline, effect = wish.timeline, wish.effect
    assert timeline and isinstance(effect, Timeline | Program)
    worked_out(timeline)
    if isinstance(effect, Program) and not (timeline.loop or timeline.finite):
        effect = timeline  # it waits for a pulse from another chip, and what it would do then is not known
    if timeline.steady is not None or keeps_cap(timeline, flashes, ripples=True):
        return Verdict(timeline, effect, False, False, True, _has_spare(timeline, flashes))
    soft = (soft := softened(timeline, flashes, plain=plain)) and worked_out(soft)
    # Whether its ripples are flashes depends on the chip's steps, and only the limiter counts on those.
    if (within := keeps_cap(timeline, flashes, ripples=False)) or not soft:
        return Verdict(timeline, soft, keeps_cap=within)
    return Verdict(soft, soft, False, True, True, _has_spare(soft, flashes))


def _has_spare(timeline: Timeline, flashes: int) -> bool:
    return flashes > 1 and (timeline.steady is not None or keeps_cap(timeline, flashes - 1, ripples=True))
