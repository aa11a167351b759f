"""Claims: an effect that a job wants on a light, from when it is asked for until it is released."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import anyio

from lumen.boundary.owner import Owner
from lumen.chips import Wiring
from lumen.chips.plan import ENGINES, TOLERANCE, EngineName
from lumen.effects import Effect, Follow, Timeline
from lumen.effects.blends import BLENDS, Blend
from lumen.effects.color import BLACK
from lumen.effects.effect import choice, number, seconds, whole
from lumen.engine.loop.waiting import Alarm
from lumen.engine.output.shares import shares_of

MAX_PRIORITY = 1_000_000
_MAX_TEXT = 200  # characters of an effect that a status shows


@dataclass(frozen=True)
class Terms:
    """How an effect is asked for. `engine` forces one, and `transition` is the seconds of its cross-fade."""

    priority: int = 0
    tolerance: float = TOLERANCE
    engine: EngineName | None = None
    transition: float = 0.0
    opacity: float = 1.0
    blend: Blend = "over"

    @classmethod
    def checked(
        cls,
        priority: object,
        tolerance: object,
        engine: object,
        transition: object = 0.0,
        opacity: object = 1.0,
        blend: object = "over",
    ) -> "Terms":
        return cls(
            whole("priority", priority, -MAX_PRIORITY, MAX_PRIORITY),
            number("tolerance", tolerance, 0, 100),
            choice("engine", engine, ENGINES) if engine else None,
            seconds("transition", transition, zero=True),
            number("opacity", opacity, 0, 1),
            choice("blend", blend, BLENDS),
        )


class ClaimGroup:
    """The claims that one call of `show` makes: one for a light, and one for each light of a group.

    A finite effect runs its course even while hidden. If it ends dark it lets go of the light, and if not it
    holds its last colour until it is released. `changed` hears of each claim that has settled or been released.
    """

    def __init__(
        self,
        owner: Owner,
        lights: Sequence[Wiring],
        effect: Effect,
        terms: Terms,
        changed: Callable[["Claim"], None],
    ) -> None:
        self.owner = owner
        self.effect = effect
        self.terms = terms
        self.on_end: Callable[[], None] = _nothing
        self._ended = anyio.Event()
        self._running = self._held = len(lights)
        if isinstance(effect, Follow):
            _ = self.text  # its signal may be users' code, which must not be called from a status
        shares = shares_of(effect, lights)
        self.claims = [
            Claim(self, light, share, changed) for light, share in zip(lights, shares, strict=True)
        ]

    @cached_property
    def text(self) -> str:
        text = self.effect.text
        return text if len(text) <= _MAX_TEXT else f"{text[:_MAX_TEXT]}..."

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
        self._running -= 1
        if not self._running:
            self._ended.set()
            on_end, self.on_end = self.on_end, _nothing
            on_end()

    def _claim_released(self) -> None:
        # With no circle of references left, a large effect is freed at once, and not by the garbage collector.
        self._held -= 1
        if not self._held:
            self.claims = []


class Claim:
    """One effect on one light. Once it has settled, `effect` is the colour at which it rests."""

    def __init__(
        self, group: ClaimGroup, light: Wiring, effect: Effect, changed: Callable[["Claim"], None]
    ) -> None:
        self.group = group
        self.owner, self.terms = group.owner, group.terms
        self.light = light
        self.effect = effect
        # A raw program's timeline takes long to work out, and is filled in later.
        self.timeline = effect if isinstance(effect, Timeline) else None
        self.started = anyio.current_time()
        self.shown = self.ended = self.released = False
        self._changed = changed
        self._alarm = Alarm()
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
        if self.released or not (timeline := self.timeline) or self.settles_after == math.inf:
            return
        if timeline.finite and timeline.final == BLACK:
            self.release()
            return
        self.effect = self.timeline = Timeline(final=timeline.final)
        if timeline.finite:
            self._end()
        if not self.released:
            self._changed(self)

    def release(self) -> None:
        if not self.released:
            self.released = True
            self._alarm.cancel()
            self._end()
            self._changed(self)
            self.group._claim_released()

    def fail(self, error: Exception) -> None:
        """It cannot be shown, and its owner fails."""
        if not self.released:
            self.owner.fail(error)
            self.group.release()

    def _end(self) -> None:
        # This comes before `_changed`, so that a scene which awaits the end wakes before the chip's planner does.
        # An effect that follows at once then leaves no gap.
        if not self.ended:
            self.ended = True
            self.group._claim_ended()


def _nothing() -> None:
    pass
