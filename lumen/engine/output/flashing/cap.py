"""Holds one chip's lights to the cap. This is all that its planner and its runner see of that.

A timed effect is softened before it is compiled. Every stream goes through its light's limiter. A plan that the chip
would show alone is first held against what the light has just shown, and the light is streamed until it fits.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

import anyio

from lumen.chips import Chip, Wish
from lumen.chips.streaming import FRAME
from lumen.effects import AudioSync
from lumen.engine.loop.waiting import Alarm
from lumen.engine.output.compiling import CachedCompiler
from lumen.engine.output.flashing.counting import CHIP_SECOND
from lumen.engine.output.flashing.history import History, Part
from lumen.engine.output.flashing.stream import LimitedStream
from lumen.engine.output.flashing.verdicts import Verdict, judged, revised
from lumen.engine.output.mixing.cues import Cue, CuedPlan
from lumen.engine.output.streaming.streams import Stream

_RETRY_ASLEEP = (
    0.2  # seconds for which a light stays dark, when the host is about to sleep and cannot stream it
)
_HAIR = 1e-4  # seconds by which a timer may fire early


class FlashCap:
    """`replan` asks the planner to look again, and `changed` says that a light's `notes` have."""

    def __init__(
        self,
        flashes: int,
        chip: Chip,
        compiler: CachedCompiler,
        replan: Callable[[], None],
        changed: Callable[[], None],
    ) -> None:
        self.flashes = flashes
        self._compiler = compiler
        self._replan = replan
        self._changed = changed
        self._histories = {light.name: History(flashes) for light in chip.lights}
        self._verdicts = WeakKeyDictionary[Cue, Verdict]()
        self._held: dict[str, float] = {}  # lights that are kept from the chip's engines, and until when
        self._soft: set[str] = set()  # lights whose limiter is acting
        self._asleep = False
        self._alarm = Alarm()

    @property
    def waiting(self) -> bool:
        """Whether a light is held back from its plan for a moment."""
        return bool(self._held)

    async def judge(self, cue: Cue) -> None:
        """Decide what a new cue may show."""
        verdict = await judged(cue, self.flashes)
        self._verdicts[cue] = verdict
        cue.timeline, cue.limited = verdict.timeline, self.limited

    def wishes(self, wishes: list[Wish], cues: dict[str, Cue]) -> list[Wish]:
        """What to compile in place of the cues' own wishes."""
        capped = [self._wish(wish, cues[wish.light.name]) for wish in wishes]
        return [replace(wish, exact=not self._has_twin(wish, capped, cues)) for wish in capped]

    def _has_twin(self, wish: Wish, wishes: list[Wish], cues: dict[str, Cue]) -> bool:
        """Whether another light is sure to be given just the same values, so that the two may share a generator."""

        def traits(wish: Wish) -> tuple[object, ...]:
            cue, light = cues[wish.light.name], wish.light
            shown = cue.effect if cue.alone else cue, cue.start, wish.effect, wish.gain, wish.ceiling
            return (
                *shown,
                light.max_ma,
                [output[0] for output in light.outputs],
            )  # the colours that they are named for

        own, now = self._histories[wish.light.name], anyio.current_time()
        twins = (other.light.name for other in wishes if other is not wish and traits(other) == traits(wish))
        return any(own.is_like(self._histories[name], now) for name in twins)

    def _wish(self, wish: Wish, cue: Cue) -> Wish:
        if wish.native_only != self._asleep:
            self._asleep, self._held = wish.native_only, {}
        verdict, held = self._verdicts[cue], wish.light.name in self._held
        if held or not verdict.for_chip or (verdict.watched and not wish.native_only):
            cue.timeline = verdict.timeline
            return replace(wish, effect=None, engine=None)
        return replace(wish, effect=verdict.for_chip)

    async def holds_back(self, cued: CuedPlan) -> bool:
        """Whether the plan would break the cap. If so, plan again: the lights at fault now have other wishes."""
        parts, faulty = self._parts(cued), False
        for name, part in parts.items():
            verdict, history, now = self._verdicts[part.cue], self._histories[name], anyio.current_time()
            if name in self._held or not verdict.for_chip:
                continue
            if better := await revised(verdict, part, self.flashes, self._compiler):
                self._verdicts[part.cue], faulty = better, True
            elif part.plan.engine != "stream" and not history.admits(part, now, has_spare=verdict.has_spare):
                # A newcomer gives way to a light that it would send back, or the two would take turns for ever.
                newcomers = self._newcomers(parts, part) if part.goes_on_from(history.part) else []
                until = now + (_RETRY_ASLEEP if self._asleep else CHIP_SECOND)
                self._held |= dict.fromkeys(newcomers or [name], until)
                self._set_alarm()
                return True
        return faulty

    def applying(self, cued: CuedPlan, now: float) -> None:
        """The chip is about to be given this plan."""
        parts = self._parts(cued)
        for name, history in self._histories.items():
            history.take(parts.get(name), now)
        if self._held:
            self._set_alarm()

    def limited(self, stream: Stream) -> Stream:
        name, verdict = stream.cue.claim.light.name, self._verdicts[stream.cue]
        acting = partial(self._acting, name)
        return LimitedStream(stream, self._histories[name], acting, keeps_cap=verdict.keeps_cap)

    def notes(self, cue: Cue) -> tuple[str, ...]:
        """For the status of the cue's light: what the cap does to it now."""
        name, verdict, cap = cue.claim.light.name, self._verdicts.get(cue), f"max_flashes = {self.flashes}"
        if verdict and (
            verdict.softened or name in self._soft or (verdict.watched and verdict.for_chip and self._asleep)
        ):
            return (f"softened, to keep within {cap}",)
        if verdict and cue.follows_beats:
            return (f"streamed, so that the host can hold it to {cap}",)
        if verdict and (name in self._held or (cue.timeline and (verdict.watched or not verdict.for_chip))):
            return (f"kept from the chip's own engines, so that the host can hold it to {cap}",)
        return (f"follows the host's mirror of the chip, so that {cap} holds",) * isinstance(
            cue.effect, AudioSync
        )

    def _parts(self, cued: CuedPlan) -> dict[str, Part]:
        wishes, parts = {wish.light.name: wish for wish in cued.wishes}, dict[str, Part]()
        for name, cue in cued.cues.items():
            plan, wish = cued.plan.lights[name], wishes[name]
            dark = wish.effect is None and plan.engine != "stream"
            parts[name] = Part(cue, plan, plan.gain or wish.gain, None if dark else cue.timeline)
        staying, changing = list[Part](), set[str]()
        for name, history in self._histories.items():
            if name in parts and parts[name].goes_on_from(history.part):
                staying.append(parts[name])
            else:
                changing |= {part.plan.engine for part in (history.part, parts.get(name)) if part}
        shared = changing & {part.plan.engine for part in staying}
        return {
            name: part._replace(shares_engine=True)
            if part.plan.engine in shared and any(each.plan.motion == part.plan.motion for each in staying)
            else part
            for name, part in parts.items()
        }

    def _newcomers(self, parts: dict[str, Part], beside: Part) -> list[str]:
        """The lights that start on the engine on which another is running."""
        alike = (
            name
            for name, part in parts.items()
            if beside.runs_alone and part.plan.engine == beside.plan.engine
        )
        return [name for name in alike if not parts[name].goes_on_from(self._histories[name].part)]

    def _acting(self, light: str) -> None:
        self._soft.add(light)
        self._set_alarm()
        self._changed()

    def _set_alarm(self) -> None:
        calm = (self._histories[name].limiter.soft_until for name in self._soft)
        self._alarm.set(min((*map(self._free_at, self._held), *calm), default=math.inf), self._look_again)

    def _look_again(self) -> None:
        now = anyio.current_time() + _HAIR
        calm = {name for name in self._soft if self._histories[name].limiter.soft_until <= now}
        free = {name for name in self._held if self._free_at(name) <= now}
        self._soft -= calm
        self._held = {name: until for name, until in self._held.items() if name not in free}
        self._set_alarm()
        if free:
            self._replan()
        elif calm:
            self._changed()

    def _free_at(self, light: str) -> float:
        """When a held light's limiter is idle, and its loop is at the top, which is where a chip begins it."""
        history, t = self._histories[light], self._held[light]
        if self._asleep or not (part := history.part):
            return t
        t, start = max(t, history.limiter.soft_until), part.cue.start
        if part.timeline and part.timeline.period and not part.timeline.intro and start is not None:
            # Just before the top, since a frame shows what comes half a frame later.
            return t + (start - FRAME - t) % part.timeline.period
        return t
