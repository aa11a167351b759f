"""One slow pulse that stands in for some fast flashing, with the same mean current in each channel."""

import math
from collections.abc import Iterator

from lumen.effects import Color
from lumen.effects.color import encode
from lumen.effects.steps import Ramp, Repeat, Steps
from lumen.engine.output.flashing.counting import Shares


def pulse(
    steps: Steps, length: float, edge: float, before: Color | None, follows_one: bool
) -> Iterator[Ramp]:
    """The two main colours of the steps in turn, each reached in `edge` seconds from the one `before`.

    They come in their own order, unless it `follows_one`: then in that pulse's, which keeps the two evenly spaced.
    """
    halves = _halves(list(_samples(steps, 1)))
    if before and follows_one:
        shown = before.linear
        halves.sort(key=lambda half: -math.dist(_mean(half), shown))
    colors = [_color(_mean(half)) for half in halves]
    weights = [sum(seconds for seconds, _ in half) for half in halves]
    lengths = [length * weight / sum(weights) for weight in weights]
    edge, before = min(edge, min(lengths) / 2), before or colors[-1]
    for color, seconds in zip(colors, lengths, strict=True):
        if fades := edge > 0 and _fades_cleanly(before, color):
            yield Ramp(edge, before, color)
        yield Ramp(seconds - edge * fades, color, color)
        before = color


def _fades_cleanly(one: Color, other: Color) -> bool:
    """Whether a fade between the two is a single change, by every measure.

    From one hue to another the light dips on its way. And a chip steps its channels at different moments, which
    makes a red that is mixed with green or blue go to and fro.
    """
    r, g, b = changes = [new - old for new, old in zip(other, one, strict=True)]
    reddish = any(shares[0] > 2 * (shares[1] + shares[2]) for shares in (one.linear, other.linear))
    return any(changes) and min(changes) * max(changes) >= 0 and not (reddish and r and (g or b))


def _samples(steps: Steps, times: int) -> Iterator[tuple[float, Shares]]:
    """The colours of the steps, each with the seconds that it stands for."""
    for step in steps:
        if isinstance(step, Repeat):
            yield from _samples(step.body, times * step.times)
        else:
            count = 1 if step.start == step.end else 4
            for index in range(count):
                yield times * step.duration / count, step.at(step.duration * (index + 0.5) / count).linear


def _halves(samples: list[tuple[float, Shares]]) -> list[list[tuple[float, Shares]]]:
    """The samples on the side of their mean that the furthest is on, and the others. The first comes first."""
    mean = _mean(samples)
    furthest = max((shares for _, shares in samples), key=lambda shares: math.dist(shares, mean))
    halves: dict[bool, list[tuple[float, Shares]]] = {}
    for sample in samples:
        side = sum((a - m) * (b - m) for a, b, m in zip(sample[1], furthest, mean, strict=True)) > 0
        halves.setdefault(side, []).append(sample)
    return list(halves.values())


def _mean(samples: list[tuple[float, Shares]]) -> Shares:
    total = sum(seconds for seconds, _ in samples)
    r, g, b = (sum(seconds * shares[channel] for seconds, shares in samples) / total for channel in range(3))
    return r, g, b


def _color(shares: Shares) -> Color:
    return Color(*(round(encode(share), 6) for share in shares))
