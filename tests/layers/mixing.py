"""What a light should show for a history of layers and transitions, by the rules alone and none of the mixer's code."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

BLENDS = {"over": lambda under, top: top, "add": np.add, "max": np.maximum, "multiply": np.multiply}


@dataclass(eq=False)
class Layer:
    """`levels_at` gives a row of three levels for each of some times on the layer's own clock."""

    levels_at: Callable
    rank: tuple
    opacity: float
    blend: str
    top: float | None = None  # when its loop begins, if it has one
    gone_after: float = np.inf  # if it ends dark
    live: bool = False


@dataclass
class Change:
    """At `t` an owner shows a layer or, with None, lets go."""

    t: float
    owner: int
    layer: Layer | None
    transition: float

    def weight(self, times):
        return np.clip((times - self.t) / self.transition, 0, 1) if self.transition else np.ones(len(times))


def timed_levels(timeline):
    """The `levels_at` of a timeline."""
    knots, colors = [], []
    for start, ramp in timeline.played():
        if start > timeline.span - 1e-9:
            break
        knots += [start, start + ramp.duration - 1e-9]
        colors += [ramp.start, ramp.end]
    channels, intro = np.array([*colors, timeline.final]).T, timeline.intro.duration

    def levels_at(times):
        if timeline.loop:
            times = np.where(times < intro, times, intro + (times - intro) % timeline.period)
        return np.stack([np.interp(times, [*knots, timeline.span], each) for each in channels], axis=1)

    return levels_at


def stacks(changes, times):
    """Each stack of layers, from the lowest up, that has a share in the light after these changes, and that share.

    A change fades from the light without it to the light with it, and all other changes go on in both.
    """
    owners = {}
    for change in changes:
        weight, before = change.weight(times), owners.get(change.owner, [(None, 1.0)])
        shares = [*((layer, share * (1 - weight)) for layer, share in before), (change.layer, weight)]
        owners[change.owner] = [(layer, share) for layer, share in shares if share.any()]
    for choice in product(*owners.values()):
        share = np.prod([np.ones(len(times)), *(share for _, share in choice)], axis=0)
        yield sorted((layer for layer, _ in choice if layer), key=lambda layer: layer.rank), share


def mixed(changes, times, clock):
    """The light's levels, where `clock(layer)` gives that layer's own times."""
    light = np.zeros((len(times), 3))
    for stack, share in stacks(changes, times):
        under = np.zeros_like(light)
        for layer in stack:
            own = clock(layer)
            blended = BLENDS[layer.blend](under, layer.levels_at(own))
            under = np.clip(
                under + (blended - under) * layer.opacity * (own < layer.gone_after)[:, None], 0, 1
            )
        light += share[:, None] * under
    return light


def visible(changes, t, clocks):
    """The layers that no opaque one hides at `t`, when their own times are `clocks`."""
    seen = set()
    for stack, _ in stacks(changes, np.array([t])):
        for layer in reversed(stack):
            if layer.opacity and clocks[layer] < layer.gone_after:
                seen.add(layer)
                if (layer.blend, layer.opacity) == ("over", 1):
                    break
    return seen
