"""Claims: an effect that someone wants on a light, from when it is asked for until it is let go."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import anyio

from lumen.chips import Wiring
from lumen.chips.plan import TOLERANCE, EngineName
from lumen.effects import Effect, Timeline
from lumen.effects.color import BLACK, Color
from lumen.effects.compose import share_of
from lumen.engine.loop.waiting import Alarm

if TYPE_CHECKING:
    from lumen.engine.output.arbiter import Arbiter


@dataclass(frozen=True)
class Terms:
    """Who asks, and how."""

    owner: str
    priority: int = 0
    tolerance: float = TOLERANCE
    engine: EngineName | None = None


class Showing:
    """An effect on a light, or on each light of a group.

    A finite effect runs its course even while hidden. If it ends dark it lets go of the light, and if not it
    holds its last colour until it is released.
    """

    def __init__(
        self,
        arbiter: "Arbiter",
        lights: Sequence[Wiring],
        effect: Effect,
        terms: Terms,
        failed: Callable[[Exception], None],
    ) -> None:
        self.effect = effect
        self.terms = terms
        self.fail = failed
        self._ended = anyio.Event()
        self.claims = [
            Claim(self, arbiter, light, share_of(effect, index, len(lights)))
            for index, light in enumerate(lights)
        ]

    @property
    def ended(self) -> bool:
        return self._ended.is_set()

    async def wait(self) -> None:
        """Return when the effect has ended, or has been replaced or released, on every light."""
        await self._ended.wait()

    def release(self) -> None:
        for claim in self.claims:
            claim.release()

    def _claim_ended(self) -> None:
        if all(claim.ended for claim in self.claims):
            self._ended.set()


class Claim:
    """One light's part in a `Showing`."""

    def __init__(self, showing: Showing, arbiter: "Arbiter", light: Wiring, effect: Effect) -> None:
        self.showing = showing
        self.terms = showing.terms
        self.light = light
        self.effect = effect
        self.timeline = (
            effect if isinstance(effect, Timeline) else None
        )  # a raw program's comes with its plan
        self.started = anyio.current_time()
        self.shown = False
        self.ended = False
        self._arbiter = arbiter
        self._alarm = Alarm()
        self.released = False
        self.time_from(self.started)

    @property
    def settles_after(self) -> float:
        """How long after its start it ends, or comes to rest on one colour."""
        timeline = self.timeline
        return timeline.span if timeline and timeline.intro and not timeline.loop else math.inf

    def time_from(self, start: float) -> None:
        """Expect it to settle as if it had begun at `start`."""
        self.settle_at(start + self.settles_after)

    def settle_at(self, t: float) -> None:
        if not self.released:
            self._alarm.set(t, self.settle)

    def settle(self) -> None:
        """Its last frame has come."""
        self._alarm.cancel()
        if self.released or not self.timeline or self.settles_after == math.inf:
            return
        final: Color = self.timeline.final
        if self.timeline.finite:
            self._end()
            if final == BLACK:
                self.release()
                return
        self.effect = self.timeline = Timeline(final=final)
        self._arbiter.changed(self.light)

    def release(self) -> None:
        if not self.released:
            self.released = True
            self._alarm.cancel()
            self._end()
            self._arbiter.remove(self)

    def fail(self, error: Exception) -> None:
        """It cannot be shown. Its owner hears why."""
        self.showing.fail(error)
        self.showing.release()

    def _end(self) -> None:
        # The owner wakes before the chip's planner does, so an effect that follows at once leaves no gap.
        self.ended = True
        self.showing._claim_ended()
