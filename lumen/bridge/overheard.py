"""What the notification server and feedbackd have in common: a call opens something, and its answer gives it an id."""

import math
from collections.abc import Callable, Mapping
from typing import ClassVar, NamedTuple

from lumen.bridge.connection import new_owner, owner_changes
from lumen.bridge.messages import Kind, Message
from lumen.bridge.notice import Notice
from lumen.bridge.unread import Hold, Unread

Handlers = Mapping[tuple[str, str, str], Callable[[Message], None]]  # by interface, member and signature


class Ticket(NamedTuple):
    service: str
    run: int  # ids begin again with each run of the server
    number: int  # the id, or until that is known the serial number of the call
    caller: str = ""  # while the call is unanswered


class Overheard:
    """A service whose traffic the bridge follows as a monitor, without taking its name."""

    name: ClassVar[str]

    def __init__(self, unread: Unread, handlers: Handlers) -> None:
        self.owner = ""
        self._unread, self._handlers = unread, handlers
        self._run = 0
        self._last_call: Ticket | None = None

    def rules(self) -> list[str]:
        """None of them names a destination, which dbus-broker does not match for a monitor."""
        members = dict.fromkeys(key[:2] for key in self._handlers)
        return [
            *(f"interface='{interface}',member='{member}'" for interface, member in members),
            *(f"type='{kind}',sender='{self.name}'" for kind in ("method_return", "error")),
            owner_changes(self.name),
        ]

    def hear(self, message: Message) -> None:
        if message.kind in (Kind.RETURN, Kind.ERROR):
            self._answered(message)
        elif handler := self._handlers.get((message.interface, message.member, message.signature)):
            handler(message)
        elif (owner := new_owner(message, self.name)) is not None:
            self.change_owner(owner)

    def change_owner(self, owner: str) -> None:
        """What a server had when it went has still not been read, so its light stays."""
        if self.owner:
            self._run += 1
            for ticket in self._unread.tickets():
                if isinstance(ticket, Ticket) and ticket.service == self.name:
                    self._unread.loosen(ticket)
        self.owner = owner

    def _ticket(self, number: int, caller: str = "") -> Ticket:
        return Ticket(self.name, self._run, number, caller)

    def _open(self, notice: Notice, call: Message, seconds: float = math.inf, *, once: bool = False) -> None:
        """The light does not wait for the answer, since there may be no server to give one."""
        hold = Hold.FIRM if self.owner and call.wants_reply else Hold.LOOSE
        self._last_call = self._ticket(call.serial, call.sender)
        self._unread.add(notice, call.sender, self._last_call, hold, seconds, once=once)

    def _withdraw(self, number: int) -> None:
        """Its application has closed it, and may not know that the server has restarted."""
        if not self._unread.close(ticket := self._ticket(number)):
            self._unread.close(ticket._replace(run=self._run - 1))

    def _answered(self, answer: Message) -> None:
        call = self._ticket(answer.reply_serial, answer.destination)
        if answer.kind == Kind.ERROR:
            self._unread.close(call)
        elif answer.signature == "u":
            self._unread.rename(call, self._ticket(answer.body[0]))
