"""Input pins: buttons, and the chips' interrupt lines. An edge is only ever a reason to read the level."""

import logging
import math
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Literal, get_args

import anyio
from anyio.abc import TaskGroup

from lumen.board.model import ButtonWiring
from lumen.bus.pins import Input
from lumen.effects.effect import choice
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.waiting import Alarm, Subscription, running
from lumen.errors import HardwareError

log = logging.getLogger("lumen")

Gesture = Literal["press", "release", "hold", "double"]

_REREAD = 1.0  # seconds between looks at a button that is down, in case the edge of its release was lost
_LONGEST_PAUSE = 60.0


class _Watched:
    """A pin that is opened again, less and less often, for as long as it fails."""

    def __init__(self, name: str, open_pin: Callable[[], Input]) -> None:
        self.name = name
        self.health = "ok"
        self._open_pin = open_pin

    async def _keep_watching(self, watch: Callable[[Input], Awaitable[None]]) -> None:
        pause = 0.5
        while True:
            try:
                with closing(self._open_pin()) as pin:
                    self.health = "ok"
                    await watch(pin)
            except HardwareError as error:
                if pause == 0.5:
                    log.warning("%s: %s", self.name, error)
                self.health = str(error)
            await anyio.sleep(pause := min(pause * 2, _LONGEST_PAUSE))


class Button(_Watched):
    """A debounced push button. Its pin is held only while someone listens."""

    def __init__(
        self, name: str, wiring: ButtonWiring, open_pin: Callable[[], Input], tasks: TaskGroup
    ) -> None:
        super().__init__(name, open_pin)
        self._wiring = wiring
        self.pressed = Signal(
            False, source=lambda _: running(tasks, lambda: self._keep_watching(self._watch)), name=name
        )

    def gestures(self, *wanted: Gesture) -> Subscription[Gesture]:
        """Each "press", "release", "hold" and "double" from now on, or only those named.

        The second press of a double press gives "press" and then "double".
        """
        kinds = {choice("a gesture", kind, get_args(Gesture)) for kind in wanted} or set(get_args(Gesture))

        @contextmanager
        def listen(deliver: Callable[[Gesture], None], fail: Callable[[Exception], None]) -> Iterator[None]:
            with Alarm() as alarm:
                reader = _Gestures(self._wiring, alarm, lambda kind: deliver(kind) if kind in kinds else None)
                reader.down = self.pressed.heard and self.pressed.value
                with self.pressed.relay(reader.heard, fail):
                    yield

        return Subscription(listen, backlog=64)

    async def wait(self, gesture: Gesture = "press") -> None:
        """Return at the next such gesture."""
        with self.gestures(gesture) as gestures:
            await anext(gestures)

    async def _watch(self, pin: Input) -> None:
        try:
            while True:
                level = pin.get()
                if (level != self._wiring.active_low) != self.pressed.value:
                    with anyio.move_on_after(self._wiring.debounce) as quiet:
                        await pin.wait_edge()
                    if quiet.cancelled_caught and pin.get() == level:
                        self.pressed.set(not self.pressed.value)
                    continue
                with anyio.move_on_after(_REREAD if self.pressed.value else math.inf):
                    await pin.wait_edge()
        except HardwareError:
            self.pressed.set(False)
            raise


class _Gestures:
    def __init__(self, wiring: ButtonWiring, alarm: Alarm, deliver: Callable[[Gesture], None]) -> None:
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


class InterruptLine(_Watched):
    """An active-low line that chips may share. For as long as it is low, each of them is asked."""

    def __init__(self, name: str, open_pin: Callable[[], Input], ask: Sequence[Callable[[], None]]) -> None:
        super().__init__(name, open_pin)
        self._ask = ask
        self._pin: Input | None = None
        self._alarm = Alarm()

    async def run(self) -> None:
        await self._keep_watching(self._watch)

    def look(self, pause: float = 0.005) -> None:
        """Read the level. A second chip can pull before the first lets go, which makes no edge."""
        try:
            low = self._pin is not None and not self._pin.get()
        except HardwareError as error:
            self.health, low = str(error), False
        self._alarm.set(
            anyio.current_time() + pause if low else math.inf,
            lambda: self.look(min(pause * 4, _LONGEST_PAUSE)),
        )
        for ask in self._ask if low else ():
            ask()

    def look_if_quiet(self) -> None:
        """Make up for an edge that was lost."""
        if not self._alarm.is_set:
            self.look()

    async def _watch(self, pin: Input) -> None:
        self._pin = pin
        try:
            while True:
                self.look()
                await pin.wait_edge()
        finally:
            self._pin = None
            self._alarm.cancel()
