"""A mix: how the colours of several sources make the colour of one light.

It is a stack of layers, or a cross-fade between two mixes. It does not know what its sources are: whoever asks for
its colour says what each of them gives.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from lumen.effects.blends import Blend, Rgb, blended
from lumen.effects.color import BLACK, decode, encode

Read: TypeAlias = Callable[[Any], Rgb | None]  # a source's colour, or None if it has ended and is gone


class Layer(NamedTuple):
    source: Any
    opacity: float = 1.0
    blend: Blend = "over"
    gain: float = 1.0  # scales its current before it is mixed


@dataclass(frozen=True, slots=True)
class Stack:
    """Layers over black, the lowest first. `gain` scales the current of the result."""

    layers: tuple[Layer, ...] = ()
    gain: float = 1.0

    def color(self, read: Read) -> Rgb:
        color: Rgb = BLACK
        for source, opacity, blend, gain in self.layers:
            if (top := read(source)) is not None:
                color = blended(color, top if gain == 1 else _dimmed(top, gain), blend, opacity)
        return color if self.gain == 1 else _dimmed(color, self.gain)

    def shares(self, read: Read) -> Iterator[tuple[Any, float]]:
        """Each layer's source with its opacity, less what the layers `over` it cover."""
        left = 1.0
        for layer in reversed(self.layers):
            yield layer.source, left * layer.opacity
            left *= 1 - layer.opacity if layer.blend == "over" else 1

    def sources(self) -> Iterator[Any]:
        return (layer.source for layer in self.layers)

    def stacks(self) -> Iterator["Stack"]:
        yield self

    def mapped(self, change: Callable[["Stack"], "Stack"]) -> "Mix":
        return change(self)


@dataclass(frozen=True, slots=True)
class CrossFade:
    """From `before` to `after`, as the source `progress` goes from black to white."""

    before: "Mix"
    after: "Mix"
    progress: Any

    def color(self, read: Read) -> Rgb:
        return blended(self.before.color(read), self.after.color(read), "over", self._done(read))

    def shares(self, read: Read) -> Iterator[tuple[Any, float]]:
        """A source that is on both sides comes twice."""
        done = self._done(read)
        for side, weight in ((self.before, 1 - done), (self.after, done)):
            yield from ((source, share * weight) for source, share in side.shares(read))

    def sources(self) -> Iterator[Any]:
        yield self.progress
        yield from self.before.sources()
        yield from self.after.sources()

    def stacks(self) -> Iterator[Stack]:
        yield from self.before.stacks()
        yield from self.after.stacks()

    def mapped(self, change: Callable[[Stack], Stack]) -> "Mix":
        """The same cross-fades, between what `change` makes of each stack."""
        return cross_fade(self.before.mapped(change), self.after.mapped(change), self.progress)

    def _done(self, read: Read) -> float:
        return 1.0 if (progress := read(self.progress)) is None else progress[0]


Mix: TypeAlias = Stack | CrossFade


def cross_fade(before: Mix, after: Mix, progress: Any) -> Mix:
    """A `CrossFade`, unless there is nothing to fade between."""
    return after if before == after else CrossFade(before, after, progress)


def _dimmed(color: Rgb, gain: float) -> Rgb:
    r, g, b = (encode(decode(level) * gain) for level in color)
    return r, g, b
