"""Turns one chip's winning visible claims into a plan, without holding up the loop."""

import logging
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, TypeAlias

import anyio

from lumen.boundary.frames import is_users
from lumen.boundary.tracebacks import describe_with_line
from lumen.bus.pace import Pace
from lumen.chips import Chip, Wish
from lumen.chips.plan import EngineName
from lumen.effects import AudioSync, Program, Timeline
from lumen.engine.loop.waiting import Bell
from lumen.engine.output.arbiter import Arbiter
from lumen.engine.output.claims import Claim
from lumen.engine.output.compiling import CachedCompiler
from lumen.engine.output.cueing import cue_for
from lumen.engine.output.cues import Cue, CuedPlan
from lumen.engine.output.limits import Visible
from lumen.errors import InputError

if TYPE_CHECKING:
    from lumen.engine.output.flashing.cap import FlashCap

log = logging.getLogger("lumen")

SyncRole: TypeAlias = Callable[[Claim], Literal["lead", "follow"] | None]

_DARK = Timeline()
_LEAST_GAIN = 1e-6  # every light is on its lowest step by then
_GOOD = 1.0  # points of error
_REHEARSAL = 0.25  # seconds before a cue is due at which the plan that follows it is compiled
_ON_TIME = 0.03  # seconds by which that plan may be late, and still be used as it is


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
        self.cap: FlashCap | None = None  # on flashing
        self._next_cap: FlashCap | None = None  # no plan is made under two
        self._chip = chip
        self._wired = not is_users(type(chip)) and bool(chip.sync_line())  # it keeps in step with other chips
        self._pace = pace
        self._arbiter = arbiter
        self._sync_role = sync_role
        self._planned = planned
        self._bell = Bell()
        self._seen = 0  # how many tracks the arbiter had been given when the last plan was begun

    def cap_flashes(self, per_second: int | None) -> None:
        """Hold each light to this many flashes in any second, or to no cap."""
        self._next_cap = None
        if per_second:
            from lumen.engine.output.flashing.cap import FlashCap

            self._next_cap = FlashCap(per_second, self._chip, self.compiler, self.replan, self._planned)
        self.replan()

    def replan(self, *, start_over: bool = False) -> None:
        """Look at the claims again. With `start_over`, assume that the chip has lost what it was showing."""
        self.busy = True
        self.starting_over |= start_over
        self._bell.ring()

    async def run(self) -> None:
        rehearsed = math.inf
        while True:
            due = self._due
            await self._bell.wait(due if due == rehearsed else due - _REHEARSAL)
            if self.busy or (due == rehearsed == self._due):
                await self._catch_up()
                rehearsed = math.inf
            elif due == self._due:
                await self._rehearse(rehearsed := due)

    @property
    def _due(self) -> float:
        return min((cue.due for cue in self.latest.cues.values()), default=math.inf)

    async def _catch_up(self) -> None:
        self.busy = True
        if any(self._arbiter.layers[light.name].just_gone for light in self._chip.lights):
            await (
                anyio.lowlevel.checkpoint()
            )  # a scene that was started meanwhile may cross-fade from those claims
        self._bell.rung, start_over, self.cap = False, self.starting_over, self._next_cap
        # If the chip's own clock asks for this plan, time it as it was rehearsed.
        due, now = self._due, anyio.current_time()
        await self._plan(
            CuedPlan() if start_over else self.latest, due if -1e-3 < now - due < _ON_TIME else now
        )
        if start_over:
            self.starting_over = False
        self.busy = self._bell.rung
        self._planned()

    async def _rehearse(self, t: float) -> None:
        """Put the plan for `t` into the cache. Compiled only then, it would come late, and its loops would jump."""
        with suppress(Exception):  # it is reported when the time comes
            shown = self._shown(t)
            cues = {name: await self._cue(visible, t, self.latest) for name, visible in shown.items()}
            await self.compiler.compile(self._wishes(cues, shown, self.latest))

    async def _plan(self, before: CuedPlan, t: float) -> None:
        for light in self._chip.lights:
            layers = self._arbiter.layers[light.name]
            layers.planned()
            if self.native_only:
                layers.end_fades()
        seen, shown = self._arbiter.tracks_made, self._shown(t)
        cues: dict[str, Cue] = {}
        for name, visible in shown.items():
            try:
                cues[name] = await self._cue(visible, t, before)
            except Exception as error:
                visible.top.fail(error)
        wishes = self._wishes(cues, shown, before)
        try:
            if before is not self.latest or cues != before.cues or not _same(wishes, before.wishes):
                after = await self._in_place(cues, shown, before, t)
                while self.cap and await self.cap.holds_back(after):
                    after = await self._in_place(dict(after.cues), shown, before, t)
                self._straighten_later(after)
                self.latest = after
            self._seen = seen
        except Exception as error:  # one effect that cannot be planned must not take the chip's other lights
            self._blame(error, cues.values(), before)

    async def _in_place(
        self, cues: dict[str, Cue], shown: dict[str, Visible], before: CuedPlan, t: float
    ) -> CuedPlan:
        """The plan for these cues, with a new cue for each light that it would send back to its beginning."""
        after = await self._compile(cues, self._wishes(cues, shown, before))
        if moved := [name for name in cues if _loses_its_place(name, before, after)]:
            t = max(t, anyio.current_time())
            cues = cues | {name: await self._new_cue(shown[name], t, cues[name]) for name in moved}
            after = await self._compile(cues, self._wishes(cues, shown, before))
        return after

    def _shown(self, t: float) -> dict[str, Visible]:
        """What each light shows from `t` on, in the order in which they are served."""
        every = (self._arbiter.visible(light.name, t) for light in self._chip.lights)
        ranked = sorted(filter(None, every), key=lambda visible: self._precedence(visible.top))
        return {visible.top.light.name: visible for visible in ranked}

    async def _cue(self, visible: Visible, t: float, before: CuedPlan) -> Cue:
        """The cue that the light has already, if that still holds, or else a new one."""
        cue = before.cues.get(visible.top.light.name)
        if (
            cue
            and cue.holds(visible.mix, t)
            and not (cue.by_the_clock if self.native_only else cue.stand_in)
            and cue.limited == (self.cap and self.cap.limited)
        ):
            return cue
        return await self._new_cue(visible, t, cue)

    async def _new_cue(self, visible: Visible, t: float, before: Cue | None) -> Cue:
        cue = await cue_for(visible, t, before, self._seen, asleep=self.native_only)
        if self.cap:
            await self.cap.judge(cue)
        return cue

    def _straighten_later(self, cued: CuedPlan) -> None:
        """Have a loop that is entered midway start afresh at its top, if it may get a better plan from there."""
        for name, cue in cued.cues.items():
            plan, forced = cued.plan.lights[name], _forced_engine(cue)
            good = plan.native and plan.error < _GOOD and forced in (None, plan.engine)
            if not good or isinstance(cue.claim.effect, Program) or self._wired:
                cue.good_for = min(cue.good_for, cue.top_in)

    def _wishes(self, cues: dict[str, Cue], shown: dict[str, Visible], before: CuedPlan) -> tuple[Wish, ...]:
        wishes, last = [], None
        for name, cue in cues.items():
            place = self._precedence(cue.claim)
            wishes.append(self._wish(cue, shown[name], before, tied=place == last))
            last = place
        wishes = self.cap.wishes(wishes, cues) if self.cap else wishes
        dark = [Wish(light, _DARK) for light in self._chip.lights if light.name in self.darken - cues.keys()]
        return *wishes, *dark

    def _precedence(self, claim: Claim) -> tuple[int, bool]:
        """By priority and never by age, so that what shows does not depend on the order of asking.

        Among equals a flash goes first: it is brief, and of little use with a part of its current.
        """
        return -claim.terms.priority, claim.light.outputs[0] not in self._chip.BURNING_OUTPUTS

    def _wish(self, cue: Cue, visible: Visible, before: CuedPlan, *, tied: bool) -> Wish:
        claim, name = cue.claim, cue.claim.light.name
        return Wish(
            claim.light,
            cue.effect if isinstance(cue.effect, Timeline | Program | AudioSync) else None,
            gain=max(visible.gain, _LEAST_GAIN),
            ceiling=visible.ceiling,
            tied=tied,
            tolerance=claim.terms.tolerance,
            engine=_forced_engine(cue),
            native_only=self.native_only,
            running=before.plan.lights[name].engine if before.cues.get(name) is cue else None,
            sync=self._sync_role(claim),
            byte_seconds=self._pace.byte_seconds,
        )

    async def _compile(self, cues: dict[str, Cue], asked: tuple[Wish, ...]) -> CuedPlan:
        """A forced engine that cannot be used gives way to the next best, unless a new claim could never use it."""
        wishes, notes = asked, {name: cue.note for name, cue in cues.items() if cue.note}
        while True:
            try:
                plan, timelines = await self.compiler.compile(wishes)
                break
            except InputError as refusal:
                if not (forced := [wish for wish in wishes if wish.engine]):
                    raise
                refused = next((wish for wish in forced if _names(refusal, wish.light.name)), forced[-1])
                if (claim := cues[refused.light.name].claim).terms.engine == refused.engine:
                    if claim.serial >= self._seen:
                        await self.compiler.require_engine(claim.light, claim.effect, claim.terms)
                    why = str(refusal).partition(": ")[2].rpartition("; use ")[0] or refusal
                    notes[refused.light.name] = f"the {refused.engine} engine was asked for, but {why}"
                wishes = tuple(replace(wish, engine=None) if wish is refused else wish for wish in wishes)
        for cue, timeline in zip(cues.values(), timelines, strict=False):
            cue.timeline = timeline or cue.timeline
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


def _names(error: Exception, light: str) -> bool:
    """Whether this is a compiler's refusal for that light, which begins with the light's name."""
    return isinstance(error, InputError) and str(error).startswith(f"{light} ")


def _forced_engine(cue: Cue) -> EngineName | None:
    """An engine is forced for an effect, and so neither for a mix nor for the colour at which the effect rests."""
    forced, at_rest = (
        cue.claim.terms.engine,
        isinstance(cue.effect, Timeline) and cue.effect.steady is not None,
    )
    if cue.by_the_clock or (forced == "stream" and not at_rest):
        return "stream"
    return forced if cue.alone and (cue.effect is cue.claim.group.effect or not at_rest) else None


def _same(wishes: tuple[Wish, ...], others: tuple[Wish, ...]) -> bool:
    return len(wishes) == len(others) and all(
        replace(wish, running=other.running) == other for wish, other in zip(wishes, others, strict=True)
    )


def _loses_its_place(light: str, before: CuedPlan, after: CuedPlan) -> bool:
    """Whether the new plan would send an effect that is under way back to its beginning."""
    cue = after.cues[light]
    return bool(cue.turned or (cue.timeline and cue.timeline.intro)) and after.sends_back(light, before)
