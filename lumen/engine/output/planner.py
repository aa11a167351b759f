"""Turns one chip's winning claims into plans, without holding up the loop."""

import logging
from collections import OrderedDict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import anyio

from lumen.chips import Chip, Plan, Wish
from lumen.effects import Effect, Timeline
from lumen.engine.loop.virtual import off_the_loop
from lumen.engine.loop.waiting import Bell
from lumen.engine.output.arbiter import Arbiter
from lumen.engine.output.claims import Claim
from lumen.errors import InputError

log = logging.getLogger("lumen")

SyncRole: TypeAlias = Callable[[Claim], Literal["lead", "follow"] | None]

_CACHED_PLANS = 128
_FRESH = 0.5  # seconds for which an effect that has not been shown yet still starts from its beginning
_PATIENCE = 1.0  # seconds by which planning may put off an effect's end
_DARK = Timeline()


@dataclass(eq=False)
class Cue:
    """One stay of a claim on its light. While the cue lasts, the chip is not asked to start over."""

    claim: Claim
    source: Effect  # the claim's effect when the cue was made
    effect: Effect  # what is left of it
    skipped: float = 0.0  # the seconds that were cut off
    timeline: Timeline | None = None  # as planned for the light


@dataclass(frozen=True, eq=False)
class CuedPlan:
    """A plan, and the cue behind each of its lights."""

    plan: Plan = field(default_factory=Plan)
    cues: Mapping[str, Cue] = field(default_factory=dict)
    wishes: tuple[Wish, ...] = ()


class Planner:
    """Keeps `score` up to date, and calls `planned` whenever it has caught up."""

    def __init__(
        self, chip: Chip, arbiter: Arbiter, sync_role: SyncRole, planned: Callable[[], None]
    ) -> None:
        self.score = CuedPlan()
        self.busy = False
        self.native_only = False
        self.darken: set[str] = set()  # lights to put out even though no claim of this run lit them
        self._chip = chip
        self._arbiter = arbiter
        self._sync_role = sync_role
        self._planned = planned
        self._bell = Bell()
        self._cache: OrderedDict[tuple[Wish, ...], tuple[Plan, list[Timeline | None]]] = OrderedDict()
        self._start_over = False

    def replan(self, *, start_over: bool = False) -> None:
        """Look at the claims again. With `start_over`, assume that the chip has lost what it was showing."""
        self.busy = True
        self._start_over |= start_over
        self._bell.ring()

    @property
    def starting_over(self) -> bool:
        return self._start_over

    async def run(self) -> None:
        while True:
            await self._bell.wait()
            start_over = self._start_over
            await self._plan(CuedPlan() if start_over else self.score)
            if start_over:
                self._start_over = False
            self.busy = self._bell.rung
            self._planned()

    async def _plan(self, before: CuedPlan) -> None:
        winners = [claim for light in self._chip.lights if (claim := self._arbiter.winner(light.name))]
        winners.sort(key=self._arbiter.rank, reverse=True)
        cues = {claim.light.name: self._cue(claim, before) for claim in winners}
        wishes = {name: self._wish(cue, before) for name, cue in cues.items()}
        dark = [Wish(light, _DARK) for light in self._chip.lights if light.name in self.darken - cues.keys()]
        if before is self.score and cues == before.cues and _same((*wishes.values(), *dark), before.wishes):
            return
        try:
            score = await self._score(cues, (*wishes.values(), *dark))
            if moved := [name for name, cue in cues.items() if _loses_its_place(cue, before, score)]:
                cues |= {name: self._cue(cues[name].claim, CuedPlan()) for name in moved}
                wishes |= {name: self._wish(cues[name], before) for name in moved}
                score = await self._score(cues, (*wishes.values(), *dark))
            self.score = score
        except Exception as error:  # one effect that cannot be planned must not take the chip's other lights
            self._blame(error, cues, before)

    def _cue(self, claim: Claim, before: CuedPlan) -> Cue:
        cue = before.cues.get(claim.light.name)
        if cue and cue.claim is claim and cue.source is claim.effect:
            return cue
        now, timeline = anyio.current_time(), claim.timeline
        elapsed = now - claim.started
        if not claim.shown and elapsed < _FRESH:
            claim.time_from(claim.started + _PATIENCE)
            return Cue(claim, claim.effect, claim.effect)
        claim.shown = True
        if timeline is None or not timeline.intro:
            return Cue(claim, claim.effect, claim.effect)
        # Only the intro is cut short. A loop starts from its top, which keeps its plan in the cache.
        skipped = min(elapsed, timeline.intro.duration)
        return Cue(claim, claim.effect, timeline.after(skipped), skipped)

    def _wish(self, cue: Cue, before: CuedPlan) -> Wish:
        claim, name = cue.claim, cue.claim.light.name
        return Wish.of(
            claim.light,
            cue.effect,
            gain=self._arbiter.gain(claim),
            tolerance=claim.terms.tolerance,
            engine=claim.terms.engine if cue.effect is claim.showing.effect or not _at_rest(cue) else None,
            native_only=self.native_only,
            running=before.plan.lights[name].engine if before.cues.get(name) is cue else None,
            sync=self._sync_role(claim),
        )

    async def _score(self, cues: dict[str, Cue], wishes: tuple[Wish, ...]) -> CuedPlan:
        def compile_wishes() -> tuple[Plan, list[Timeline | None]]:
            return self._chip.compile(wishes), [wish.timeline for wish in wishes]

        if (found := self._cache.get(wishes)) is None:
            found = await off_the_loop(compile_wishes) if wishes else compile_wishes()
            self._cache[wishes] = found
            if len(self._cache) > _CACHED_PLANS:
                self._cache.popitem(last=False)
        self._cache.move_to_end(wishes)
        plan, timelines = found
        for cue, timeline in zip(cues.values(), timelines, strict=False):
            cue.timeline = timeline
        return CuedPlan(plan, cues, wishes)

    def _blame(self, error: Exception, cues: dict[str, Cue], before: CuedPlan) -> None:
        """Fail the likeliest claim: a new one, and one that forces an engine. Its release plans the rest again."""

        def suspicion(cue: Cue) -> tuple[bool, bool, bool]:
            forces = isinstance(error, InputError) and cue.claim.terms.engine is not None
            return forces, str(error).startswith(f"{cue.claim.light.name} "), cue not in before.cues.values()

        if cues:
            max(cues.values(), key=suspicion).claim.fail(error)
        else:
            log.error("%s cannot be planned", self._chip, exc_info=error)


def _at_rest(cue: Cue) -> bool:
    return isinstance(cue.effect, Timeline) and cue.effect.steady is not None


def _same(wishes: tuple[Wish, ...], others: tuple[Wish, ...]) -> bool:
    return len(wishes) == len(others) and all(
        replace(wish, running=other.running) == other for wish, other in zip(wishes, others, strict=True)
    )


def _loses_its_place(cue: Cue, before: CuedPlan, after: CuedPlan) -> bool:
    """Whether the new plan would send an effect that is under way back to its beginning."""
    name, timeline = cue.claim.light.name, cue.timeline
    if before.cues.get(name) is not cue or not (timeline and timeline.intro):
        return False
    old, new = before.plan.lights[name], after.plan.lights[name]
    return new.engine not in ("static", "stream") and (new.engine, new.motion) != (old.engine, old.motion)
