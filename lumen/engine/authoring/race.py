"""`stage.first`: waiting for whichever of several things comes first."""

from collections.abc import Awaitable
from typing import TypeVar

import anyio

T = TypeVar("T")


async def first(*waits: Awaitable[T]) -> T:
    """The result or the error of the one that ends first, once the others have been cancelled."""
    if not waits:
        raise TypeError("give at least one thing to wait for")
    results: list[T] = []

    async def run(wait: Awaitable[T]) -> None:
        results.append(await wait)
        tasks.cancel_scope.cancel()

    try:
        async with anyio.create_task_group() as tasks:
            for wait in waits:
                tasks.start_soon(run, wait)
    except ExceptionGroup as errors:
        error = errors.exceptions[0]
    else:
        return results[0]
    raise error
