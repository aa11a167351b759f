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
        self._tied: dict[str, dict[Connection, object]] = {}  # each signal's tied values, the newest last

    def set(self, request: SetSignal, client: Connection) -> bool:
        """Returns whether anyone listens."""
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
        earlier = self._tied.pop(name, {})
        earlier.pop(client, None)
        (signal := self._signals.named(name)).set(value)
        if request.tie:
            self._tied[name] = {**earlier, client: value}
            client.when_closed("signals", partial(self._untie, client))
        return signal.heard

    def _untie(self, client: Connection) -> None:
        for name, values in self._tied.items():
            if client in values:
                del values[client]
                self._signals[name].set(next(reversed(values.values()), None))
