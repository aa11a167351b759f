"""Who gets a light: the highest priority, the newest on a tie. What was hidden comes back."""

import math
from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal
from weakref import WeakSet

from lumen.boundary.owner import Owner
from lumen.chips import Wiring
from lumen.effects import Effect
from lumen.effects.color import decode
from lumen.engine.output.claims import Claim, ClaimGroup, Terms
from lumen.engine.output.shares import ends
from lumen.errors import LumenError


@dataclass(frozen=True)
class Limit:
    """Holds a light down to a `share` of full. "dim" multiplies its current, and "cap" is a ceiling on it."""

    owner: Owner
    light: str
    kind: Literal["dim", "cap"]
    share: float
    below: float | None = None  # only claims under this priority are limited

    def binds(self, claim: Claim) -> bool:
        return self.below is None or claim.terms.priority < self.below


class Arbiter:
    """Keeps every light's claims and limits, and calls `changed` with a light whose winner or gain may differ.

    An owner has one claim on each light at most. Each of `on_show` hears of every new group of claims.
    """

    def __init__(self, lights: Mapping[str, Wiring], changed: Callable[[Wiring], None]) -> None:
        self.on_show: list[Callable[[ClaimGroup], None]] = []
        self.dimmer = 1.0
        self.claims_made = 0
        self._changed = changed
        self._lights = lights
        self._ranks: dict[Claim, tuple[int, int]] = {}
        self._stacks: defaultdict[str, list[Claim]] = defaultdict(list)  # by light, the strongest last
        self._owned: dict[Owner, dict[str, Claim]] = {}  # by light
        self._silenced = WeakSet[Owner]()
        # By light, and then by the owner's name, so that the next run of a job replaces the last one's.
        self._limits: dict[str, dict[tuple[str, str], Limit]] = {}
        self._limiters = WeakSet[Owner]()

    # Ranking

    def rank(self, claim: Claim) -> tuple[int, int]:
        """Its priority, and then how many claims came before it. The higher rank wins."""
        return self._ranks[claim]

    def winner(self, light: str) -> Claim | None:
        """The claim that shows. If a limit puts out the strongest, the light is dark."""
        stack = self._stacks[light]
        return stack[-1] if stack and self.gain(stack[-1]) > 0 else None

    def gain(self, claim: Claim) -> float:
        """What the dimmer and all limits leave of the claim's current."""
        gain = self.dimmer * math.prod(limit.share for limit in self._limits_on(claim) if limit.kind == "dim")
        cap, peak = self.ceiling(claim), decode(claim.timeline.peak.brightness) if claim.timeline else 1.0
        return cap / peak if gain * peak > cap else gain

    def ceiling(self, claim: Claim) -> float:
        """The share of its light's `max_ma` that the claim may never exceed. Its `gain` is only aimed at."""
        return min((limit.share for limit in self._limits_on(claim) if limit.kind == "cap"), default=1.0)

    def explained(self, light: str) -> Iterator[tuple[Claim, str | None]]:
        """The light's claims, the strongest first, each with why it does not show, or None if it does."""
        return ((claim, self.why_hidden(claim)) for claim in reversed(self._stacks[light]))

    def why_hidden(self, claim: Claim) -> str | None:
        best = self._stacks[claim.light.name][-1]
        if claim is best:
            dark = ["the dimmer"] if self.dimmer == 0 else []
            dark += [limit.owner.name for limit in self._limits_on(claim) if limit.share == 0]
            return f"held dark by {', '.join(dark)}" if dark else None
        if best.terms.priority > claim.terms.priority:
            return f"{best.owner.name} has a higher priority ({best.terms.priority})"
        return f"{best.owner.name} is newer, at the same priority"

    # Claims

    def show(
        self, owner: Owner, lights: Sequence[Wiring], effect: Effect, terms: Terms, entrance: float = 0.0
    ) -> ClaimGroup:
        """Claim the lights, in place of the owner's earlier claims on them.

        An owner that has been stopped may still say goodbye with an effect that ends, unless it is `silence`d.
        Its other effects keep their time, but never show.
        """
        if owner.closed:
            raise LumenError(f"{owner.name} has ended, and holds no lights any more")
        if owner.stopped and (owner in self._silenced or not ends(effect)):
            return ClaimGroup(owner, lights, effect, terms, lambda _: None)
        group = ClaimGroup(owner, lights, effect, terms, self._claim_changed)
        self.release(owner, lights)
        for claim in group.claims:
            self._owned.setdefault(owner, {})[claim.light.name] = claim
            self._ranks[claim] = terms.priority, self.claims_made
            self.claims_made += 1
            insort(self._stacks[claim.light.name], claim, key=self.rank)
            self._changed(claim.light)
        for listener in self.on_show:
            listener(group)
        return group

    def claims_of(self, owner: Owner) -> list[Claim]:
        return list(self._owned.get(owner, {}).values())

    def release(self, owner: Owner, lights: Iterable[Wiring] | None = None, transition: float = 0.0) -> None:
        """Release the owner's claims on these lights, or on all."""
        owned = self._owned.get(owner, {})
        for name in list(owned) if lights is None else [light.name for light in lights]:
            if claim := owned.get(name):
                claim.release()

    def silence(self, owner: Owner) -> None:
        """Release a stopped owner's claims, and show none of its effects from now on."""
        self._silenced.add(owner)
        self.release(owner)

    def forget(self, owner: Owner, transition: float = 0.0) -> None:
        """Release all of the owner's claims, and lift its limits."""
        self.release(owner, transition=transition)
        for limit in self.limits_of(owner):
            del self._limits[limit.light][owner.name, limit.kind]
            self._changed(self._lights[limit.light])

    def end_fades(self) -> None:
        """Cut every cross-fade short."""

    # Limits

    def dim_all(self, share: float) -> None:
        """Set the dimmer, which multiplies the current of every light."""
        before, self.dimmer = self.dimmer, share
        for light in self._lights.values() if share != before else ():
            self._changed(light)

    def limit(self, limit: Limit) -> None:
        """Set a limit, in place of the one of that kind that its owner, or an earlier one so named, has there."""
        if limit.light in self._lights:
            limits, key = self._limits.setdefault(limit.light, {}), (limit.owner.name, limit.kind)
            before, limits[key] = limits.get(key), limit
            self._limiters.add(limit.owner)
            if limit != before:
                self._changed(self._lights[limit.light])

    def limits_of(self, owner: Owner) -> list[Limit]:
        if owner not in self._limiters:
            return []
        return [
            limit for limits in self._limits.values() for limit in limits.values() if limit.owner is owner
        ]

    def _limits_on(self, claim: Claim) -> Iterator[Limit]:
        return (limit for limit in self._limits.get(claim.light.name, {}).values() if limit.binds(claim))

    def _claim_changed(self, claim: Claim) -> None:
        if claim.released:
            stack, owned = self._stacks[claim.light.name], self._owned[claim.owner]
            del stack[bisect_left(stack, self.rank(claim), key=self.rank)], self._ranks[claim]
            del owned[claim.light.name]
            if not owned:
                del self._owned[claim.owner]
        self._changed(claim.light)
