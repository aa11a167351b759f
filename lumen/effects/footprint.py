"""How much memory effects keep alive."""

import sys
from collections.abc import Collection

from lumen.effects.effect import Effect
from lumen.effects.palette import Palette
from lumen.effects.steps import Repeat, Steps
from lumen.effects.timeline import Timeline

_ALIGNMENT = 16  # bytes; the allocator hands out multiples of this


def footprint(*effects: Effect) -> int:
    """About how many bytes `effects` keep alive, counting once whatever they share.

    What a timeline works out on first use (its hash, peak and so on) is worked out here, and counted. Its
    grey form and a group's shares count if they have been asked for. A followed signal does not count.
    """
    total = 0
    seen: set[int] = set()
    waiting: list[object] = list(effects)
    while waiting:
        item = waiting.pop()
        if id(item) not in seen:
            seen.add(id(item))
            # `getsizeof` misses the spare slot that an instance of a subclass of tuple is given.
            size = sys.getsizeof(item) + (8 if isinstance(item, tuple) else 0)
            total += size + -size % _ALIGNMENT
            waiting += _held_by(item)
    return total


def _held_by(item: object) -> Collection[object]:
    if isinstance(item, float):  # most are
        return ()
    if isinstance(item, Timeline):
        _ = hash(item), item.peak, item.steady
    if isinstance(item, Steps):
        _ = item.starts, item.size, item.depth, item.shortest_lap
        return (*item, vars(item))
    if isinstance(item, Effect | Repeat | Palette):
        return (vars(item),)
    if isinstance(item, dict):
        item = item.copy()  # another thread may be adding a share
        return (*(key for key in item if not isinstance(key, str)), *item.values())
    return item if isinstance(item, tuple | list | set | frozenset) else ()
