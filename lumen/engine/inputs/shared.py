"""The signals that scenes, plugins and clients share by name. One of them is the state of the screen."""

import math
from collections.abc import Callable
from typing import Any, Literal, get_args

from lumen.engine.inputs.events import Events
from lumen.engine.loop.signals import Signal

ScreenState = Literal["on", "dimmed", "locked", "off"]
SCREEN_STATES: tuple[ScreenState, ...] = get_args(ScreenState)

MAX_TEXT = 200  # characters of a value that a status shows
_MAX_ITEMS = 100


class _Shared(Signal[Any]):
    def __init__(self, name: str, changed: Callable[[str, Any], None]) -> None:
        super().__init__(name=name)
        self.plain: Any = None  # the value, if a status can show it
        self._changed = changed

    def set(self, value: Any) -> None:
        before, self.plain = self.plain, _plain(value)
        super().set(value)
        if self.plain != before:
            self._changed(self.name, self.plain)


class SharedSignals(dict[str, Signal[Any]]):
    """By name, in lower case. `changed` is called when `plain_values` has."""

    def __init__(self, events: Events, changed: Callable[[], None]) -> None:
        self._events, self._changed = events, changed
        self._away = False  # the screen has been off or locked since it was last on
        self.named("screen").set(None)

    def named(self, name: str) -> Signal[Any]:
        if (key := name.lower()) not in self:
            self[key] = _Shared(key, self._note)
        return self[key]

    def plain_values(self) -> dict[str, Any]:
        """Of each signal whose value is a little JSON, that value."""
        shared = (signal for signal in self.values() if isinstance(signal, _Shared))
        return {signal.name: signal.plain for signal in shared if signal.plain is not None}

    def _note(self, name: str, value: Any) -> None:
        if name == "screen" and value in ("off", "locked"):
            self._away = True
        elif name == "screen" and value == "on" and self._away:
            self._away = False
            self._events.emit("screen.unlocked")
        self._changed()


def _plain(value: Any) -> Any:
    """A scalar, or a short list of scalars; for anything else, None. No subclass passes: that is users' code."""
    if type(value) in (list, tuple):
        return list(value) if len(value) <= _MAX_ITEMS and all(map(_is_scalar, value)) else None
    return value if _is_scalar(value) else None


def _is_scalar(value: Any) -> bool:
    if type(value) is str:
        return len(value) <= MAX_TEXT and value.isprintable()
    if type(value) is float:
        return math.isfinite(value)
    return type(value) in (bool, int) and abs(value) < 2**63
