"""A button as scenes see it, whatever it is wired to: whether it is down, and its gestures."""

import asyncio
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Literal, get_args

import anyio

from lumen.board.model import ButtonWiring, KeyWiring
from lumen.effects.effect import choice
from lumen.engine.loop.signals import Signal, Source
from lumen.engine.loop.waiting import Alarm, Subscription

Gesture = Literal["press", "release", "hold", "double"]

_HANDOVER = 0.05  # seconds between one listener and the next, as from `wait` to `wait`, that a press outlasts


class Button:
    """A push button. Its pin or device is held only while someone listens."""

    def __init__(self, name: str, wiring: ButtonWiring | KeyWiring, source: Source) -> None:
        self.name = name
        self.health = "ok"
        self.pressed = Signal(False, source=lambda _: self._listened_to(source), name=name)
        self._wiring = wiring
        self._found_down = False
        self._left_down_at = -math.inf

    def gestures(self, *wanted: Gesture) -> Subscription[Gesture]:
        """Each "press", "release", "hold" and "double" from now on, or only those named.

        The second press of a double press gives "press" and then "double".
        """
        kinds = {choice("a gesture", kind, get_args(Gesture)) for kind in wanted} or set(get_args(Gesture))

        @contextmanager
        def listen(deliver: Callable[[Gesture], None], fail: Callable[[Exception], None]) -> Iterator[None]:
            def heard(down: bool) -> None:
                if down and self._found_down:
                    reader.down = True
                else:
                    reader.heard(down)

            with Alarm() as alarm:
                reader = _Gestures(self._wiring, alarm, lambda kind: deliver(kind) if kind in kinds else None)
                reader.down = self.pressed.heard and self.pressed.value
                with self.pressed.relay(heard, fail):
                    yield

        return Subscription(listen, backlog=64)

    async def wait(self, gesture: Gesture = "press") -> None:
        """Return at the next such gesture."""
        with self.gestures(gesture) as gestures:
            await anext(gestures)

    @contextmanager
    def _listened_to(self, source: Source) -> Iterator[None]:
        now = asyncio.get_running_loop().time
        if now() - self._left_down_at < _HANDOVER:
            self._set(True, found=True)
        with source(self.pressed):
            yield
        self._left_down_at = now() if self.pressed.value else -math.inf

    def _set(self, down: bool, *, found: bool = False) -> None:
        """A button that was `found` down was pressed before anyone listened. Its only gesture is its release."""
        self._found_down = found
        self.pressed.set(down)


class _Gestures:
    def __init__(
        self, wiring: ButtonWiring | KeyWiring, alarm: Alarm, deliver: Callable[[Gesture], None]
    ) -> None:
        self.down = False
        self._wiring, self._alarm, self._deliver = wiring, alarm, deliver
        self._single_press_at = -math.inf

    def heard(self, down: bool) -> None:
        if down == self.down:
            return
        self.down, now = down, anyio.current_time()
        self._alarm.set(now + self._wiring.hold if down else math.inf, lambda: self._deliver("hold"))
        self._deliver("press" if down else "release")
        if down:
            double = now - self._single_press_at <= self._wiring.double_press
            self._single_press_at = -math.inf if double else now
            if double:
                self._deliver("double")
