"""Who gets a light: the highest priority, the newest on a tie. What was hidden comes back."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count

from lumen.chips import Wiring
from lumen.effects.color import decode
from lumen.engine.output.claims import Claim


@dataclass(frozen=True)
class Limit:
    """Holds some lights down. `dim` multiplies their current and `cap` is a ceiling, both as shares of full."""

    owner: str
    lights: Collection[str]
    dim: float = 1.0
    cap: float = 1.0
    below: int | None = None  # only claims under this priority are limited

    def binds(self, claim: Claim) -> bool:
        return claim.light.name in self.lights and (self.below is None or claim.terms.priority < self.below)


class Arbiter:
    """Keeps every light's claims and limits, and calls `changed` with a light whose winner may differ."""

    def __init__(self, lights: Mapping[str, Wiring], changed: Callable[[Wiring], None]) -> None:
        self.changed = changed
        self._lights = lights
        self._ranks: dict[Claim, tuple[int, int]] = {}
        self._stacks: defaultdict[str, list[Claim]] = defaultdict(list)  # by light, the strongest last
        self._serials = count()
        self._limits: dict[Hashable, Limit] = {}

    def add(self, claim: Claim) -> None:
        self._ranks[claim] = claim.terms.priority, next(self._serials)
        insort(self._stacks[claim.light.name], claim, key=self.rank)
        self.changed(claim.light)

    def remove(self, claim: Claim) -> None:
        stack = self._stacks[claim.light.name]
        del stack[bisect_left(stack, self.rank(claim), key=self.rank)], self._ranks[claim]
        self.changed(claim.light)

    def limit(self, key: Hashable, limit: Limit | None) -> None:
        """Set, replace or lift the limit kept under `key`."""
        before = self._limits.pop(key, None)
        if limit:
            self._limits[key] = limit
        if limit != before:
            for name in {name for one in (before, limit) if one for name in one.lights}:
                self.changed(self._lights[name])

    def rank(self, claim: Claim) -> tuple[int, int]:
        return self._ranks[claim]

    def winner(self, light: str) -> Claim | None:
        """The claim that shows. If a limit puts out the strongest, the light is dark."""
        stack = self._stacks[light]
        return stack[-1] if stack and self.gain(stack[-1]) > 0 else None

    def gain(self, claim: Claim) -> float:
        """What the dimmer and all limits leave of the claim's current."""
        gain = cap = 1.0
        for limit in self.limits_on(claim):
            gain, cap = gain * limit.dim, min(cap, limit.cap)
        peak = decode(claim.timeline.peak.brightness) if claim.timeline else 1.0
        return cap / peak if gain * peak > cap else gain

    def limits_on(self, claim: Claim) -> Iterator[Limit]:
        return (limit for limit in self._limits.values() if limit.binds(claim))

    def explained(self, light: str) -> Iterator[tuple[Claim, str | None]]:
        """The light's claims, the strongest first, each with why it does not show, or None if it does."""
        return ((claim, self.why_hidden(claim)) for claim in reversed(self._stacks[light]))

    def why_hidden(self, claim: Claim) -> str | None:
        best = self._stacks[claim.light.name][-1]
        if claim is best:
            dark = [limit.owner for limit in self.limits_on(claim) if 0 in (limit.dim, limit.cap)]
            return f"held dark by {', '.join(dark)}" if dark else None
        if best.terms.priority > claim.terms.priority:
            return f"{best.terms.owner} has a higher priority ({best.terms.priority})"
        return f"{best.terms.owner} is newer, at the same priority"
