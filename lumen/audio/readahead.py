"""Reading a recording on a thread, so that neither the disk nor the decoder holds up the loop."""

import asyncio
import threading
from collections import deque
from collections.abc import Generator
from concurrent.futures import Future
from contextlib import closing
from queue import SimpleQueue
from typing import Generic, Self, TypeVar

from lumen.bus.clock import VirtualLoop

T = TypeVar("T")


class ReadAhead(Generic[T]):
    """The items of a generator that may block. While one batch of them is used, a thread makes the next.

    What the generator raises is raised here, after the items that came before it. Leaving the block never
    waits for the thread, which closes the generator. On virtual time there is no thread and no reading ahead.
    """

    def __init__(self, items: Generator[T, None, None], batch: int) -> None:
        self._items, self._batch = items, batch
        self._inline = isinstance(asyncio.get_running_loop(), VirtualLoop)
        self._requests: SimpleQueue[Future[list[T]] | None] = SimpleQueue()
        self._ready: deque[T] = deque()
        self._failure: BaseException | None = None

    def __enter__(self) -> Self:
        if not self._inline:
            self._coming = self._request()
            # A daemon thread, or a read that hangs on a network mount would keep the process from exiting.
            threading.Thread(target=self._work, name="audio-reader", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._inline:
            self._items.close()
        else:
            self._coming.cancel()
            self._requests.put(None)

    async def next(self) -> T | None:
        """The next item, or None after the last."""
        if self._inline:
            return next(self._items, None)
        if not self._ready:
            # Nearly always the batch is there already, and the thread has not had to wake the loop.
            if not self._coming.done():
                await asyncio.wrap_future(self._coming)
            self._ready.extend(self._coming.result())
            self._coming = self._request()
        if self._ready:
            return self._ready.popleft()
        if self._failure:
            raise self._failure
        return None

    def _request(self) -> Future[list[T]]:
        self._requests.put(request := Future[list[T]]())
        return request

    def _work(self) -> None:
        with closing(self._items):
            while (request := self._requests.get()) and request.set_running_or_notify_cancel():
                request.set_result(self._read_batch())

    def _read_batch(self) -> list[T]:
        batch = []
        try:
            for item in self._items:
                batch.append(item)
                if len(batch) == self._batch:
                    break
        except BaseException as error:  # raised again by `next`
            self._failure = error
        return batch
