"""Who gets a light: claims lie on it by priority, the newest on top in a tie. What was hidden comes back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from weakref import WeakKeyDictionary, WeakSet

import anyio

from lumen.boundary.owner import Owner
from lumen.chips import Wiring
from lumen.effects import Color, Effect, solid
from lumen.effects.color import clamp
from lumen.effects.spread import ends
from lumen.engine.output.mixing.claims import Claim, ClaimGroup, Terms
from lumen.engine.output.mixing.layers import Fade, Layers
from lumen.engine.output.mixing.limits import Limit, Limits, Visible
from lumen.engine.output.mixing.mutes import Mute, Mutes
from lumen.engine.output.mixing.shares import refine
from lumen.errors import LumenError

MAX_FADES = 6  # under way on one light; each may double the work of mixing it

AnyLimit = Limit | Mute  # both last as long as their owner, and are handed over to its job's next run


class Arbiter:
    """Keeps every light's claims, limits and mutes, and calls `changed` with a light whose mix or gain may differ.

    An owner has one claim on each light at most. Each of `on_show` hears of every new group of claims,
    and each of `on_change` is called when any light's mix may differ.
    """

    def __init__(self, lights: Mapping[str, Wiring], changed: Callable[[Wiring], None]) -> None:
        self.on_show: list[Callable[[ClaimGroup], None]] = []
        self.on_change: list[Callable[[], None]] = []
        self.tracks_made = 0
        self.mutes = Mutes(self._mute_changed)
        self.layers = {
            name: Layers(partial(self._changed, light), self.mutes.reason) for name, light in lights.items()
        }
        self.limits = Limits(lambda name: self._changed(lights[name]))
        self._replan = changed
        self._lights = lights
        self._owned: dict[Owner, dict[str, Claim]] = {}  # by light
        self._silenced = WeakSet[Owner]()
        self._entered = WeakKeyDictionary[Owner, set[str]]()  # the lights on which each has faded in

    # What shows

    def visible(self, light: str, t: float | None = None) -> Visible | None:
        """What the light shows now, or from `t` on. If a limit puts out the strongest claim, the light is dark."""
        return self.limits.applied_to(self.layers[light].mix(anyio.current_time() if t is None else t))

    def winner(self, light: str) -> Claim | None:
        """The strongest claim that shows."""
        return visible.top if (visible := self.visible(light)) else None

    def hides(self, owner: Owner, lights: Iterable[Wiring]) -> bool:
        """Whether the owner has claims on these lights, and none of them can be seen."""
        owned = self._owned.get(owner, {})
        claims = [owned[light.name] for light in lights if light.name in owned]
        return bool(claims) and not any(
            (visible := self.visible(claim.light.name)) and claim in visible.mix.sources() for claim in claims
        )

    # Claims

    def show(
        self, owner: Owner, lights: Sequence[Wiring], effect: Effect, terms: Terms, entrance: float = 0.0
    ) -> ClaimGroup:
        """Claim the lights, in place of the owner's earlier claims on them.

        With an `entrance`, the owner fades in over that many seconds from when it first shows something on a light.
        An owner that has been stopped may still say goodbye with an effect that ends, unless it is `silence`d.
        Its other effects keep their time, but never show.
        """
        if owner.closed:
            raise LumenError(f"{owner.name} has ended, and holds no lights any more")
        if owner.stopped and (owner in self._silenced or not ends(effect)):
            return ClaimGroup(owner, lights, effect, terms, lambda _: None)
        group = ClaimGroup(owner, lights, effect, terms, self._claim_changed, self._next_serial())
        for claim in group.claims:
            self._make_way(claim, entrance)
            self._owned.setdefault(owner, {})[claim.light.name] = claim
            self.layers[claim.light.name].add(claim)
            self._changed(claim.light)
        for listener in self.on_show:
            listener(group)
        refine(effect, lights, owner, lambda: bool(group.claims), group.take)
        return group

    def claims_of(self, owner: Owner) -> list[Claim]:
        return list(self._owned.get(owner, {}).values())

    def release(self, owner: Owner, lights: Iterable[Wiring] | None = None, transition: float = 0.0) -> None:
        """Release the owner's claims on these lights, or on all. They fade out over `transition` seconds."""
        for name in list(self._owned.get(owner, ())) if lights is None else [light.name for light in lights]:
            claim = self._owned.get(owner, {}).get(name)
            # A claim that is muted must not come into view as it fades, if the mute ends with it.
            if not transition or (claim and self.mutes.reason(claim)):
                self._cut(owner, name)
            elif claim:
                self._fade(owner, name, transition)

    def silence(self, owner: Owner) -> None:
        """Release a stopped owner's claims, and show none of its effects from now on."""
        self._silenced.add(owner)
        self.release(owner)

    def forget(self, owner: Owner, transition: float = 0.0) -> None:
        """Release all of the owner's claims, and lift its limits and mutes."""
        self.release(owner, transition=transition)
        self.limits.lift(owner)
        self.mutes.lift(lambda mute: mute.owner is owner)

    def end_fades(self) -> None:
        """Cut every cross-fade short."""
        for layers in self.layers.values():
            layers.end_fades()
            layers.planned()

    # Limits

    @property
    def dimmer(self) -> float:
        return self.limits.dimmer

    def dim_all(self, share: float) -> None:
        """Set the dimmer, which multiplies the current of every light."""
        before, self.limits.dimmer = self.dimmer, share
        for light in self._lights.values() if share != before else ():
            self._changed(light)

    def limit(self, limit: AnyLimit) -> None:
        if isinstance(limit, Mute):
            self.mutes.put(limit)
        elif limit.light in self._lights:
            self.limits.put(limit)

    def limits_of(self, owner: Owner) -> list[AnyLimit]:
        return [*self.limits.of(owner), *self.mutes.of(owner)]

    def _mute_changed(self, mute: Mute) -> None:
        for name, layers in self.layers.items():
            if any(map(mute.binds, layers.claims)):
                self._changed(self._lights[name])

    # Cuts and cross-fades

    def _make_way(self, claim: Claim, entrance: float) -> None:
        """Take the owner's earlier claim off the light, and put the new one into the fades that bring it in."""
        owner, name = claim.owner, claim.light.name
        if entrance and name not in (entered := self._entered.setdefault(owner, set())):
            entered.add(name)
            self._fade(owner, name, entrance, entrance=True)
        elif claim.terms.transition:
            self._fade(owner, name, claim.terms.transition).arriving.add(claim)
        else:
            self._cut(owner, name, spare_entrance=bool(entrance))
        for fade in self.layers[name].fades:
            if fade.entrance and fade.owner is owner:
                fade.arriving.add(claim)

    def _cut(self, owner: Owner, light: str, *, spare_entrance: bool = False) -> None:
        layers, claim = self.layers[light], self._owned.get(owner, {}).get(light)
        # What a stopped owner has let go of already goes on fading out.
        if layers.fades and (claim or not owner.stopped):
            layers.end_fades(lambda fade: fade.owner is owner and not (fade.entrance and spare_entrance))
        if claim:
            layers.cut_off(claim)

    def _fade(self, owner: Owner, light: str, seconds: float, *, entrance: bool = False) -> Fade:
        layers = self.layers[light]
        if len(layers.fades) >= MAX_FADES:
            self._make_room(owner, layers)
        return layers.begin_fade(owner, seconds, self._next_serial(), _own(owner, layers), entrance=entrance)

    def _make_room(self, owner: Owner, layers: Layers) -> None:
        """End the job's own fades, under the colour to which they have come, or else the one that matters least."""
        now, claims = anyio.current_time(), _own(owner, layers)
        own = [fade for fade in layers.fades if fade.owner.name == owner.name]
        if len(own) < 2 or not claims:
            seen = set(layers.mix(now).sources())
            min(layers.fades, key=lambda fade: (fade in seen, fade.priority)).settle()
            return
        top = claims[-1]
        color = Color(*map(clamp, layers.mix(now, up_to=top).color(lambda track: track.color(now))))
        terms = Terms(top.terms.priority)
        still = ClaimGroup(owner, [top.light], solid(color), terms, self._claim_changed, top.serial)
        layers.add(still.claims[0])
        layers.end_fades(own.__contains__)

    def _next_serial(self) -> int:
        self.tracks_made += 1
        return self.tracks_made - 1

    def _changed(self, light: Wiring) -> None:
        self._replan(light)
        for listener in self.on_change:
            listener()

    def _claim_changed(self, claim: Claim) -> None:
        owned, name = self._owned.get(claim.owner, {}), claim.light.name
        if claim.released and owned.get(name) is claim:
            del owned[name]
            if not owned:
                del self._owned[claim.owner]
        if claim.gone:
            self.layers[name].remove(claim)
        self._changed(claim.light)


def _own(owner: Owner, layers: Layers) -> list[Claim]:
    """All that the owner has on a light, and all that earlier runs of its job have left there."""
    return [
        claim
        for claim in layers.claims
        if claim.owner is owner or (claim.owner.stopped and claim.owner.name == owner.name)
    ]
