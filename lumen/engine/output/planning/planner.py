"""Turns what one chip's lights should show into a plan, without holding up the loop."""

import logging
import math
from collections.abc import Callable
from contextlib import closing, suppress
from typing import TYPE_CHECKING

import anyio

from lumen.boundary.tracebacks import describe_with_line
from lumen.bus.pace import Pace
from lumen.chips import Chip, LightPlan, Wish
from lumen.effects import Program, Timeline
from lumen.effects.mixes import CrossFade
from lumen.engine.inputs.pulse import Count, Pulse
from lumen.engine.loop.waiting import Bell
from lumen.engine.output.compiling import CachedCompiler
from lumen.engine.output.mixing.arbiter import Arbiter
from lumen.engine.output.mixing.cueing import cue_for
from lumen.engine.output.mixing.cues import Cue, CuedPlan
from lumen.engine.output.mixing.limits import Visible
from lumen.engine.output.mixing.musical_cues import (
    draft_passage,
    musical_cue,
    note_rehearsed,
    phrasing_of,
    played_again,
)
from lumen.engine.output.planning.following import Following
from lumen.engine.output.planning.refusals import compile_cues, to_blame
from lumen.engine.output.planning.sync import restart_time
from lumen.engine.output.planning.wishes import SyncRole, Wishes, forced_engine, same_wishes

if TYPE_CHECKING:
    from lumen.engine.output.flashing.cap import FlashCap

log = logging.getLogger("lumen")

_DARK = Timeline()
_GOOD, _SMOOTH = 1.0, 0.5  # points of error
_REHEARSAL = 0.25  # seconds before a cue is due at which the plan that follows it is compiled
_ON_TIME = 0.03  # seconds by which that plan may be late, and still be used as it is


