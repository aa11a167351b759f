"""The bridge's logic with no process and no socket: bytes of a bus go in, and requests to the daemon come out."""

from contextlib import asynccontextmanager
from itertools import count

import anyio
from jeepney import DBusAddress, HeaderFields, new_error, new_method_call, new_method_return, new_signal

from lumen.bridge.feedback import Feedback
from lumen.bridge.messages import Decoder
from lumen.bridge.notifications import Notifications
from lumen.bridge.outbox import Outbox
from lumen.bridge.screen import Screen
from lumen.bridge.unread import Unread
from tests.rigs.session import FEEDBACK, NOTIFICATIONS, address_of, notify_call, words_of

SERVER, FEEDBACKD, APP = ":1.1", ":1.2", ":1.9"


class Traffic:
    def __init__(self):
        self.outbox = Outbox()
        self.unread = Unread(self.outbox)
        self.screen = Screen(self.outbox.set_screen, self.unread.unlock)
        self.log = []  # of times and requests
        self._services = Notifications(self.unread), Feedback(self.unread)
        self._decoder, self._serials, self._ids, self._heard = Decoder(), count(1), count(1), 0
        self.owner(NOTIFICATIONS, SERVER)
        self.owner(FEEDBACK, FEEDBACKD)

    def send(self, message, sender=APP):
        message.header.fields[HeaderFields.sender] = sender
        message.header.serial = next(self._serials)
        for decoded in self._decoder.feed(message.serialise()):
            for service in self._services:
                service.hear(decoded)
        return message

    def call(self, name, member, signature, *body):
        return self.send(new_method_call(address_of(name), member, signature, body))

    def signal(self, name, member, signature, *body, sender=SERVER):
        self.send(new_signal(DBusAddress("/", interface=name), member, signature, body), sender)

    def answer(self, call, number=None):
        number = number or next(self._ids)
        self.send(new_method_return(call, "u", (number,)), SERVER)
        return number

    def refuse(self, call):
        self.send(new_error(call, "org.freedesktop.DBus.Error.InvalidArgs"), SERVER)

    def owner(self, name, owner):
        bus = "org.freedesktop.DBus"
        self.signal(bus, "NameOwnerChanged", "sss", name, "", owner, sender=bus)

    def notify(self, app, *, sender=APP, replaces=0, hints=None):
        return self.answer(self.send(notify_call(app, replaces=replaces, hints=hints), sender), replaces)

    def closed(self, number, reason):
        self.signal(NOTIFICATIONS, "NotificationClosed", "uu", number, reason)

    def trigger(self, event, timeout):
        return self.answer(self.call(FEEDBACK, "TriggerFeedback", "ssa{sv}i", "Calls", event, {}, timeout))

    def ended(self, number, reason):
        self.signal(FEEDBACK, "FeedbackEnded", "uu", number, reason % 2**32, sender=FEEDBACKD)

    async def told(self, seconds=2):
        """Wait, and give what the daemon has been told since the last look."""
        await anyio.sleep(seconds)
        news, self._heard = self.log[self._heard :], len(self.log)
        return [words for _, words in news]

    @asynccontextmanager
    async def connected(self):
        async def daemon():
            while True:
                request = await self.outbox.next()
                self.log.append((anyio.current_time(), words_of(request.params)))
                await anyio.sleep(0.001)

        self.outbox.start_over(self.unread)
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(daemon)
            yield self
            tasks.cancel_scope.cancel()
