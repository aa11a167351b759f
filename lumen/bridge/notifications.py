"""Desktop notifications (Desktop Notifications Specification 1.2), and those that GLib sends to GNOME Shell.

Flatpak's portal passes its notifications on in one of these two ways, so it needs nothing of its own.
"""

import logging
from collections.abc import Mapping
from typing import Any

from lumen.bridge.messages import Message
from lumen.bridge.notice import Notice
from lumen.bridge.overheard import Overheard
from lumen.bridge.unread import Hold, Unread

log = logging.getLogger("lumen")

_GTK = "org.gtk.Notifications"
_EXPIRED = 1  # a reason for closing
_URGENCIES = {"0": "low", "2": "critical", "low": "low", "critical": "critical"}
_PRIORITIES = {"low": "low", "urgent": "critical"}
_GAUGES = ("value", "synchronous", "x-canonical-private-synchronous")  # hints of progress and volume popups


class Notifications(Overheard):
    name = "org.freedesktop.Notifications"

    def __init__(self, unread: Unread) -> None:
        handlers = {
            (self.name, "Notify", "susssasa{sv}i"): self._notify,
            (self.name, "GetServerInformation", ""): self._looked_for,
            (self.name, "CloseNotification", "u"): lambda call: self._withdraw(call.body[0]),
            (self.name, "NotificationClosed", "uu"): self._closed,
            (self.name, "ActionInvoked", "us"): self._acted_on,
            (_GTK, "AddNotification", "ssa{sv}"): self._gtk_add,
            (_GTK, "RemoveNotification", "ss"): self._gtk_remove,
            (_GTK, "ActionInvoked", "sssava{sv}"): self._gtk_remove,
        }
        super().__init__(unread, handlers)

    def _notify(self, call: Message) -> None:
        if call.sender == self.owner and call.destination not in (self.name, self.owner):
            return  # GNOME's server passes each call on to the shell
        app, replaces, *_, hints, _ = call.body
        self._unread.close(self._ticket(replaces))
        if not _is_fleeting(hints):
            urgency = _URGENCIES.get(str(hints.get("urgency")), "normal")
            self._open(_notice(app, hints.get("desktop-entry"), hints.get("category"), urgency), call)

    def _looked_for(self, _: Message) -> None:
        if not self.owner:
            log.warning(
                "a program has found no notification server, and without one notify-send and its like send nothing; "
                "run one, such as dunst or mako"
            )

    def _closed(self, signal: Message) -> None:
        number, reason = signal.body
        ticket = self._ticket(number)
        # A popup that has expired has not been read. But dunst gives the same reason for one whose place a duplicate
        # takes, and does so before it answers the duplicate's call.
        if reason != _EXPIRED or self._last_call in self._unread.tickets(beside=ticket):
            self._unread.close(ticket)

    def _acted_on(self, signal: Message) -> None:
        self._unread.close(self._ticket(signal.body[0]))

    def _gtk_add(self, call: Message) -> None:
        app, name, fields = call.body
        urgency = _PRIORITIES.get(str(fields.get("priority")), "normal")
        notice = _notice(app, app, fields.get("category"), urgency)
        self._unread.add(notice, call.sender, hash((app, name)), Hold.FIRM)

    def _gtk_remove(self, message: Message) -> None:
        self._unread.close(hash(message.body[:2]))


def _notice(app: str, desktop: object, category: object, urgency: str) -> Notice:
    desktop = desktop.removesuffix(".desktop") if isinstance(desktop, str) else ""
    return Notice.of(
        "notification", app.strip() or desktop, desktop=desktop, category=category, urgency=urgency
    )


def _is_fleeting(hints: Mapping[str, Any]) -> bool:
    return hints.get("transient") in (True, "true", "1") or any(hint in hints for hint in _GAUGES)
