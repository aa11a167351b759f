"""Claims: an effect that a job wants on a light, from when it is asked for until it is released."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import anyio

from lumen.boundary.owner import Owner
from lumen.chips import Wiring
from lumen.chips.plan import ENGINES, TOLERANCE, EngineName
from lumen.effects import Color, Effect, Follow, Timeline
from lumen.effects.blends import BLENDS, Blend
from lumen.effects.color import BLACK
from lumen.effects.effect import choice, number, seconds, whole
from lumen.effects.live import Drawn
from lumen.engine.output.mixing.entries import Entry
from lumen.engine.output.mixing.shares import shares_of
from lumen.engine.output.mixing.tracks import Track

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
        serial: int = 0,
    ) -> None:
        self.owner = owner
        self.effect = effect
        self.terms = terms
        self.entry = Entry(anyio.current_time())
        self.on_end: Callable[[], None] = _nothing
        self._ended = anyio.Event()
        self._running = self._held = len(lights)
        if isinstance(effect, Follow):
            _ = self.text  # its signal may be users' code, which must not be called from a status
        shares = shares_of(effect, lights)
        self.claims = [
            Claim(self, light, share, changed, serial) for light, share in zip(lights, shares, strict=True)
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
            if not claim.released:
                claim.release()

    def take(self, shares: Sequence[Effect]) -> None:
        """Put the effects that have been worked out for its lights in place of their drafts."""
        for claim, share in zip(self.claims, shares, strict=False):
            claim.begin_again(share)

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


class Claim(Track):
    """One effect on one light. Once it has settled, `effect` is the colour at which it rests.

    A claim that is `released` but not `gone` is fading out.
    """

    def __init__(
        self,
        group: ClaimGroup,
        light: Wiring,
        effect: Effect,
        changed: Callable[["Claim"], None],
        serial: int,
    ) -> None:
        super().__init__(effect, serial)
        self.group = group
        self.owner, self.terms, self.entry = group.owner, group.terms, group.entry
        self.light = light
        self.rank = self.terms.priority, serial  # the higher lies on top
        self.ended = self.released = False
        self.turned = False  # its chip has not started it from the top of its loop, or has it in a mix
        self.streamed = False
        self._changed = changed

    def settle(self) -> None:
        self._alarm.cancel()
        if self.gone or not (timeline := self.timeline) or self.settles_after == math.inf:
            return
        if timeline.finite and timeline.final == BLACK:
            self.release()
            return
        self.effect = self.timeline = Timeline(final=timeline.final)
        if timeline.finite:
            self._end()
        if not self.gone:
            self._changed(self)

    def release(self, *, linger: bool = False) -> None:
        """If it is to `linger` in a cross-fade, that releases it again at its end."""
        if self.gone:
            return
        held, self.released, self.gone = not self.released, True, not linger
        if self.gone:
            self._alarm.cancel()
        self._end()
        self._changed(self)
        if held:
            self.group._claim_released()

    def begin_again(self, effect: Effect) -> None:
        if not self.ended:
            self._begin(effect)
            self._changed(self)

    def bring_back(self) -> None:
        """Let a claim that has only just gone linger after all."""
        self.gone = False
        self.time_from(self.clock.origin)

    def note_playing(self, *, turned: bool, streamed: bool) -> None:
        """Its chip has started on it. If its group's loops can now be kept in step, have them planned again."""
        matters = (self.turned and not turned) or (streamed and not self.streamed)
        self.turned, self.streamed = turned, streamed
        if matters and not self.released and self.timeline and self.timeline.loop:
            for claim in self.group.claims:
                if not claim.gone:
                    self._changed(claim)

    def drawn(self, effect: Drawn, position: float) -> Color:
        """The colour that a scene's function gives there. If it fails, so does the claim."""
        if not self.gone:
            try:
                self.latest = Color(self.owner.call(effect.color_at, position))
            except Exception as error:
                self.fail(error)
        return self.latest

    def fail(self, error: Exception) -> None:
        """It cannot be shown. Its owner fails, unless that has let go of it already."""
        if not self.released:
            self.owner.fail(error)
            self.group.release()
        self.release()

    def _end(self) -> None:
        # This comes before `_changed`, so that a scene which awaits the end wakes before the chip's planner does.
        # An effect that follows at once then leaves no gap.
        if not self.ended:
            self.ended = True
            self.group._claim_ended()


def _nothing() -> None:
    pass
