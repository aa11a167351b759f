"""The compilers' caches, which keep effects and plans alive until they are emptied."""

from collections.abc import Callable
from functools import lru_cache
from typing import ParamSpec, TypeVar, cast

P = ParamSpec("P")
T = TypeVar("T")

_clearers: list[Callable[[], None]] = []


def cached(entries: int) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """An `lru_cache` of this many entries, for a module-level function, that `clear_caches` empties."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        wrapper = lru_cache(maxsize=entries)(function)
        _clearers.append(wrapper.cache_clear)
        return cast(Callable[P, T], wrapper)

    return decorate


def clear_caches() -> None:
    """Forget all that the compilers remember. Safe while another thread compiles, and imports nothing."""
    for clear in _clearers:
        clear()
