"""The dimmer and the limits on each light, and what they leave of a light's mix."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple
from weakref import WeakSet

from lumen.boundary.owner import Owner
from lumen.effects import Timeline
from lumen.effects.color import WHITE, Color, decode
from lumen.effects.mixes import Layer, Mix, Stack
from lumen.effects.musical import Musical
from lumen.engine.output.mixing.claims import Claim


@dataclass(frozen=True)
class Limit:
    """Holds a light down to a `share` of full. "dim" multiplies its current, and "cap" is a ceiling on it."""

    owner: Owner
    light: str
    kind: Literal["dim", "cap"]
    share: float
    below: float | None = None  # only claims under this priority are limited
    because: str | None = None  # what a status names, in place of the owner

    def binds(self, claim: Claim) -> bool:
        return self.below is None or claim.terms.priority < self.below


class Visible(NamedTuple):
    """What a light shows. `gain` scales the current to aim at, and `ceiling` is a share never to be exceeded."""

    mix: Mix
    top: Claim  # the strongest claim in the mix
    gain: float
    ceiling: float


class Limits:
    """`changed` is called with the name of a light whose limits have."""

    def __init__(self, changed: Callable[[str], None]) -> None:
        self.dimmer = 1.0
        self._changed = changed
        # By light, and then by the owner's name, so that the next run of a job replaces the last one's.
        self._limits: dict[str, dict[tuple[str, str], Limit]] = {}
        self._owners = WeakSet[Owner]()

    def put(self, limit: Limit) -> None:
        """Set a limit, in place of the one of that kind that its owner, or an earlier one so named, has there."""
        limits, key = self._limits.setdefault(limit.light, {}), (limit.owner.name, limit.kind)
        before, limits[key] = limits.get(key), limit
        self._owners.add(limit.owner)
        if limit != before:
            self._changed(limit.light)

    def of(self, owner: Owner) -> list[Limit]:
        every = self._limits.values() if owner in self._owners else ()
        return [limit for limits in every for limit in limits.values() if limit.owner is owner]

    def lift(self, owner: Owner) -> None:
        for limit in self.of(owner):
            del self._limits[limit.light][owner.name, limit.kind]
            self._changed(limit.light)

    def darkening(self, claim: Claim) -> list[str]:
        """The names of whatever holds the claim dark."""
        return ["the dimmer"] * (self.dimmer == 0) + [
            limit.because or limit.owner.name for limit in self._on(claim) if limit.share == 0
        ]

    def applied_to(self, mix: Mix) -> Visible | None:
        """None if nothing is left. Each side of a cross-fade is limited as it would be alone."""
        limited = {stack: self._limited(stack) for stack in mix.stacks()}
        if not (lit := [each for each in limited.values() if each]):
            return None
        if isinstance(mix, Stack):
            return lit[0]
        gain = max(each.gain for each in lit)

        def relative(stack: Stack) -> Stack:
            own = limited[stack]
            return Stack(next(own.mix.stacks()).layers, round(own.gain / gain, 9)) if own else Stack()

        top = max((each.top for each in lit), key=lambda claim: claim.rank)
        return Visible(mix.mapped(relative), top, gain, max(each.ceiling for each in lit))

    def _limited(self, stack: Stack) -> Visible | None:
        """The top layer's limits hold for the whole stack. A lower layer may have more, by their `below`."""
        if not stack.layers or self.darkening(top := stack.layers[-1].source):
            return None
        shared = self._on(top)
        gain, ceiling = self.dimmer * _factor(shared), _ceiling(shared)
        if len(stack.layers) > 1:
            layers = (self._held_down(layer, shared, gain) for layer in stack.layers)
            stack = Stack(tuple(layer for layer in layers if layer.gain))
        if gain > ceiling and gain * (peak := decode(max(stack.color(_peak)))) > ceiling:
            gain = ceiling / peak
        return Visible(stack, top, gain, ceiling)

    def _held_down(self, layer: Layer, shared: list[Limit], gain: float) -> Layer:
        own = [limit for limit in self._on(layer.source) if limit not in shared]
        factor, ceiling, peak = _factor(own), _ceiling(own), gain * decode(max(_peak(layer.source)))
        if factor * peak > ceiling or not ceiling:
            factor = ceiling and ceiling / peak
        # A layer that multiplies gives no light of its own, and what it filters is held down already.
        return layer if layer.blend == "multiply" and factor else layer._replace(gain=factor)

    def _on(self, claim: Claim) -> list[Limit]:
        return [limit for limit in self._limits.get(claim.light.name, {}).values() if limit.binds(claim)]


def _factor(limits: list[Limit]) -> float:
    return math.prod(limit.share for limit in limits if limit.kind == "dim")


def _ceiling(limits: list[Limit]) -> float:
    return min((limit.share for limit in limits if limit.kind == "cap"), default=1.0)


def _peak(claim: Claim) -> Color:
    """No blend falls when a layer rises, so the mix of the peaks is a bound on the mix."""
    timeline = claim.effect.share if isinstance(claim.effect, Musical) else claim.timeline
    return timeline.peak if isinstance(timeline, Timeline) else WHITE
