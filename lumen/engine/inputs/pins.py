"""Input pins: buttons, and the chips' interrupt lines. An edge is only ever a reason to read the level."""

import logging
import math
from collections.abc import Awaitable, Callable, Sequence
from contextlib import closing
from functools import partial

import anyio
from anyio.abc import TaskGroup

from lumen.board.model import ButtonWiring
from lumen.bus.pins import Input
from lumen.engine.inputs.buttons import Button
from lumen.engine.loop.waiting import Alarm, running
from lumen.errors import HardwareError

log = logging.getLogger("lumen")

_REREAD = 1.0  # seconds between looks at a button that is down, in case the edge of its release was lost
_LONGEST_PAUSE = 60.0


class _Watched:
    """A pin that is opened again, less and less often, for as long as it fails."""

    name: str
    health = "ok"

    async def _keep_watching(
        self, open_pin: Callable[[], Input], watch: Callable[[Input], Awaitable[None]]
    ) -> None:
        pause = 0.5
        while True:
            try:
                with closing(open_pin()) as pin:
                    self.health = "ok"
                    await watch(pin)
            except HardwareError as error:
                if pause == 0.5:
                    log.warning("%s: %s", self.name, error)
                self.health = str(error)
            await anyio.sleep(pause := min(pause * 2, _LONGEST_PAUSE))


class PinButton(Button, _Watched):
    """A button on a GPIO line, which is debounced here."""

    _wiring: ButtonWiring

    def __init__(
        self, name: str, wiring: ButtonWiring, open_pin: Callable[[], Input], tasks: TaskGroup
    ) -> None:
        watch = partial(self._keep_watching, open_pin, self._watch)
        super().__init__(name, wiring, lambda _: running(tasks, watch))

    async def _watch(self, pin: Input) -> None:
        try:
            while True:
                level = pin.get()
                if (level != self._wiring.active_low) != self.pressed.value:
                    with anyio.move_on_after(self._wiring.debounce) as quiet:
                        await pin.wait_edge()
                    if quiet.cancelled_caught and pin.get() == level:
                        self._set(not self.pressed.value)
                    continue
                with anyio.move_on_after(_REREAD if self.pressed.value else math.inf):
                    await pin.wait_edge()
        except HardwareError:
            self._set(False)
            raise


class InterruptLine(_Watched):
    """An active-low line that chips may share. For as long as it is low, each of them is asked."""

    def __init__(self, name: str, open_pin: Callable[[], Input], ask: Sequence[Callable[[], None]]) -> None:
        self.name = name
        self._open_pin, self._ask = open_pin, ask
        self._pin: Input | None = None
        self._alarm = Alarm()

    async def run(self) -> None:
        await self._keep_watching(self._open_pin, self._watch)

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
