"""Says of each claim on a light how much of it shows, or why none does."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import filterfalse, islice
from typing import NamedTuple

import anyio

from lumen.engine.output.mixing.arbiter import Arbiter
from lumen.engine.output.mixing.claims import Claim
from lumen.engine.output.mixing.layers import MAX_LAYERS


class Standing(NamedTuple):
    claim: Claim
    share: float  # of the light, from 0 to 1
    hidden: str | None  # why it does not show


def standings(arbiter: Arbiter, light: str) -> Iterator[Standing]:
    """The light's claims, the strongest first."""
    now, layers = anyio.current_time(), arbiter.layers[light]
    mix, shares = layers.mix(now), defaultdict[Claim, float](float)
    if visible := arbiter.limits.applied_to(mix):
        for claim, share in visible.mix.shares(lambda fade: fade.color(now)):
            shares[claim] += share
    mixed, lasting = set(mix.sources()), list([*mix.stacks()][-1].sources())
    top = list(islice(filterfalse(arbiter.mutes.reason, reversed(layers.claims)), 1))
    for claim in reversed(layers.claims):
        if claim in shares:
            yield Standing(claim, shares[claim], None)
        elif claim in mixed:
            yield Standing(claim, 0.0, f"held dark by {', '.join(arbiter.limits.darkening(claim))}")
        elif not claim.released:
            yield Standing(claim, 0.0, arbiter.mutes.reason(claim) or _why_left_out(claim, lasting or top))


def hidden_claims(arbiter: Arbiter, claims: list[Claim]) -> dict[str, str]:
    """Why each of these claims that does not show does not, by its light."""
    found = (next(each for each in standings(arbiter, own.light.name) if each.claim is own) for own in claims)
    return {claim.light.name: why for claim, _, why in found if why}


def _why_left_out(claim: Claim, above: list[Claim]) -> str:
    """`above` has the layers that will show when all fades have ended, the lowest first, or else the top claim."""
    cover = above[0]
    if not claim.terms.opacity:
        return "its opacity is 0"
    if cover.rank <= claim.rank:
        return f"it changes nothing there with the blend {claim.terms.blend}"
    if len(above) == MAX_LAYERS:
        return f"a light mixes only its top {MAX_LAYERS} layers"
    if cover.terms.priority > claim.terms.priority:
        return f"{cover.owner.name} has a higher priority ({cover.terms.priority})"
    return f"{cover.owner.name} is newer, at the same priority"
