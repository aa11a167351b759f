"""The LP5521's optimising compiler. docs/compiler.md tells how it works; its stages, in order:

`sections` and `folding` cut each channel into curves and cycles; `knots` and `route` find the best moves for any
number of words; `budget` shares out the words; `tuning` makes the moves real, and `channel` joins them; `draft` keeps
the channels together; `paging` cuts up what does not fit; `programs` measures the result.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from lumen.chips import LightPlan, Plan, Refusal, Wish, choose, host_options
from lumen.chips.caches import cached
from lumen.chips.lp5521.currents import ladder, ladder_for
from lumen.chips.lp5521.spec import LP5521Spec
from lumen.effects import Program
from lumen.effects.color import decode


def compile_wishes(chip: LP5521Spec, wishes: Sequence[Wish]) -> Plan:
    """The engines share nothing but the curve and the TRIG pin, so each light is planned by itself."""
    leader = next((wish for wish in wishes if wish.sync == "lead"), None)
    # One light pulses the wire. Others on its chip keep the same period by the same oscillator.
    wishes = [
        replace(wish, sync=None) if wish.sync == "lead" and wish is not leader else wish for wish in wishes
    ]
    return Plan({wish.light.name: _light_plan(chip, wish, len(wishes) == 1) for wish in wishes})


@cached(128)
def _light_plan(chip: LP5521Spec, wish: Wish, alone: bool) -> LightPlan:
    if isinstance(wish.effect, Program) and wish.engine in (None, "program"):
        from lumen.chips.lp5521.compiler.raw import as_given

        if plan := as_given(wish, wish.effect, alone):
            return plan
    plan = choose(wish, _options(chip, replace(wish, sync=None)))
    timeline = wish.timeline
    if wish.sync and plan.engine == "program" and timeline and timeline.loop and not timeline.intro:
        from lumen.chips.lp5521.compiler.programs import programmed

        if isinstance(synced := programmed(chip, wish, timeline, "program"), LightPlan):
            role = "leads" if wish.sync == "lead" else "follows"
            return replace(synced, refusals=plan.refusals).noting(f"{role} on the TRIG wire {chip.trig}")
        return plan.noting("has no word left for the TRIG wire, and keeps its own time")
    return plan


def _options(chip: LP5521Spec, wish: Wish) -> Iterator[LightPlan | Refusal]:
    """Each engine's plan or refusal. Costlier engines are not tried once a program is good enough."""
    timeline, outputs = wish.timeline, len(wish.light.outputs)
    limits = wish.full_ma, wish.light.max_ma, wish.most_ma
    if timeline is None:
        yield from host_options(wish, [ladder(*limits)] * outputs)
        yield from (Refusal("program", "the effect is live"), Refusal("paged", "the effect is live"))
        return
    forced = None if wish.native_only else wish.engine
    if (color := timeline.steady) is not None:
        yield from host_options(
            wish, [ladder_for(decode(level) * wish.full_ma, *limits) for level in color[:outputs]]
        )
        if forced not in ("program", "paged"):
            return
    if forced not in ("static", "stream"):
        from lumen.chips.lp5521.compiler.programs import programmed

        yield (native := programmed(chip, wish, timeline, "program"))
        good = isinstance(native, LightPlan) and native.error <= wish.tolerance and native.period_error < 1
        # Darkness is the last resort while the host sleeps, even where dimming has made it the nearer.
        if (good and forced in (None, "program")) or (wish.native_only and isinstance(native, LightPlan)):
            yield Refusal("static", "the effect changes over time")
            return
        if not wish.native_only:
            yield programmed(chip, wish, timeline, "paged")
    if color is None:
        yield from host_options(wish, [ladder(*limits)] * outputs)
