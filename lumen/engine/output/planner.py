"""Turns one chip's winning claims into a plan, without holding up the loop."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Literal, TypeAlias

from lumen.boundary.tracebacks import describe_with_line
from lumen.bus.pace import Pace
from lumen.chips import Chip, Wish
from lumen.effects import Timeline
from lumen.engine.loop.waiting import Bell
from lumen.engine.output.arbiter import Arbiter
from lumen.engine.output.claims import Claim
from lumen.engine.output.compiling import CachedCompiler
from lumen.engine.output.cues import Cue, CuedPlan, cue_for
from lumen.errors import InputError

log = logging.getLogger("lumen")

SyncRole: TypeAlias = Callable[[Claim], Literal["lead", "follow"] | None]

_DARK = Timeline()
_LEAST_GAIN = 1e-6  # every light is on its lowest step by then


class Planner:
    """Keeps `latest` up to date, and calls `planned` whenever it has caught up."""

    def __init__(
        self, chip: Chip, pace: Pace, arbiter: Arbiter, sync_role: SyncRole, planned: Callable[[], None]
    ) -> None:
        self.latest = CuedPlan()
        self.compiler = CachedCompiler(chip)
        self.busy = False
        self.native_only = False
        self.starting_over = False
        self.darken: set[str] = set()  # lights to put out even though no claim of this run lit them
        self._chip = chip
        self._pace = pace
        self._arbiter = arbiter
        self._sync_role = sync_role
        self._planned = planned
        self._bell = Bell()
        self._seen = 0  # how many claims the arbiter had been given when the last plan was begun

    def replan(self, *, start_over: bool = False) -> None:
        """Look at the claims again. With `start_over`, assume that the chip has lost what it was showing."""
        self.busy = True
        self.starting_over |= start_over
        self._bell.ring()

    async def run(self) -> None:
        while True:
            await self._bell.wait()
            start_over = self.starting_over
            await self._plan(CuedPlan() if start_over else self.latest)
            if start_over:
                self.starting_over = False
            self.busy = self._bell.rung
            self._planned()

    async def _plan(self, before: CuedPlan) -> None:
        arbiter, seen = self._arbiter, self._arbiter.claims_made
        winners = [claim for light in self._chip.lights if (claim := arbiter.winner(light.name))]
        winners.sort(key=self._precedence)
        new = [claim for claim in winners if arbiter.rank(claim)[1] >= self._seen]
        cues: dict[str, Cue] = {}
        for claim in winners:
            try:
                cues[claim.light.name] = _cue_in(before, claim) or await cue_for(claim)
            except Exception as error:
                claim.fail(error)
        wishes = self._wishes(cues, before)
        try:
            if before is not self.latest or cues != before.cues or not _same(wishes, before.wishes):
                after = await self._compile(cues, wishes, new)
                if moved := [name for name, cue in cues.items() if _loses_its_place(cue, before, after)]:
                    cues = cues | {name: await cue_for(cues[name].claim) for name in moved}
                    after = await self._compile(cues, self._wishes(cues, before), new)
                self.latest = after
            self._seen = seen
        except Exception as error:  # one effect that cannot be planned must not take the chip's other lights
            self._blame(error, cues.values(), before)

    def _wishes(self, cues: dict[str, Cue], before: CuedPlan) -> tuple[Wish, ...]:
        dark = [Wish(light, _DARK) for light in self._chip.lights if light.name in self.darken - cues.keys()]
        places = [self._precedence(cue.claim) for cue in cues.values()]
        ties = (index > 0 and place == places[index - 1] for index, place in enumerate(places))
        return (
            *(self._wish(cue, before, tied) for cue, tied in zip(cues.values(), ties, strict=True)),
            *dark,
        )

    def _precedence(self, claim: Claim) -> tuple[int, bool]:
        """By priority and never by age, so that what shows does not depend on the order of asking.

        Among equals a flash goes first: it is brief, and of little use with a part of its current.
        """
        return -claim.terms.priority, claim.light.outputs[0] not in self._chip.BURNING_OUTPUTS

    def _wish(self, cue: Cue, before: CuedPlan, tied: bool) -> Wish:
        claim, name, gain = cue.claim, cue.claim.light.name, self._arbiter.gain(cue.claim)
        return Wish.of(
            claim.light,
            cue.effect,
            # A limit may have put it out while a cue was being cut. Then another plan follows at once.
            gain=max(gain, _LEAST_GAIN),
            ceiling=self._arbiter.ceiling(claim) if gain else 0.0,
            tied=tied,
            tolerance=claim.terms.tolerance,
            engine=claim.terms.engine if cue.effect is claim.group.effect or not _at_rest(cue) else None,
            native_only=self.native_only,
            running=before.plan.lights[name].engine if before.cues.get(name) is cue else None,
            sync=self._sync_role(claim),
            byte_seconds=self._pace.byte_seconds,
        )

    async def _compile(self, cues: dict[str, Cue], asked: tuple[Wish, ...], new: list[Claim]) -> CuedPlan:
        """A forced engine that cannot be used gives way to the next best, unless a `new` claim could never use it."""
        wishes, notes = asked, dict[str, str]()
        while True:
            try:
                plan, timelines = await self.compiler.compile(wishes)
                break
            except InputError as refusal:
                if not (forced := [wish for wish in wishes if wish.engine]):
                    raise
                refused = next((wish for wish in forced if _names(refusal, wish.light.name)), forced[-1])
                if (claim := cues[refused.light.name].claim) in new:
                    await self.compiler.require_engine(claim.light, claim.effect, claim.terms)
                why = str(refusal).partition(": ")[2].rpartition("; use ")[0] or refusal
                notes[refused.light.name] = f"the {refused.engine} engine was asked for, but {why}"
                wishes = tuple(replace(wish, engine=None) if wish is refused else wish for wish in wishes)
        for cue, timeline in zip(cues.values(), timelines, strict=False):
            cue.timeline = timeline
        if notes:
            noted = {name: plan.lights[name].noting(note) for name, note in notes.items()}
            plan = replace(plan, lights={**plan.lights, **noted})
        return CuedPlan(plan, cues, asked)

    def _blame(self, error: Exception, cues: Iterable[Cue], before: CuedPlan) -> None:
        """Fail the likeliest claim: one that the error names, or else a new one. Its release plans the rest again."""

        def suspicion(cue: Cue) -> tuple[bool, bool]:
            return _names(error, cue.claim.light.name), cue not in before.cues.values()

        if suspect := max(cues, key=suspicion, default=None):
            suspect.claim.fail(error)
        else:
            log.error("%s cannot be planned: %s", self._chip.name, describe_with_line(error))
            self.latest = CuedPlan()  # an empty plan still puts its lights out


def _cue_in(before: CuedPlan, claim: Claim) -> Cue | None:
    """The cue that the claim has already, if that still holds."""
    cue = before.cues.get(claim.light.name)
    return cue if cue and cue.claim is claim and cue.source is claim.effect else None


def _names(error: Exception, light: str) -> bool:
    """Whether this is a compiler's refusal for that light, which begins with the light's name."""
    return isinstance(error, InputError) and str(error).startswith(f"{light} ")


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
