"""The memory that all connections together may hold in messages."""

import logging
from collections.abc import Callable
from typing import TypeVar

import anyio

from lumen.engine.loop.virtual import off_the_loop

T = TypeVar("T")

log = logging.getLogger("lumen")

MAX_BUFFERED = 16 * 1024 * 1024  # bytes
_SMALL = 32 * 1024


class Buffers:
    """Counts each connection's unfinished line, unanswered requests and unread answers."""

    def __init__(self) -> None:
        self._held: dict[Callable[[], None], int] = {}
        self._total = 0
        self._decoding = anyio.Lock()

    async def decode(self, parse: Callable[[bytes], T], line: bytes) -> T:
        """Parse a long line in a thread. Lines take turns, as each may swell fiftyfold before it can be counted."""
        async with self._decoding:
            return await off_the_loop(parse, line)

    def has_room_for(self, size: int) -> bool:
        """For a request. A small one is always taken, so that no client can lock the others out."""
        return size < _SMALL or self._total + size <= MAX_BUFFERED

    def hold(self, disconnect: Callable[[], None], size: int) -> None:
        """Note all that one connection holds now. Past the limit, whichever holds the most is disconnected."""
        self._total += size - self._held.pop(disconnect, 0)
        if size:
            self._held[disconnect] = size
        while self._total > MAX_BUFFERED:
            greediest = max(self._held, key=self._held.__getitem__)
            self._total -= self._held.pop(greediest)
            log.warning("dropped the client that held the most, as clients' messages had filled their memory")
            greediest()
