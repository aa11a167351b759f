"""Named events: things that happen, as signals are things that are."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from lumen.boundary.owner import current_owner
from lumen.engine.loop.waiting import Subscription
from lumen.errors import quoted

log = logging.getLogger("lumen")

MAX_BACKLOG = 1024  # events that one listener may fall behind: more than a client may send at once
MAX_BACKLOG_BYTES = 2 * 1024 * 1024


@dataclass(frozen=True)
class Event:
    """Its name is in lower case."""

    name: str
    data: Mapping[str, Any] = field(default_factory=dict)
    size: int = field(default=0, repr=False, compare=False)  # the bytes of memory that a client's data takes


class Events:
    """Delivers each event to everyone who is subscribed to its name."""

    def __init__(self) -> None:
        self._listeners: dict[Callable[[Event], None], tuple[str, ...]] = {}
        self.handlers: dict[str, Callable[[Mapping[str, Any]], bool]] = {}
        """The engine's own, by event name. Each says whether the data was meant for it, or refuses it by raising."""

    def emit(self, name: str, data: Mapping[str, Any] | None = None, size: int = 0) -> int:
        """Returns how many listeners heard it."""
        event = Event(name.lower(), data or {}, size)
        handled = event.name in self.handlers and self.handlers[event.name](event.data)
        hearers = [
            deliver
            for deliver, patterns in self._listeners.items()
            if any(fnmatchcase(event.name, pattern) for pattern in patterns)
        ]
        for deliver in hearers:
            deliver(event)
        return len(hearers) + handled

    def subscribe(self, *patterns: str) -> Subscription[Event]:
        """The events from now on whose names match a shell pattern, or all of them."""

        @contextmanager
        def listen(deliver: Callable[[Event], None], _: object) -> Iterator[None]:
            self._listeners[deliver] = tuple(pattern.lower() for pattern in patterns) or ("*",)
            try:
                yield
            finally:
                del self._listeners[deliver]

        return Subscription(
            listen, backlog=_Backlog(owner.name if (owner := current_owner()) else "a listener")
        )


class _Backlog(deque[Event]):
    """The events that one listener has yet to take. Past the limits the oldest are lost, and the log says so."""

    def __init__(self, listener: str) -> None:
        super().__init__()
        self._listener = listener
        self._bytes = 0
        self._warned = False

    def append(self, event: Event) -> None:
        self._warned &= bool(self)  # once, until it has caught up
        self._bytes += event.size
        while self and (len(self) >= MAX_BACKLOG or self._bytes > MAX_BACKLOG_BYTES):
            lost = self.popleft()
            if not self._warned:
                self._warned = True
                log.warning(
                    "%s has fallen too far behind its events, and the oldest are lost, from %s on",
                    self._listener,
                    quoted(lost.name),
                )
        super().append(event)

    def popleft(self) -> Event:
        event = super().popleft()
        self._bytes -= event.size
        return event
