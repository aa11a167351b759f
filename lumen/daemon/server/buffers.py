"""The memory that all connections together may hold in messages."""

import logging
from collections.abc import Callable

log = logging.getLogger("lumen")

MAX_BUFFERED = 16 * 1024 * 1024  # bytes


class Buffers:
    """Counts each connection's unfinished line, unanswered requests and unread answers."""

    def __init__(self) -> None:
        self._held: dict[Callable[[], None], int] = {}
        self._total = 0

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
