"""Named events: things that happen, as signals are things that are."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from lumen.engine.loop.waiting import Subscription

_BACKLOG = 256


@dataclass(frozen=True)
class Event:
    """Its name is in lower case."""

    name: str
    data: Mapping[str, Any] = field(default_factory=dict)


class Events:
    """Delivers each event to everyone who is subscribed to its name."""

    def __init__(self) -> None:
        self._listeners: dict[Callable[[Event], None], tuple[str, ...]] = {}

    def emit(self, name: str, data: Mapping[str, Any] | None = None) -> int:
        """Returns how many listeners heard it."""
        event = Event(name.lower(), data or {})
        hearers = [
            deliver
            for deliver, patterns in self._listeners.items()
            if any(fnmatchcase(event.name, pattern) for pattern in patterns)
        ]
        for deliver in hearers:
            deliver(event)
        return len(hearers)

    def subscribe(self, *patterns: str) -> Subscription[Event]:
        """The events from now on whose names match a shell pattern, or all of them."""

        @contextmanager
        def listen(deliver: Callable[[Event], None], _: object) -> Iterator[None]:
            self._listeners[deliver] = tuple(pattern.lower() for pattern in patterns) or ("*",)
            try:
                yield
            finally:
                del self._listeners[deliver]

        return Subscription(listen, backlog=_BACKLOG)
