"""The shared signals, as clients set them."""

from functools import partial

from lumen.daemon.protocol.requests import SetSignal
from lumen.daemon.protocol.wire import LimitError
from lumen.daemon.server.connection import Connection
from lumen.effects.effect import choice
from lumen.engine.inputs.shared import SCREEN_STATES, SharedSignals
from lumen.errors import InputError, quoted

MAX_NAMES = 256  # that clients may bring into being


class SignalSetter:
    def __init__(self, signals: SharedSignals) -> None:
        self._signals = signals
        self._names_made = 0
        self._ties: dict[str, Connection] = {}  # of each signal whose last value is tied to a client

    def set(self, request: SetSignal, client: Connection) -> None:
        name, value = request.name.lower(), request.value
        for text in (name, value):
            if isinstance(text, str) and not text.isprintable():
                raise InputError(f"{quoted(text)} is not printable")
        if name == "screen" and value is not None:
            value = choice("the screen", value, SCREEN_STATES)
        if name not in self._signals:
            if self._names_made == MAX_NAMES:
                raise LimitError(f"clients have made {MAX_NAMES} signals, which is the limit")
            self._names_made += 1
        self._ties.pop(name, None)
        self._signals.named(name).set(value)
        if request.tie:
            self._ties[name] = client
            client.when_closed("signals", partial(self._untie, client))

    def _untie(self, client: Connection) -> None:
        for name in [name for name, setter in self._ties.items() if setter is client]:
            del self._ties[name]
            self._signals[name].set(None)
