"""Plans the lights on RGB1 and RGB2 together.

Every pairing and curve starts a draft. Light by light, the highest priority first, only those drafts go on in
which the light is served as well as in any, within its tolerance. So a light gives up nothing that matters to it,
and what it does not need is left for the next.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from lumen.chips.caches import cached
from lumen.chips.lp3952.allocation import Option
from lumen.chips.lp3952.options import options, paged_options
from lumen.chips.lp3952.setup import Setup
from lumen.chips.lp3952.spec import LP3952Spec
from lumen.chips.plan import ENGINES, MAX_PERIOD_ERROR, EngineName, LightPlan, Refusal, Wish, choose
from lumen.effects import AudioSync

_MAX_DRAFTS = 24
_NOTICEABLE = 0.5  # points


class _Draft(NamedTuple):
    setup: Setup
    plans: tuple[LightPlan, ...] = ()
    forgone: tuple[bool, ...] = ()  # for each light, whether it runs otherwise than it would alone


def share(chip: LP3952Spec, wishes: Sequence[Wish]) -> tuple[dict[str, LightPlan], Setup]:
    """A plan for each of the wishes, which are all on RGB outputs, and the setup that carries them out."""
    if len(wishes) <= 1:
        draft = _alone(chip, wishes[0]) if wishes else _Draft(Setup())
        return {wish.light.name: draft.plans[0] for wish in wishes}, draft.setup
    solos = [_alone(chip, wish).plans[0] for wish in wishes]
    draft = _best(chip, wishes, solos)
    names = [wish.light.name for wish in wishes]
    plans = {
        name: plan.noting(*_losses(name, plan, solo, names, draft.setup))
        for name, plan, solo in zip(names, draft.plans, solos, strict=True)
    }
    return plans, draft.setup


@cached(64)
def _alone(chip: LP3952Spec, wish: Wish) -> _Draft:
    return _best(chip, [wish], [None])


def _best(chip: LP3952Spec, wishes: Sequence[Wish], solos: Sequence[LightPlan | None]) -> _Draft:
    drafts = [_Draft(Setup(pairing, log)) for pairing in _pairings(chip, wishes) for log in (1, 0)]
    for wish, solo in zip(wishes, solos, strict=True):
        drafts = sorted(_extended(chip, drafts, wish, solo), key=_rank)[:_MAX_DRAFTS]
    return drafts[0]


def _pairings(chip: LP3952Spec, wishes: Sequence[Wish]) -> list[int | None]:
    banks = {sink.output // 3 for wish in wishes for sink in chip.sinks(wish)}
    audio = chip.ase == "audio" and any(isinstance(wish.effect, AudioSync) for wish in wishes)
    useful = {0b01: 0 in banks, 0b00: True, None: len(banks) == 2, 0b10: audio, 0b11: audio}
    return [pairing for pairing, wanted in useful.items() if wanted]


def _rank(draft: _Draft) -> tuple[object, ...]:
    # A light that runs as it would alone need not start over when its neighbour comes or goes.
    return draft.forgone, round(sum(_fault(plan) / 2**place for place, plan in enumerate(draft.plans)), 6)


def _extended(chip: LP3952Spec, drafts: list[_Draft], wish: Wish, solo: LightPlan | None) -> Iterable[_Draft]:
    """The drafts in which this light, too, is served well."""
    found = [(draft, option) for draft in drafts for option in options(chip, draft.setup, wish)]
    if _paging_could_win(wish, [option.plan for _, option in found if isinstance(option, Option)]):
        found += [(draft, option) for draft in drafts for option in paged_options(chip, draft.setup, wish)]
    offers = [(draft, option) for draft, option in found if isinstance(option, Option)]
    if any(not option.makeshift and option.plan.engine != "static" for _, option in offers):
        offers = [(draft, option) for draft, option in offers if not option.makeshift]
    plans = [option.plan for _, option in offers]
    chosen = choose(wish, _one_for_each_engine(plans, [why for _, why in found if isinstance(why, Refusal)]))
    rivals = [plan for plan in plans if _rivals(plan, chosen, wish)]
    # The tolerance counts from the best of all engines, and may have been used up in passing over the host.
    least = min(plan.error for plan in plans if plan.period_error < MAX_PERIOD_ERROR or plan in rivals)
    worst = max(least + wish.tolerance, chosen.error)
    best = min((plan for plan in rivals if plan.error <= worst), key=_fault)
    for draft, (plan, setup, _) in offers:
        if plan.error <= worst and _rivals(plan, chosen, wish):
            differs = (plan.engine, plan.motion) != ((solo or best).engine, (solo or best).motion)
            yield _Draft(setup, (*draft.plans, _explained(plan, chosen, wish)), (*draft.forgone, differs))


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
