"""Calls one chip's compiler: in a thread, through a cache, and within the boundary if the chip is a plugin's."""

from collections import OrderedDict
from typing import NamedTuple

import anyio

from lumen.boundary import watchdog
from lumen.boundary.frames import is_users
from lumen.boundary.owner import Owner
from lumen.boundary.tracebacks import describe_with_line
from lumen.chips import Chip, LightPlan, Plan, Wiring, Wish
from lumen.chips.caches import count_ramps
from lumen.effects import Effect, Timeline
from lumen.effects.spread import size_of
from lumen.engine.loop.virtual import off_the_loop
from lumen.engine.output.mixing.claims import Terms
from lumen.engine.output.mixing.shares import worked_out
from lumen.errors import InputError, LumenError

_CACHED_PLANS = 128
_CACHED_RAMPS = 8000  # in all of them together


class Compiled(NamedTuple):
    plan: Plan
    timelines: list[Timeline | None]  # of each wish, as its light shows it


class CachedCompiler:
    """`fault` says what is wrong with a plugin's compiler, until it next makes a plan."""

    def __init__(self, chip: Chip) -> None:
        self.fault: str | None = None
        self._chip = chip
        self._cache: OrderedDict[tuple[Wish, ...], tuple[Compiled | str, int]] = (
            OrderedDict()
        )  # or the refusal
        self._ramps = 0

    async def compile(self, wishes: tuple[Wish, ...]) -> Compiled:
        """Raises `InputError` if a wish forces an engine that cannot be used."""
        if wishes in self._cache:
            self._cache.move_to_end(wishes)
            outcome = self._cache[wishes][0]
        else:
            outcome = await self._outcome(wishes)
            self._remember(wishes, outcome)
        if isinstance(outcome, str):
            raise InputError(outcome)
        return outcome

    async def require_engine(self, light: Wiring, effect: Effect, terms: Terms) -> None:
        """Raise `InputError` unless the light, alone and undimmed, can show the effect on the engine that is forced."""
        await self.compile((Wish.of(light, effect, tolerance=terms.tolerance, engine=terms.engine),))

    def clear(self) -> None:
        self._cache.clear()
        self._ramps = 0

    async def _outcome(self, wishes: tuple[Wish, ...]) -> Compiled | str:
        try:
            if is_users(type(self._chip)):
                return await self._compile_in_boundary(wishes)
            return await off_the_loop(self._compile, wishes) if wishes else self._compile(wishes)
        except InputError as refusal:
            return str(refusal)

    async def _compile_in_boundary(self, wishes: tuple[Wish, ...]) -> Compiled:
        try:
            with anyio.move_on_after(watchdog.STUCK) as waiting:
                compiled = await off_the_loop(Owner(f"chip {self._chip.name}").call, self._compile, wishes)
            if waiting.cancelled_caught:
                raise LumenError(f"no plan has come for {watchdog.STUCK:g} s")
        except InputError:
            raise
        except Exception as error:
            self.fault = f"its compiler failed: {describe_with_line(error)}"
            raise LumenError(f"{self._chip.name}: {self.fault}") from error
        self.fault = None if wishes else self.fault
        return compiled

    def _compile(self, wishes: tuple[Wish, ...]) -> Compiled:
        try:
            plan = self._chip.compile(wishes)
        finally:
            count_ramps(sum(size_of(wish.effect) for wish in wishes))
        if not isinstance(plan, Plan) or not all(
            isinstance(plan.lights.get(wish.light.name), LightPlan) for wish in wishes
        ):
            raise TypeError(
                f"{type(self._chip).__name__}.compile must return a Plan with each light wished for"
            )
        return Compiled(plan, [(timeline := wish.timeline) and worked_out(timeline) for wish in wishes])

    def _remember(self, wishes: tuple[Wish, ...], outcome: Compiled | str) -> None:
        timelines = [wish.effect for wish in wishes] if isinstance(outcome, str) else outcome.timelines
        if wishes in self._cache or (ramps := sum(map(size_of, timelines))) > _CACHED_RAMPS:
            return
        self._cache[wishes] = outcome, ramps
        self._ramps += ramps
        while len(self._cache) > _CACHED_PLANS or self._ramps > _CACHED_RAMPS:
            self._ramps -= self._cache.popitem(last=False)[1][1]