class Planner:
    """Keeps `latest` up to date, and calls `planned` whenever it has caught up."""

    def __init__(
        self,
        chip: Chip,
        pace: Pace,
        arbiter: Arbiter,
        pulse: Pulse,
        sync_role: SyncRole,
        planned: Callable[[], None],
        *,
        wired: bool,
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
        self._wired = wired  # a wire keeps it in step with other chips
        self._asking = Wishes(chip, pace, sync_role)
        self._arbiter = arbiter
        self._planned = planned
        self._bell = Bell()
        self._following = Following(pulse, self._follow_beat, self._bell.ring)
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
        with closing(self._following):
            while True:
                due = self._due
                await self._bell.wait(due if due == rehearsed else due - _REHEARSAL)
                if not self.busy and (beat := self._following.beat_to_rehearse()):
                    await self._rehearse_passages(beat)
                elif self.busy or (due == rehearsed == self._due):
                    await self._catch_up()
                    rehearsed = math.inf
                elif due == self._due:
                    await self._rehearse(rehearsed := due)

    @property
    def _due(self) -> float:
        return min((cue.due for cue in self.latest.cues.values()), default=math.inf)

    @property
    def _beat(self) -> Count | None:
        return None if self.native_only else self._following.pulse.now()

    def _follow_beat(self, beat: Count | None) -> None:
        """A cue does not hold on this beat. Most often its passage just comes again, and so does the whole plan."""
        latest = self.latest
        cues = {name: again for name, cue in latest.cues.items() if (again := played_again(cue, beat))}
        if self.busy or len(cues) < len(latest.cues):
            self.replan()
        else:
            self.latest = CuedPlan(latest.plan, cues, latest.wishes)
            self._following.follow(cues.values())
            self._planned()

    async def _catch_up(self) -> None:
        self.busy = True
        first = not self._seen and self._arbiter.tracks_made
        if first or any(self._arbiter.layers[light.name].just_gone for light in self._chip.lights):
            # What was started in the same turn of the loop has yet to run. A plugin may mute or limit an engine's
            # first claims, such as kept effects, and a scene may cross-fade from claims that have just gone.
            await anyio.lowlevel.checkpoint()
        self._bell.rung, start_over, self.cap = False, self.starting_over, self._next_cap
        due, now = self._due, anyio.current_time()
        as_rehearsed = -1e-3 < now - due < _ON_TIME
        await self._plan(CuedPlan() if start_over else self.latest, due if as_rehearsed else now)
        if start_over:
            self.starting_over = False
        self.busy = self._bell.rung
        self._following.follow(() if self.native_only else self.latest.cues.values())
        self._planned()

    async def _rehearse(self, t: float) -> None:
        """Put the plan for `t` into the cache. Compiled only then, it would come late, and its loops would jump."""
        with suppress(Exception):  # it is reported when the time comes
            shown = self._shown(t)
            cues = {name: await self._cue(visible, t, self.latest) for name, visible in shown.items()}
            await self.compiler.compile(self._wishes(cues, shown, self.latest))

    async def _rehearse_passages(self, beat: Count) -> None:
        """Compile the passages that may begin on this beat, and note whether the chip can play them."""
        latest, shown = self.latest, self._shown(anyio.current_time())
        cues = {name: latest.cues[name] for name in shown if name in latest.cues}
        drafts = {name: draft for name, cue in cues.items() if (draft := await draft_passage(cue, beat))}
        engines: dict[str, str] = {}
        with suppress(Exception):  # then the lights go on being streamed
            plan = (await self._compile(cues | drafts, shown, latest)).plan if drafts else latest.plan
            engines = {name: light.engine for name, light in plan.lights.items()}
        for name, draft in drafts.items():
            note_rehearsed(draft, fit=engines.get(name, "stream") != "stream")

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
        try:
            same_cues = before is self.latest and cues == before.cues
            if not (same_cues and same_wishes(self._wishes(cues, shown, before), before.wishes)):
                after = await self._in_place(cues, shown, before, t)
                while self.cap and await self.cap.holds_back(after):
                    after = await self._in_place(dict(after.cues), shown, before, t)
                self._straighten_later(after)
                self.latest = after
            self._keep_in_step(t)
            self._seen = seen
        except Exception as error:  # one effect that cannot be planned must not take the chip's other lights
            if claim := to_blame(error, cues.values(), before):
                claim.fail(error)  # its release plans the rest again
            else:
                log.error("%s cannot be planned: %s", self._chip.name, describe_with_line(error))
                self.latest = CuedPlan()  # an empty plan still puts its lights out

    async def _in_place(
        self, cues: dict[str, Cue], shown: dict[str, Visible], before: CuedPlan, t: float
    ) -> CuedPlan:
        """The plan for these cues, with a new cue for each light that it would send back to its beginning."""
        after = await self._compile(cues, shown, before)
        if rough := [cue for name, cue in cues.items() if _fades_roughly(cue, after.plan.lights[name])]:
            for cue in rough:
                cue.by_the_clock = True
            after = await self._compile(cues, shown, before)
        if moved := [name for name in cues if _loses_its_place(name, before, after)]:
            t = max(t, anyio.current_time())
            cues = cues | {name: await self._new_cue(shown[name], t, cues[name]) for name in moved}
            after = await self._compile(cues, shown, before)
        return after

    async def _compile(self, cues: dict[str, Cue], shown: dict[str, Visible], before: CuedPlan) -> CuedPlan:
        return await compile_cues(self.compiler, cues, self._wishes(cues, shown, before), self._seen)

    def _shown(self, t: float) -> dict[str, Visible]:
        """What each light shows from `t` on, in the order in which they are served."""
        every = (self._arbiter.visible(light.name, t) for light in self._chip.lights)
        ranked = sorted(filter(None, every), key=self._asking.precedence)
        return {visible.top.light.name: visible for visible in ranked}

    async def _cue(self, visible: Visible, t: float, before: CuedPlan) -> Cue:
        """The cue that the light has already, if that still holds, or else a new one."""
        cue = before.cues.get(visible.top.light.name)
        if (
            cue
            and cue.holds(visible.mix, t)
            and (not cue.phrase or cue.phrase.holds(self._beat))
            and not (cue.by_the_clock if self.native_only else cue.stand_in)
            and cue.limited == (self.cap and self.cap.limited)
        ):
            return cue
        return await self._new_cue(visible, t, cue)

    async def _new_cue(self, visible: Visible, t: float, before: Cue | None) -> Cue:
        if phrasing := phrasing_of(visible, before, self._following.pulse, capped=bool(self.cap)):
            cue = await musical_cue(phrasing, visible, t, before, self._seen, asleep=self.native_only)
        else:
            cue = await cue_for(visible, t, before, self._seen, asleep=self.native_only)
        if self.cap:
            await self.cap.judge(cue)
        return cue

    def _straighten_later(self, cued: CuedPlan) -> None:
        """Have a loop that is entered midway start afresh at its top, if it may get a better plan from there."""
        for name, cue in cued.cues.items():
            plan, forced = cued.plan.lights[name], forced_engine(cue)
            good = plan.native and plan.error < _GOOD and forced in (None, plan.engine)
            if not good or isinstance(cue.claim.effect, Program) or self._wired:
                cue.good_for = min(cue.good_for, cue.top_in)

    def _keep_in_step(self, t: float) -> None:
        for name, cue in self.latest.cues.items():
            at = restart_time(cue, self.latest.plan.lights[name], t)
            cue.restart_at = at if at == math.inf else min(at, cue.restart_at)

    def _wishes(self, cues: dict[str, Cue], shown: dict[str, Visible], before: CuedPlan) -> tuple[Wish, ...]:
        wishes = self._asking.of(cues, shown, before, native_only=self.native_only)
        wishes = self.cap.wishes(wishes, cues) if self.cap else wishes
        dark = [Wish(light, _DARK) for light in self._chip.lights if light.name in self.darken - cues.keys()]
        return *wishes, *dark


def _fades_roughly(cue: Cue, plan: LightPlan) -> bool:
    """Whether an engine's steps would make a cross-fade jump. A stream at least begins and ends at the right level."""
    return isinstance(cue.mix, CrossFade) and plan.engine != "stream" and plan.error > _SMOOTH


def _loses_its_place(light: str, before: CuedPlan, after: CuedPlan) -> bool:
    """Whether the new plan would send an effect that is under way back to its beginning."""
    cue = after.cues[light]
    return bool(cue.turned or (cue.timeline and cue.timeline.intro)) and after.sends_back(light, before)
