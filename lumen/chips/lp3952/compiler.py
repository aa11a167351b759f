"""Plans the lights on RGB1 and RGB2 together.

Every pairing and curve starts a draft. Light by light, the highest priority first, only those drafts go on in
which the light is served as well as in any, within its tolerance. So a light gives up nothing that matters to it,
and what it does not need is left for the next. Lights of one priority are tried both ways round.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from lumen.chips.caches import cached
from lumen.chips.lp3952.allocation import Option
from lumen.chips.lp3952.mixer import intensities_for
from lumen.chips.lp3952.options import options, paged_options, steady_alone
from lumen.chips.lp3952.setup import Setup
from lumen.chips.lp3952.sinks import sinks_of
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import ENGINES, MAX_PERIOD_ERROR, EngineName, LightPlan, Refusal, Wish, choose, tiers
from lumen.effects import AudioSync
from lumen.effects.color import WHITE

_MAX_DRAFTS = 24
_NOTICEABLE = 0.5  # points
_GLARING = 12.0  # points that a light may lose before its neighbour's pattern starts over for its sake
_DARK = 1e9  # as a fault: worse than any light


class _Draft(NamedTuple):
    setup: Setup
    plans: tuple[LightPlan, ...] = ()
    forgone: tuple[bool, ...] = ()  # for each light, whether it runs otherwise than it would alone
    faults: tuple[float, ...] = ()  # and how badly it is served


def share(chip: LP3952Spec, wishes: Sequence[Wish]) -> tuple[dict[str, LightPlan], Setup]:
    """A plan for each of the wishes, which are all on RGB outputs, and the setup that carries them out."""
    if len(wishes) <= 1:
        draft = _alone(chip, wishes[0]) if wishes else _Draft(Setup())
        return {wish.light.name: draft.plans[0] for wish in wishes}, draft.setup
    if not any(wish.timeline and wish.timeline.intro for wish in wishes):
        # No effect has a place to lose, so which light came first must leave no trace.
        wishes = [replace(wish, running=None) for wish in wishes]
    ranks = [sorted(tier, key=lambda wish: wish.light.outputs) for tier in tiers(wishes)]
    order = [wish for tier in ranks for wish in tier]
    draft = _together(chip, order)
    if len(ranks) < len(wishes) and _loss(chip, order, draft) > _NOTICEABLE:
        other = [wish for tier in ranks for wish in reversed(tier)]
        order, draft = min(
            (order, draft),
            (other, _together(chip, other)),
            key=lambda tried: _losses_by_tier(tried[0], tried[1], ranks),
        )
    names = [wish.light.name for wish in order]
    plans = {
        name: plan.noting(*_losses(name, plan, _alone(chip, wish).plans[0], names, draft.setup))
        for name, wish, plan in zip(names, order, draft.plans, strict=True)
    }
    return plans, draft.setup


@cached(64)
def _alone(chip: LP3952Spec, wish: Wish) -> _Draft:
    if wish.timeline and (color := wish.timeline.steady) is not None:
        plan, setup, *_ = steady_alone(chip, wish, color)
        return _Draft(setup, (plan,), (False,), (plan.error,))
    return _best(chip, [wish], [None])


def _together(chip: LP3952Spec, wishes: Sequence[Wish]) -> _Draft:
    """If a pattern's spare lanes serve a later light badly, they are set for it, at the price of a restart."""
    solos = [_alone(chip, wish).plans[0] for wish in wishes]
    draft = _best(chip, wishes, solos)
    if draft.setup.pattern and _loss(chip, wishes, draft) > _GLARING:
        bespoke = _best(chip, wishes, solos, bespoke=True)
        if _loss(chip, wishes, bespoke) < _loss(chip, wishes, draft) - _GLARING / 2:
            return bespoke
    return draft


def _loss(chip: LP3952Spec, wishes: Sequence[Wish], draft: _Draft) -> float:
    """The points that the lights lose in all, against what each would have alone."""
    return sum(draft.faults) - sum(_alone(chip, wish).faults[0] for wish in wishes)


def _losses_by_tier(order: Sequence[Wish], draft: _Draft, ranks: list[list[Wish]]) -> list[float]:
    """For each priority, its lights' faults. Running otherwise than alone counts too, since that takes a restart."""
    costs = {
        wish.light.name: fault + forgone * wish.tolerance / 2
        for wish, fault, forgone in zip(order, draft.faults, draft.forgone, strict=True)
    }
    return [round(sum(costs[wish.light.name] for wish in tier), 6) for tier in ranks]


def _best(
    chip: LP3952Spec, wishes: Sequence[Wish], solos: Sequence[LightPlan | None], *, bespoke: bool = False
) -> _Draft:
    peaks = [
        (sink, level)
        for wish in (wishes[1:] if bespoke else ())
        for sink, level in zip(
            sinks_of(chip, wish), wish.timeline.peak if wish.timeline else WHITE, strict=False
        )
    ]
    drafts = [
        _Draft(Setup(pairing, log, spares=intensities_for(log, peaks)))
        for pairing in _pairings(chip, wishes)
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


def _rank(draft: _Draft) -> tuple[object, ...]:
    # A light that runs as it would alone need not start over when its neighbour comes or goes.
    return draft.forgone, round(sum(fault / 2**place for place, fault in enumerate(draft.faults)), 6)


def _extended(chip: LP3952Spec, drafts: list[_Draft], wish: Wish, solo: LightPlan | None) -> Iterable[_Draft]:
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
            yield _Draft(
                setup, (*draft.plans, _explained(plan, chosen, wish)), (*draft.forgone, differs), faults
            )


def _is_usable(plan: LightPlan, wish: Wish) -> bool:
    """Whether the plan is one that the wish could take in place of darkness."""
    return plan.period_error < 100 if wish.native_only else wish.engine in (None, plan.engine)


def _paging_could_win(wish: Wish, plans: list[LightPlan]) -> bool:
    if wish.native_only or wish.engine:
        return wish.engine == "paged" and not wish.native_only
    return not any(
        plan.native and plan.period_error < MAX_PERIOD_ERROR and plan.error <= wish.tolerance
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


def _losses(name: str, plan: LightPlan, solo: LightPlan, names: list[str], setup: Setup) -> Iterable[str]:
    """What a light gave up, and why."""
    ahead, behind = names[: names.index(name)], names[names.index(name) + 1 :]
    if plan.engine != solo.engine or plan.error > solo.error + _NOTICEABLE:
        cause = (
            f"{' and '.join(ahead)} came first" if ahead else f"this leaves more to {' and '.join(behind)}"
        )
        yield (
            f"gave up {solo.engine} at {solo.error:.1f} points for {plan.engine} at {plan.error:.1f}: "
            f"RGB1 and RGB2 share one pattern generator, and {cause}"
        )
    if setup.pattern and plan.motion == setup.pattern and name != setup.owner:
        yield f"runs in step with the pattern of {setup.owner}, at currents of its own"
