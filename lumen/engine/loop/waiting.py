"""Bridges between callbacks and tasks."""

import asyncio
import math
from collections import deque
from collections.abc import Awaitable, Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Generic, Self, TypeAlias, TypeVar

import anyio
from anyio.abc import TaskGroup

from lumen.boundary.owner import current_owner

T = TypeVar("T")

Listen: TypeAlias = Callable[
    [Callable[[T], None], Callable[[Exception], None]], AbstractContextManager[object]
]


class Alarm:
    """One callback at one time on the loop's clock, with no task. Leaving its block cancels it."""

    def __init__(self) -> None:
        self._handle: asyncio.TimerHandle | None = None

    def set(self, when: float, callback: Callable[[], object]) -> None:
        """Replace whatever was set."""
        self.cancel()
        if when != math.inf:
            self._handle = asyncio.get_running_loop().call_at(when, callback)

    @property
    def is_set(self) -> bool:
        return self._handle is not None

    def cancel(self) -> None:
        if self._handle:
            self._handle.cancel()
            self._handle = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.cancel()


class Bell:
    """Wakes the one task that waits on it. Rings do not add up, and none is lost."""

    def __init__(self) -> None:
        self.rung = False
        self._waiter: asyncio.Future[None] | None = None

    def ring(self) -> None:
        self.rung = True
        if self._waiter and not self._waiter.done():
            self._waiter.set_result(None)

    async def wait(self, until: float = math.inf) -> None:
        """Return when it has rung since the last wait, or at the time `until`."""
        if self.rung:
            await anyio.lowlevel.checkpoint()
        else:
            # A bare future costs a fraction of an event and a cancel scope, and this runs for every frame.
            self._waiter = asyncio.get_running_loop().create_future()
            with Alarm() as alarm:
                alarm.set(until, self.ring)
                await self._waiter
        self.rung = False


class Subscription(Generic[T]):
    """An async iterator over what `listen` delivers, from now on. Past `backlog` items, the oldest are dropped.

    `backlog` may also be a queue with a rule of its own.
    It stops listening when its loop is left, when its `with` block ends, or with the scene that made it.
    """

    def __init__(self, listen: Listen[T], *, backlog: int | deque[T]) -> None:
        # The callbacks must not refer to `self`, or leaving an `async for` would not free it.
        items = deque[T](maxlen=backlog) if isinstance(backlog, int) else backlog
        failures, bell = list[Exception](), Bell()
        self._items, self._failures, self._bell = items, failures, bell
        self.listen = listen  # for whoever wants the same items through a callback

        def deliver(item: T) -> None:
            items.append(item)
            bell.ring()

        def fail(error: Exception) -> None:
            failures.append(error)
            bell.ring()

        self._listening = ExitStack()
        self._listening.enter_context(listen(deliver, fail))
        if owner := current_owner():
            owner.close_at_end(self._listening)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        if self._items:
            await anyio.lowlevel.checkpoint()
        while not self._items:
            if self._failures:
                raise self._failures[0]
            await self._bell.wait()
        return self._items.popleft()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._listening.close()

    def __del__(self) -> None:
        self._listening.close()


@contextmanager
def running(tasks: TaskGroup, work: Callable[[], Awaitable[object]]) -> Iterator[None]:
    """Run `work` in `tasks` for as long as the block lasts. This is how a signal's source gets a task."""
    scope = anyio.CancelScope()

    async def run() -> None:
        with scope:
            await work()

    tasks.start_soon(run)
    try:
        yield
    finally:
        scope.cancel()
