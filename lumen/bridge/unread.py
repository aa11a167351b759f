"""Which notices are open, and when each is done."""

import asyncio
import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum

import anyio

from lumen.bridge.notice import Notice
from lumen.bridge.outbox import Outbox

MAX_NOTICES, _AFTER_TRIMMING = 64, 48
MAX_TICKETS = 64  # of one notice; the oldest are forgotten

Ticket = Hashable  # stands for one notification or feedback


class Hold(IntEnum):
    """How firmly a ticket holds its notice. Closing one ends the notice, unless another holds it as firmly."""

    SEEN = 0  # the screen has been unlocked since it came
    LOOSE = 1  # its server does not have it, so nobody may ever close it
    FIRM = 2


@dataclass
class _Open:
    sender: str = ""
    unread: bool = True
    once: bool = False
    tickets: dict[Ticket, Hold] = field(default_factory=dict)
    until: float = -math.inf
    timer: asyncio.TimerHandle | None = None


class Unread:
    def __init__(self, outbox: Outbox) -> None:
        self._outbox = outbox
        self._open: dict[Notice, _Open] = {}  # the newest last
        self._notices: dict[Ticket, Notice] = {}

    def __iter__(self) -> Iterator[tuple[Notice, str]]:
        """Those that have come since the last unlocking, each with its last sender."""
        return ((notice, state.sender) for notice, state in self._open.items() if state.unread)

    def add(
        self,
        notice: Notice,
        sender: str,
        ticket: Ticket,
        hold: Hold,
        seconds: float = math.inf,
        *,
        once: bool = False,
    ) -> None:
        """It ends by itself after `seconds`. `once` marks a feedback whose sound is not repeated."""
        if self._notices.get(ticket, notice) != notice:
            self.close(ticket)
        if notice in self._open and not self._open[notice].unread:
            self._forget(notice)  # from now on its light stands for the new one
        state = self._open[notice] = self._open.pop(notice, _Open())
        state.sender, state.once = sender, once
        self._last_for(notice, seconds)
        self._give(notice, ticket, hold)
        self._outbox.noise.count(notice, sender)
        self._outbox.show(notice, sender)
        if len(self._open) > MAX_NOTICES:
            self._trim()

    def rename(self, old: Ticket, new: Ticket) -> None:
        """Its server has taken it, and given it an id."""
        if notice := self._notices.get(old):
            hold = self._take(old)
            self._give(notice, new, Hold.SEEN if hold is Hold.SEEN else Hold.FIRM)

    def close(self, ticket: Ticket) -> bool:
        """Returns whether it was open."""
        if notice := self._notices.get(ticket):
            hold = self._take(ticket)
            if all(other < hold for other in self._open[notice].tickets.values()):
                self._end(notice)
        return notice is not None

    def loosen(self, ticket: Ticket) -> None:
        if notice := self._notices.get(ticket):
            tickets = self._open[notice].tickets
            tickets[ticket] = min(tickets[ticket], Hold.LOOSE)

    def plays_once(self, ticket: Ticket) -> bool:
        return ticket in self._notices and self._open[self._notices[ticket]].once

    def tickets(self, beside: Ticket | None = None) -> list[Ticket]:
        """All of them, or those of the same notice as one."""
        if beside is None:
            return list(self._notices)
        return list(self._open[self._notices[beside]].tickets) if beside in self._notices else []

    def unlock(self) -> None:
        """They stay open, as a rule may keep its light through an unlocking."""
        for state in self._open.values():
            state.unread, state.tickets = False, dict.fromkeys(state.tickets, Hold.SEEN)
        self._outbox.unlock()

    def _give(self, notice: Notice, ticket: Ticket, hold: Hold) -> None:
        if ticket in self._notices:
            self._take(ticket)
        tickets = self._open[notice].tickets
        tickets[ticket], self._notices[ticket] = hold, notice
        if len(tickets) > MAX_TICKETS:
            self._take(next(iter(tickets)))

    def _take(self, ticket: Ticket) -> Hold:
        return self._open[self._notices.pop(ticket)].tickets.pop(ticket)

    def _last_for(self, notice: Notice, seconds: float) -> None:
        state = self._open[notice]
        if state.timer:
            state.timer.cancel()
        state.until = max(state.until, anyio.current_time() + seconds)
        if state.until < math.inf:
            state.timer = asyncio.get_running_loop().call_at(state.until, self._end, notice)

    def _end(self, notice: Notice) -> None:
        self._outbox.end(notice, self._open[notice].sender)
        self._forget(notice)

    def _forget(self, notice: Notice) -> None:
        state = self._open.pop(notice)
        if state.timer:
            state.timer.cancel()
        for ticket in state.tickets:
            del self._notices[ticket]

    def _trim(self) -> None:
        """End those that have been seen, then the noisiest, then the oldest. No light is left that cannot be closed."""

        def worth(notice: Notice) -> tuple[bool, int]:
            state = self._open[notice]
            return state.unread, -int(self._outbox.noise.of(notice, state.sender)).bit_length()

        for notice in sorted(self._open, key=worth)[:-_AFTER_TRIMMING]:
            self._end(notice)
