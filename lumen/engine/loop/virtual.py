"""Running on virtual time, and keeping slow work off a real loop."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import TypeVar, TypeVarTuple

import anyio

from lumen.bus.clock import VirtualLoop

T = TypeVar("T")
Args = TypeVarTuple("Args")


def is_virtual() -> bool:
    """Whether the running loop is on virtual time."""
    return isinstance(asyncio.get_running_loop(), VirtualLoop)


async def off_the_loop(work: Callable[[*Args], T], *args: *Args, pooled: bool = False) -> T:
    """Call `work` in a thread or, on virtual time, at once.

    Users' work is `pooled`: it may have to wait for one of anyio's threads. Lumen's own never waits behind it.
    """
    if is_virtual():
        return work(*args)
    limiter = None if pooled else anyio.CapacityLimiter(1)
    return await anyio.to_thread.run_sync(work, *args, abandon_on_cancel=True, limiter=limiter)


def run_virtual(main: Callable[[], Awaitable[T]]) -> T:
    """Run `main` on virtual time, from synchronous code."""
    return anyio.run(main, backend_options={"loop_factory": VirtualLoop})
