"""Counts flashes. A mean error hardly notices a short one, yet it may be all that the effect has to say."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import islice

from lumen.effects.steps import Steps

_MAX_RAMPS = 4096  # far more flashes than any engine of the chip can hold
# As shares of the effect's highest level: the swing that makes a flash, and the least that still shows it.
_WANTED_SWING, _SHOWN_SWING = 0.3, 0.1


@lru_cache(maxsize=32)
def wanted(steps: Steps) -> tuple[int, ...]:
    """How often each channel lights up."""
    colors = _colors(steps)
    swing = _WANTED_SWING * _peak(steps)
    return tuple(_rises((color[channel] for color in colors), swing) for channel in range(3))


def drops(steps: Steps, shown: Sequence[Sequence[float]]) -> bool:
    """Whether `shown`, a row of levels for each moment, lights up less often than `steps` on some channel."""
    swing = _SHOWN_SWING * _peak(steps)
    columns = zip(*shown, strict=True)
    return any(_rises(column, swing) < count for column, count in zip(columns, wanted(steps), strict=False))


def _colors(steps: Steps) -> list[tuple[float, ...]]:
    return [color for _, ramp in islice(steps.played(), _MAX_RAMPS) for color in (ramp.start, ramp.end)]


def _peak(steps: Steps) -> float:
    return max((max(*ramp.start, *ramp.end) for ramp in steps.written()), default=0.0)


def _rises(levels: Iterable[float], swing: float) -> int:
    count, turn, lit = 0, 0.0, False
    for level in levels:
        if abs(level - turn) > swing and (level < turn) == lit:
            lit = not lit
            count += lit
            turn = level
        else:
            turn = max(turn, level) if lit else min(turn, level)
    return count
