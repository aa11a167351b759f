"""Plans the lights on RGB1 and RGB2 together, the highest priority first. Equals are tried both ways round."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from lumen.chips.caches import cached
from lumen.chips.lp3952.drafts import Draft, best_draft
from lumen.chips.lp3952.mixer import sways
from lumen.chips.lp3952.setup import Setup
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.lp3952.still import steady_alone, steady_together
from lumen.chips.plan import LightPlan, Wish, tiers
from lumen.effects import Timeline

_NOTICEABLE = 0.5  # points
_GLARING = 12.0  # points that a light may lose before its neighbour's pattern starts over for its sake


def share(chip: LP3952Spec, wishes: Sequence[Wish]) -> tuple[dict[str, LightPlan], Setup]:
    """A plan for each of the wishes, which are all on RGB outputs, and the setup that carries them out."""
    if len(wishes) <= 1:
        draft = _alone(chip, wishes[0]) if wishes else Draft(Setup())
        return {wish.light.name: draft.plans[0] for wish in wishes}, draft.setup
    if not any(wish.timeline and wish.timeline.intro for wish in wishes):
        # No effect has a place to lose, so which light came first must leave no trace.
        wishes = [replace(wish, running=None) for wish in wishes]
    ranks = [sorted(tier, key=lambda wish: wish.light.outputs) for tier in tiers(wishes)]
    order = [wish for tier in ranks for wish in tier]
    if all(wish.timeline and wish.timeline.steady is not None for wish in wishes):
        draft = Draft(*steady_together(chip, ranks))
    else:
        order, draft = _in_better_order(chip, order, ranks)
    plans = {
        wish.light.name: plan.noting(*_losses(wish, plan, _alone(chip, wish).plans[0], ranks, draft.setup))
        for wish, plan in zip(order, draft.plans, strict=True)
    }
    return _with_restarts(chip, order[0], plans, draft.setup), draft.setup


def _with_restarts(
    chip: LP3952Spec, first: Wish, plans: dict[str, LightPlan], setup: Setup
) -> dict[str, LightPlan]:
    """The light that goes first was measured alone, but a streamed neighbour restarts the generator under it."""
    if len(setup.held) != 2 or not all(isinstance(held.effect, Timeline) for held in setup.held):
        return plans
    own, other = setup.held
    if own.name != first.light.name or own.sinks[0].even or other.codes is not None:
        return plans
    from lumen.chips.lp3952.contention import restart_error
    from lumen.chips.lp3952.restarts import dark_seconds

    plan, added = plans[first.light.name], restart_error(setup, dark_seconds(chip, first))
    return plans | {first.light.name: replace(plan, error=plan.error + added)}


def _in_better_order(
    chip: LP3952Spec, order: list[Wish], ranks: list[list[Wish]]
) -> tuple[list[Wish], Draft]:
    draft = _together(chip, order)
    if len(ranks) == len(order) or _loss(chip, order, draft) <= _NOTICEABLE:
        return order, draft
    other = [wish for tier in ranks for wish in reversed(tier)]

    def losses(tried: tuple[list[Wish], Draft]) -> list[float]:
        return _losses_by_tier(*tried, ranks)

    best = min((order, draft), (other, _together(chip, other)), key=losses)
    # While the host streams one light, the other's generator saves it nothing.
    streams = any(plan.engine == "stream" for plan in best[1].plans)
    if streams and _loss(chip, *best) > min(wish.tolerance for wish in order):
        from lumen.chips.lp3952.evenly import even_drafts, may_share_evenly  # loads numpy

        if may_share_evenly(order):
            solos = [_alone(chip, wish).plans[0] for wish in order]
            return min(best, *((order, each) for each in even_drafts(chip, order, solos)), key=losses)
    return best


@cached(64)
def _alone(chip: LP3952Spec, wish: Wish) -> Draft:
    if wish.timeline and (color := wish.timeline.steady) is not None:
        plan, setup, *_ = steady_alone(chip, wish, color)
        return Draft(setup, (plan,), (False,), (plan.error,))
    return best_draft(chip, [wish], [None])


def _together(chip: LP3952Spec, wishes: Sequence[Wish]) -> Draft:
    """If a pattern's spare lanes serve a later light badly, they are set for it, at the price of a restart."""
    solos = [_alone(chip, wish).plans[0] for wish in wishes]
    draft = best_draft(chip, wishes, solos)
    if draft.setup.pattern and _loss(chip, wishes, draft) > _GLARING:
        bespoke = best_draft(chip, wishes, solos, bespoke=True)
        if _loss(chip, wishes, bespoke) < _loss(chip, wishes, draft) - _GLARING / 2:
            draft = bespoke
    if any(wish.exact for wish in wishes) and sways(draft.setup):
        return best_draft(chip, wishes, solos, apart=True)
    return draft


def _loss(chip: LP3952Spec, wishes: Sequence[Wish], draft: Draft) -> float:
    """The points that the lights lose in all, against what each would have alone."""
    return sum(draft.faults) - sum(_alone(chip, wish).faults[0] for wish in wishes)


def _losses_by_tier(order: Sequence[Wish], draft: Draft, ranks: list[list[Wish]]) -> list[float]:
    """For each priority, its lights' faults. Running otherwise than alone counts too, since that takes a restart."""
    costs = {
        wish.light.name: fault + forgone * wish.tolerance / 2
        for wish, fault, forgone in zip(order, draft.faults, draft.forgone, strict=True)
    }
    return [round(sum(costs[wish.light.name] for wish in tier), 6) for tier in ranks]


def _losses(
    wish: Wish, plan: LightPlan, solo: LightPlan, ranks: list[list[Wish]], setup: Setup
) -> Iterable[str]:
    """What a light gave up, and why."""
    name, rank = wish.light.name, next(place for place, tier in enumerate(ranks) if wish in tier)
    if plan.engine != solo.engine or plan.error > solo.error + _NOTICEABLE:
        above = [other.light.name for tier in ranks[:rank] for other in tier]
        others = [other.light.name for tier in ranks for other in tier if other is not wish]
        cause = (
            f"priority goes to {' and '.join(above)}"
            if above
            else f"this leaves more to {' and '.join(others)}"
        )
        yield (
            f"gave up {solo.engine} at {solo.error:.1f} points for {plan.engine} at {plan.error:.1f}: "
            f"RGB1 and RGB2 share one pattern generator, and {cause}"
        )
    if setup.pattern and plan.motion == setup.pattern and name != setup.owner:
        yield f"runs in step with the pattern of {setup.owner}, at currents of its own"
