"""feedbackd's events (its org.sigxcpu.Feedback.xml and fbd-event.h)."""

import math

from lumen.bridge.messages import Message
from lumen.bridge.notice import Notice
from lumen.bridge.overheard import Overheard
from lumen.bridge.unread import Unread

_LOOP = 0  # a timeout; below it the feedback plays once, and above it for so many seconds
_NOT_FOUND, _EXPLICIT = 2**32 - 1, 2  # reasons for an ending; the first is -1, sent unsigned


class Feedback(Overheard):
    name = "org.sigxcpu.Feedback"

    def __init__(self, unread: Unread) -> None:
        handlers = {
            (self.name, "TriggerFeedback", "ssa{sv}i"): self._trigger,
            (self.name, "EndFeedback", "u"): lambda call: self._withdraw(call.body[0]),
            (self.name, "FeedbackEnded", "uu"): self._ended,
        }
        super().__init__(unread, handlers)

    def _trigger(self, call: Message) -> None:
        app, event, _, timeout = call.body
        if app and event:  # feedbackd refuses the others
            notice = Notice.of("feedback", app, event=event)
            self._open(notice, call, timeout if timeout > _LOOP else math.inf, once=timeout < _LOOP)

    def _ended(self, signal: Message) -> None:
        """That a sound has played out, or that the theme has none, does not mean that anybody has noticed."""
        number, reason = signal.body
        ticket = self._ticket(number)
        if reason == _EXPLICIT or (reason != _NOT_FOUND and not self._unread.plays_once(ticket)):
            self._unread.close(ticket)
        else:
            self._unread.loosen(ticket)
