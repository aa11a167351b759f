"""Effects that differ from light to light of a group. Each lowers to one effect for each light."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from lumen.effects.effect import Effect
from lumen.effects.lazy import lazy
from lumen.effects.places import Place
from lumen.effects.timeline import Timeline
from lumen.errors import InputError

MAX_GROUP_KEYFRAMES = 100_000  # that one effect makes for all the lights of a group


class Spread(Effect):
    """An effect of a group. `on(place)` is what one of its lights shows."""

    @property
    def size(self) -> int:
        """About how many ramps are made for each light."""
        raise NotImplementedError

    @property
    def finite(self) -> bool:
        """Whether it ends by itself, on every light."""
        raise NotImplementedError

    def on(self, place: Place) -> Effect:
        """The share of the light at `place`. It is worked out only once."""
        if place not in self._shares:
            self._shares.setdefault(place, self._lower(place))
        return self._shares[place]

    @property
    def draft(self) -> "Spread":
        """A stand-in with the same timing, which is quick to lower. Most effects are their own."""
        return self

    def is_ready(self, place: Place) -> bool:
        """Whether `on(place)` is quick. If not, `prepare` makes it so."""
        return self.draft is self or place in self._shares

    def prepare(self, place: Place) -> Iterator[None]:
        """Work out `on(place)` a little at a time, so that the caller can do other things at each yield."""
        yield
        self.on(place)

    def _lower(self, place: Place) -> Effect:
        raise NotImplementedError

    @lazy
    def _shares(self) -> dict[Place, Effect]:
        return {}


@dataclass(frozen=True, repr=False)
class Formula(Spread):
    """Shows `make(place, *args)` on each light. The arguments may be effects of a group themselves."""

    make: Callable[..., Effect]
    args: tuple[Any, ...]
    label: str = field(compare=False)
    size: int = field(default=1, compare=False)
    finite: bool = field(default=False, compare=False)

    @property
    def text(self) -> str:
        return self.label

    @property
    def draft(self) -> Spread:
        return self._draft or self

    @lazy
    def _draft(self) -> Spread | None:
        if all(arg.draft is arg for arg in self.args if isinstance(arg, Spread)):
            return None
        return replace(self, args=tuple(arg.draft if isinstance(arg, Spread) else arg for arg in self.args))

    def prepare(self, place: Place) -> Iterator[None]:
        for arg in self.args:
            if isinstance(arg, Spread) and not arg.is_ready(place):
                yield from arg.prepare(place)
        yield from super().prepare(place)

    def _lower(self, place: Place) -> Effect:
        if self.size * place.count > MAX_GROUP_KEYFRAMES:
            raise InputError(
                f"an effect may make {MAX_GROUP_KEYFRAMES} keyframes for a group, and this makes {self.size} "
                f"for each of {place.count} lights; simplify it, or show it on fewer lights"
            )
        return self.make(place, *self.args)


def share_at(effect: Effect, place: Place) -> Effect:
    """What the light at `place` shows when its group shows `effect`."""
    return effect.on(place) if isinstance(effect, Spread) else effect


def size_of(effect: object) -> int:
    """The ramps of a timed effect on one light, or else 0. Cutting, hashing or comparing it takes that long."""
    return getattr(effect, "size", 0) if isinstance(effect, Effect) else 0


def ends(effect: Effect) -> bool:
    """Whether it comes to an end by itself, on every light."""
    return isinstance(effect, Timeline | Spread) and effect.finite
