"""A light, as a scene holds it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Literal, NoReturn, SupportsIndex

from lumen.board.layout import places_of
from lumen.boundary.owner import Owner
from lumen.chips import Wiring
from lumen.chips.plan import TOLERANCE, EngineName
from lumen.chips.wiring import Role
from lumen.effects import Effect, EffectLike, Place
from lumen.effects.blends import Blend
from lumen.effects.compose import as_effect
from lumen.effects.effect import number, seconds
from lumen.effects.spread import ends
from lumen.engine.inputs.shared import MAX_TEXT
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.waiting import Bell
from lumen.engine.output.mixing.arbiter import Arbiter
from lumen.engine.output.mixing.claims import ClaimGroup, Terms
from lumen.engine.output.mixing.limits import Limit


@dataclass(frozen=True)
class LightContext:
    """What all of one scene's lights share."""

    arbiter: Arbiter
    owner: Owner
    priority: int
    parse: Callable[[str], Effect]
    transition: float = 0.0
    opacity: float = 1.0
    entrance: float = 0.0  # the seconds over which another scene, which presents this one, fades it in

    def transition_to(self, effect: Effect) -> float:
        """The scene's, if the effect is endless. A flash has a shape of its own, which a cross-fade would blur."""
        return 0.0 if ends(effect) else self.transition


