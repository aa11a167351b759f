"""The compilers' caches, which keep effects and plans alive until they are emptied."""

from collections.abc import Callable
from functools import lru_cache
from typing import ParamSpec, TypeVar, cast

P = ParamSpec("P")
T = TypeVar("T")

MAX_RAMPS = (
    10_000  # in the timelines that have been through the caches since they were last emptied: some MiB
)

_clearers: list[Callable[[], None]] = []
_ramps = 0


def cached(entries: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """An `lru_cache` of this many entries, for a module-level function, that `clear_caches` empties."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        wrapper = lru_cache(maxsize=entries)(function)
        _clearers.append(wrapper.cache_clear)
        return cast(Callable[P, T], wrapper)

    return decorate


def count_ramps(ramps: int) -> None:
    """A timeline of this size may have entered the caches. Their entries are counted, but may be of any size."""
    global _ramps
    _ramps += ramps
    if _ramps > MAX_RAMPS:
        clear_caches()


def clear_caches() -> None:
    """Forget all that the compilers remember. Safe while another thread compiles, and imports nothing."""
    global _ramps
    _ramps = 0
    for clear in _clearers:
        clear()
