"""What the daemon has yet to be told. It holds the latest state and not a history, so a flood cannot fill it."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import anyio

from lumen.bridge.notice import Noise, Notice
from lumen.daemon.ratelimit import RateLimit

RATE, BURST = 10, 40  # requests a second and at once, for the notices and again for the screen
REPEAT = 1.0  # seconds before a notice that is showing is told again, and between the notices of all floods
_SHORT_QUEUE = 4  # up to here the oldest goes first, and beyond it the quietest


class Request(NamedTuple):
    method: str
    params: dict[str, Any]


class _Change(NamedTuple):
    done: bool
    sender: str


class Outbox:
    def __init__(self) -> None:
        self.noise = Noise()
        self._changes: dict[Notice, _Change] = {}
        self._told: dict[Notice, float] = {}  # those that the daemon may be showing, with when it was told
        self._flood_told = -math.inf
        self._last: tuple[Notice, _Change] | None = None  # it may have been lost with the connection
        self._screen: str | None = None
        self._told_screen: str | None = None
        self._unlocked = False
        self._for_notices, self._for_screen = RateLimit(RATE, BURST), RateLimit(RATE, BURST)
        self._news = anyio.Event()

    def show(self, notice: Notice, sender: str) -> None:
        self._changes[notice] = _Change(False, sender)
        self._news.set()

    def end(self, notice: Notice, sender: str) -> None:
        if notice in self._told:
            self._changes[notice] = _Change(True, sender)
            self._news.set()
        else:
            self._changes.pop(notice, None)

    def set_screen(self, state: str | None) -> None:
        self._screen = state
        self._news.set()

    def unlock(self) -> None:
        """A notice that came before this must not reach the daemon after it."""
        self._changes = {notice: change for notice, change in self._changes.items() if change.done}
        self._unlocked = True
        self._news.set()

    def start_over(self, unread: Iterable[tuple[Notice, str]]) -> None:
        """There is a new connection, to a daemon that may know nothing, or all that it was told."""
        if self._last and self._last[1].done:
            self._changes.setdefault(*self._last)
            self._told.setdefault(self._last[0], -math.inf)
        self._told, self._told_screen = dict.fromkeys(self._told, -math.inf), None
        for notice, sender in unread:
            self.show(notice, sender)

    async def next(self) -> Request:
        """Wait for the next request. Asking for it says that the one before has arrived."""
        self._last = None
        while True:
            self._news, now = anyio.Event(), anyio.current_time()
            screen = self._unlocked or self._screen != self._told_screen
            if screen and self._for_screen.take():
                return self._about_the_screen()
            # An unlocking would put out a notice that overtook it.
            notice = None if self._unlocked else self._choose(now)
            if notice and self._for_notices.take():
                return self._about(notice, now)
            if screen or notice:
                await anyio.sleep(1 / RATE)
            else:
                soonest = min((self._due(each, now) for each in self._changes), default=math.inf)
                with anyio.CancelScope(deadline=soonest):
                    await self._news.wait()

    def _about_the_screen(self) -> Request:
        shows_unlocking = self._screen == "on" and self._told_screen in ("off", "locked")
        unlocked, self._unlocked = self._unlocked, False
        if unlocked and not shows_unlocking:
            return Request("emit", {"name": "screen.unlocked"})
        self._told_screen = self._screen
        return Request("signal", {"name": "screen", "value": self._screen, "tie": True})

    def _due(self, notice: Notice, now: float) -> float:
        done, sender = self._changes[notice]
        if done:
            return -math.inf
        flooding = self.noise.is_flooding(notice, sender, now)
        return max(self._told.get(notice, -math.inf), self._flood_told if flooding else -math.inf) + REPEAT

    def _choose(self, now: float) -> Notice | None:
        due = [notice for notice in self._changes if self._due(notice, now) <= now]
        if len(due) <= _SHORT_QUEUE:
            return due[0] if due else None
        endings = [notice for notice in due if self._changes[notice].done]
        if len(endings) > BURST:  # or what the daemon shows could grow without bound
            due = endings

        def precedence(notice: Notice) -> tuple[int, bool]:
            done, sender = self._changes[notice]
            return int(self.noise.of(notice, sender)).bit_length(), not done

        return min(reversed(due), key=precedence)

    def _about(self, notice: Notice, now: float) -> Request:
        change = self._changes.pop(notice)
        self._last = notice, change
        if change.done:
            del self._told[notice]
        else:
            self._told[notice] = now
            if self.noise.is_flooding(notice, change.sender, now):
                self._flood_told = now
        return Request("emit", {"name": notice.event + ".done" * change.done, "data": dict(notice.data)})