class Light:
    """One light or a group of them. Iterating gives each single light in turn, and it can be indexed and sliced."""

    def __init__(self, name: str, members: tuple[Wiring, ...], context: LightContext) -> None:
        self.name = name
        self._members = members
        self._context = context

    def __repr__(self) -> str:
        return f"<Light {self.name}>"

    def __len__(self) -> int:
        return len(self._members)

    def __iter__(self) -> Iterator["Light"]:
        return (Light(member.name, (member,), self._context) for member in self._members)

    def __getitem__(self, key: int | slice) -> "Light":
        """One light of the group or, for a slice, a smaller group. `ring[::-1]` runs the other way round."""
        count = len(self._members)
        if not isinstance(key, slice):
            if not isinstance(key, SupportsIndex):
                raise TypeError(
                    f"{self.name} takes a number or a slice; for a name, use stage.light({key!r})"
                )
            if not -count <= key < count:
                raise IndexError(f"{self.name} has no light {key}; its lights count from 0 to {count - 1}")
            return Light(self._members[key].name, (self._members[key],), self._context)
        bounds = ":".join("" if end is None else str(end) for end in (key.start, key.stop, key.step))
        name = f"{self.name}[{bounds.removesuffix(':')}]"
        if not (members := self._members[key]):
            raise IndexError(f"{name} has no lights; those of {self.name} count from 0 to {count - 1}")
        return Light(name, members, self._context)

    def where(self, condition: Callable[["Light"], object]) -> "Light":
        """The group of those lights that meet `condition`. If none does, it is empty, is false and shows nothing."""
        members = tuple(light._members[0] for light in self if condition(light))
        return Light(self.name, members, self._context)

    @property
    def is_rgb(self) -> bool:
        """Whether it can show colours."""
        return all(len(member.outputs) == 3 for member in self._members)

    @property
    def is_flash(self) -> bool:
        """Whether it is a camera flash, which is too bright to be played with."""
        return any(member.role == "flash" or "flash" in member.outputs for member in self._members)

    @property
    def role(self) -> Role | None:
        """What it is for: "screen", "keys", "flash", "indicator" or "accent". None for a group of several roles."""
        roles = {member.role for member in self._members}
        return roles.pop() if len(roles) == 1 else None

    @property
    def position(self) -> tuple[float, float]:
        """Where it is, from (0, 0) at the top left to (1, 1). A group is at the mean of its lights."""
        xs, ys = zip(*(member.position for member in self._members), strict=True)
        return sum(xs) / len(xs), sum(ys) / len(ys)

    @property
    def places(self) -> list[Place]:
        """Where each of its lights stands in it, as a painter is told."""
        return places_of(self._members)

    def show(
        self,
        effect: EffectLike,
        *,
        priority: int | None = None,
        tolerance: float = TOLERANCE,
        engine: EngineName | None = None,
        transition: float | None = None,
        opacity: float | None = None,
        blend: Blend = "over",
    ) -> ClaimGroup:
        """Show an effect, its text, a colour or a list of those, in place of what this scene showed here before.

        It returns at once. It cross-fades from what is visible over `transition` seconds, and is mixed with what lies
        beneath by `opacity` and `blend`. `tolerance` is the points of error that a cheaper engine may add, and
        `engine` forces one. `priority`, `opacity` and, for an endless effect, `transition` are the scene's
        unless given.
        """
        context = self._context
        shown = self._effect(effect)
        entrance = context.entrance or (context.transition if transition is None else 0.0)
        terms = Terms.checked(
            context.priority if priority is None else priority,
            tolerance,
            engine,
            context.transition_to(shown) if transition is None else transition,
            context.opacity if opacity is None else opacity,
            blend,
        )
        return context.arbiter.show(context.owner, self._members, shown, terms, entrance)

    async def play(
        self,
        effect: EffectLike,
        *,
        priority: int | None = None,
        tolerance: float = TOLERANCE,
        engine: EngineName | None = None,
        transition: float | None = None,
        opacity: float | None = None,
        blend: Blend = "over",
    ) -> None:
        """`show` an effect and return when it has ended. If this is cancelled, the effect stops."""
        was_stopped = self._context.owner.stopped
        claims = self.show(
            effect,
            priority=priority,
            tolerance=tolerance,
            engine=engine,
            transition=transition,
            opacity=opacity,
            blend=blend,
        )
        try:
            await claims.wait()
        finally:
            # If the whole scene is being stopped, the supervisor releases its claims or hands them to its next run.
            if not claims.ended and self._context.owner.stopped == was_stopped:
                held = [claim.light for claim in claims.claims if not claim.released]
                self._context.arbiter.release(self._context.owner, held, self._context.transition)

    async def play_each(self, effects: Signal[Any], *, transition: float | None = None) -> NoReturn:
        """`show` each effect that a signal gives, for ever. The signal is not listened to while that is hidden."""
        arbiter, owner, bell = self._context.arbiter, self._context.owner, Bell()
        arbiter.on_change.append(bell.ring)
        try:
            while True:
                with effects.listen(lambda effect: self.show(effect, transition=transition)):
                    while not arbiter.hides(owner, self._members):
                        await bell.wait()
                while arbiter.hides(owner, self._members):
                    await bell.wait()
        finally:
            arbiter.on_change.remove(bell.ring)

    def release(self, *, transition: float | None = None) -> None:
        """Let go of the light, so that what this scene hid comes back, over `transition` seconds or the scene's."""
        context = self._context
        length = context.transition if transition is None else seconds("transition", transition, zero=True)
        context.arbiter.release(context.owner, self._members, length)

    def dim(self, factor: float, *, below: int | None = None, because: str | None = None) -> None:
        """Multiply the current of whatever anyone shows here, or only at a priority `below` this. 1 undoes it.

        At 0, status says "held dark by" `because`, or else by this scene's name.
        """
        self._limit("dim", factor, below, because)

    def cap(self, share: float, *, below: int | None = None, because: str | None = None) -> None:
        """Hold whatever anyone shows here to this share of full current. Dimmer effects stay as they are."""
        self._limit("cap", share, below, because)

    def _effect(self, given: EffectLike) -> Effect:
        if isinstance(given, str):
            return self._context.parse(given)
        if isinstance(given, list):
            given = [self._context.parse(item) if isinstance(item, str) else item for item in given]
        return as_effect(given)

    def _limit(
        self, kind: Literal["dim", "cap"], share: float, below: int | None, because: str | None
    ) -> None:
        share, owner = number(kind, share, 0, 1), self._context.owner
        ceiling = None if below is None else number("below", below, -math.inf, math.inf)
        cause = None if because is None else str(because)[:MAX_TEXT]
        for light in () if owner.stopped else self._members:
            self._context.arbiter.limit(Limit(owner, light.name, kind, share, ceiling, cause))
