"""Serves the lights on RGB1 and RGB2 in a given order.

Every pairing and curve starts a draft. Light by light, only those drafts go on in which the light is served as well as
in any, within its tolerance. So a light gives up nothing that matters to it, and what it does not need is left for
the next.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from lumen.chips.lp3952.allocation import Option
from lumen.chips.lp3952.mixer import intensities_for
from lumen.chips.lp3952.options import options, paged_options
from lumen.chips.lp3952.setup import Setup
from lumen.chips.lp3952.sinks import sinks_of
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import (
    ENGINES,
    HOST_ENGINES,
    MAX_PERIOD_ERROR,
    EngineName,
    LightPlan,
    Refusal,
    Wish,
    choose,
)
from lumen.effects import AudioSync
from lumen.effects.color import WHITE

_MAX_DRAFTS = 24
_DARK = 1e9  # as a fault: worse than any light


class Draft(NamedTuple):
    setup: Setup
    plans: tuple[LightPlan, ...] = ()
    forgone: tuple[bool, ...] = ()  # for each light, whether it runs otherwise than it would alone
    faults: tuple[float, ...] = ()  # and how badly it is served


def best_draft(
    chip: LP3952Spec,
    wishes: Sequence[Wish],
    solos: Sequence[LightPlan | None],
    *,
    bespoke: bool = False,
    apart: bool = False,
) -> Draft:
    """`solos` are the lights' plans alone. If `bespoke`, a pattern's spare lanes are set for the later lights.

    If `apart`, only RGB2 has the generator, so that neither bank can sway the other.
    """
    peaks = [
        (sink, level)
        for wish in (wishes[1:] if bespoke else ())
        for sink, level in zip(
            sinks_of(chip, wish), wish.timeline.peak if wish.timeline else WHITE, strict=False
        )
    ]
    drafts = [
        Draft(Setup(pairing, log, spares=intensities_for(log, peaks)))
        for pairing in ([0b01] if apart else _pairings(chip, wishes))
        for log in (1, 0)
    ]
    for wish, solo in zip(wishes, solos, strict=True):
        drafts = sorted(_extended(chip, drafts, wish, solo), key=_rank)[:_MAX_DRAFTS]
    return drafts[0]


def _pairings(chip: LP3952Spec, wishes: Sequence[Wish]) -> list[int | None]:
    banks = {sink.output // 3 for wish in wishes for sink in sinks_of(chip, wish)}
    audio = chip.ase == "audio" and any(isinstance(wish.effect, AudioSync) for wish in wishes)
    useful = {0b01: 0 in banks, 0b00: True, None: len(banks) == 2, 0b10: audio, 0b11: audio}
    return [pairing for pairing, wanted in useful.items() if wanted]


def _rank(draft: Draft) -> tuple[object, ...]:
    # A light that runs as it would alone need not start over when its neighbour comes or goes.
    return draft.forgone, round(sum(fault / 2**place for place, fault in enumerate(draft.faults)), 6)


def _extended(chip: LP3952Spec, drafts: list[Draft], wish: Wish, solo: LightPlan | None) -> Iterable[Draft]:
    """The drafts in which this light, too, is served well."""
    found = [(draft, option) for draft in drafts for option in options(chip, draft.setup, wish)]
    if _paging_could_win(wish, [option.plan for _, option in found if isinstance(option, Option)]):
        found += [(draft, option) for draft in drafts for option in paged_options(chip, draft.setup, wish)]
    offers = [(draft, option) for draft, option in found if isinstance(option, Option)]
    if any(not option.makeshift and option.plan.engine != "static" for _, option in offers):
        offers = [(draft, option) for draft, option in offers if not option.makeshift]
    if any(not option.dark and _is_usable(option.plan, wish) for _, option in offers):
        offers = [(draft, option) for draft, option in offers if not option.dark]
    plans = [option.plan for _, option in offers]
    chosen = choose(wish, _one_for_each_engine(plans, [why for _, why in found if isinstance(why, Refusal)]))
    rivals = [plan for plan in plans if _rivals(plan, chosen, wish)]
    # The tolerance counts from the best of all engines, and may have been used up in passing over the host.
    least = min(plan.error for plan in plans if plan.period_error < MAX_PERIOD_ERROR or plan in rivals)
    worst = max(least + wish.tolerance, min(plan.error for plan in rivals if plan.engine == chosen.engine))
    best = min((plan for plan in rivals if plan.error <= worst), key=_fault)
    for draft, (plan, setup, _, dark) in offers:
        if plan.error <= worst and _rivals(plan, chosen, wish):
            differs = (plan.engine, plan.motion) != ((solo or best).engine, (solo or best).motion)
            faults = (*draft.faults, _DARK if dark else _fault(plan))
            yield Draft(
                setup, (*draft.plans, _explained(plan, chosen, wish)), (*draft.forgone, differs), faults
            )


def _is_usable(plan: LightPlan, wish: Wish) -> bool:
    """Whether the plan is one that the wish could take in place of darkness."""
    return plan.period_error < 100 if wish.native_only else wish.engine in (None, plan.engine)


def _paging_could_win(wish: Wish, plans: list[LightPlan]) -> bool:
    if wish.native_only or wish.engine:
        return wish.engine == "paged" and not wish.native_only
    return not any(
        plan.engine not in HOST_ENGINES
        and plan.period_error < MAX_PERIOD_ERROR
        and plan.error <= wish.tolerance
        for plan in plans
    )


def _explained(plan: LightPlan, chosen: LightPlan, wish: Wish) -> LightPlan:
    """The plan with why each cheaper engine lost. The pattern generator and the blink engine count as equals."""
    cheaper = [why for why in chosen.refusals if ENGINES.index(why.engine) < ENGINES.index(plan.engine)]
    if ENGINES.index(chosen.engine) < ENGINES.index(plan.engine):
        worse = f"it would be off by {chosen.error:.1f} points, against {plan.error:.1f}"
        reason = (
            worse
            if chosen.error > plan.error
            else f"the {plan.engine} engine serves the chip's lights better"
        )
        cheaper.append(Refusal(chosen.engine, reason))
    return replace(choose(replace(wish, engine=None), [plan]), refusals=tuple(cheaper))


def _fault(plan: LightPlan) -> float:
    return plan.error + plan.period_error / 10


def _rivals(plan: LightPlan, chosen: LightPlan, wish: Wish) -> bool:
    """Whether `plan` is as good as `chosen` in all but its error."""
    fixed = wish.engine or chosen.engine in (wish.running, "static", "paged", "stream")
    timely = plan.period_error < MAX_PERIOD_ERROR or plan.period_error <= chosen.period_error
    return timely and (plan.engine == chosen.engine or (not fixed and plan.engine in ("pattern", "blink")))


def _one_for_each_engine(plans: list[LightPlan], refusals: list[Refusal]) -> list[LightPlan | Refusal]:
    """Each engine's best plan or, failing that, the most telling of the reasons against it."""
    best: dict[EngineName, LightPlan | Refusal] = {}
    for plan in sorted(plans, key=lambda plan: (plan.period_error >= MAX_PERIOD_ERROR, plan.error)):
        best.setdefault(plan.engine, plan)
    for refusal in sorted(refusals, key=lambda refusal: refusal.reason.startswith("RGB_SEL")):
        best.setdefault(refusal.engine, refusal)
    return list(best.values())
