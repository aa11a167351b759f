"""One light's claims and cross-fades, and the mix that they make."""

import math
from bisect import bisect_left, insort
from collections.abc import Callable, Iterable, Set
from operator import attrgetter

from lumen.boundary.owner import Owner
from lumen.effects import fade
from lumen.effects.blends import changes_nothing
from lumen.effects.color import BLACK, WHITE
from lumen.effects.effect import MIN_SECONDS
from lumen.effects.mixes import Layer, Mix, Stack, cross_fade
from lumen.engine.output.mixing.claims import Claim
from lumen.engine.output.mixing.tracks import Track

MAX_LAYERS = 16  # that are mixed on one light

_UNSEEN = 1 / 1024  # the share that layers must let through for anything under them to count
_rank = attrgetter("rank")


class Fade(Track):
    """A cross-fade from the light without the `arriving` claims to the light without the `leaving` ones.

    An `entrance` is a scene's first on its light. What the scene shows there meanwhile arrives with it.
    """

    def __init__(
        self, owner: Owner, seconds: float, serial: int, over: Callable[["Fade"], None], *, entrance: bool
    ) -> None:
        super().__init__(fade(BLACK, WHITE, max(seconds, MIN_SECONDS)), serial)
        self.owner = owner
        self.entrance = entrance
        self.arriving: set[Claim] = set()
        self.leaving: set[Claim] = set()
        self._over = over

    @property
    def priority(self) -> float:
        return max((claim.terms.priority for claim in self.arriving | self.leaving), default=-math.inf)

    def left(self, t: float) -> float:
        """The seconds that it has to go at `t`."""
        return self.settles_after - self.clock.position(t)

    def settle(self) -> None:
        if not self.gone:
            self.gone = True
            self._alarm.cancel()
            self._over(self)


class Layers:
    """`claims` has the lowest rank first, and holds those that are fading out as well. `fades` has the oldest first."""

    def __init__(self, changed: Callable[[], None], muted: Callable[[Claim], object]) -> None:
        self.claims: list[Claim] = []
        self.fades: list[Fade] = []
        # Since the light was last planned: the claims that were cut off but can still be seen, and the last fade.
        self.just_gone: list[Claim] = []
        self.just_begun: Fade | None = None
        self._changed, self._muted = changed, muted

    def planned(self) -> None:
        self.just_gone, self.just_begun = [], None

    def cut_off(self, claim: Claim) -> None:
        """Release a claim. If it gives way to another job's cross-fade at this very moment, it leaves with that."""
        seen = claim.shown and claim.owner.error is None
        joins = self.just_begun if seen and claim.owner.stopped else None
        if joins and not joins.gone and joins.arriving:
            joins.leaving.add(claim)
            claim.release(linger=True)
        else:
            claim.release()
            self.just_gone += [claim] * seen

    def add(self, claim: Claim) -> None:
        insort(self.claims, claim, key=_rank)

    def remove(self, claim: Claim) -> None:
        del self.claims[self.claims.index(claim, bisect_left(self.claims, claim.rank, key=_rank))]
        for each in list(self.fades):
            each.arriving.discard(claim)
            each.leaving.discard(claim)
            if not (each.arriving or each.leaving or each.entrance):
                each.settle()

    def begin_fade(
        self, owner: Owner, seconds: float, serial: int, leaving: Iterable[Claim], *, entrance: bool = False
    ) -> Fade:
        """Start a cross-fade that takes away `leaving`, and whatever is `just_gone`."""
        self.fades.append(new := Fade(owner, seconds, serial, self._fade_over, entrance=entrance))
        for claim in self.just_gone:
            claim.bring_back()
            self.add(claim)
        new.leaving.update(leaving, self.just_gone)
        self.just_gone, self.just_begun = [], new
        for claim in list(new.leaving):
            claim.release(linger=True)
        self._changed()
        return new

    def end_fades(self, which: Callable[[Fade], bool] = lambda _: True) -> None:
        for each in list(filter(which, self.fades)):
            each.settle()

    def mix(self, t: float, up_to: Claim | None = None) -> Mix:
        """All that can be seen from `t` on, of all claims or those `up_to` one. Its sources are claims and fades."""
        running = [each for each in self.fades if each.left(t) >= MIN_SECONDS / 2]
        absent = {claim for each in self.fades if each not in running for claim in each.leaving}
        if up_to:
            absent.update(claim for claim in self.claims if claim.rank > up_to.rank)
        return self._mix(running, absent)

    def _mix(self, fades: list[Fade], absent: Set[Claim]) -> Mix:
        if not fades:
            return self._stack(absent)
        *older, newest = fades
        if newest.arriving <= absent and newest.leaving <= absent:
            return self._mix(older, absent)
        before, after = self._mix(older, absent | newest.arriving), self._mix(older, absent | newest.leaving)
        return cross_fade(before, after, newest)

    def _stack(self, absent: Set[Claim]) -> Stack:
        layers: list[Layer] = []  # from the top down
        through = 1.0
        for claim in reversed(self.claims):
            opacity, blend = claim.terms.opacity, claim.terms.blend
            steady = claim.timeline and claim.timeline.steady
            if claim in absent or not opacity or (steady and changes_nothing(steady, blend)):
                continue
            if self._muted(claim):
                continue
            if blend == "multiply" and steady == BLACK:
                blend = "over"  # which comes to the same
            layers.append(Layer(claim, opacity, blend))
            if blend == "over" or steady == WHITE:  # nothing can be added to white, or exceed it
                through *= 1 - opacity
            if through < _UNSEEN or len(layers) == MAX_LAYERS:
                break
        # Over black, multiplying gives black, and the other blends are all alike.
        while layers and layers[-1].blend == "multiply":
            layers.pop()
        if layers and layers[-1].blend != "over":
            layers[-1] = layers[-1]._replace(blend="over")
        return Stack(tuple(reversed(layers)))

    def _fade_over(self, over: Fade) -> None:
        self.fades.remove(over)
        for claim in list(over.leaving):
            claim.release()
        self._changed()
