"""Buttons that the kernel reports as keys, on input devices that may come and go."""

import asyncio
import logging
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count

import anyio
from anyio.abc import TaskGroup

from lumen.board import Hardware
from lumen.board.model import KeyWiring
from lumen.bus import evdev
from lumen.bus.evdev import KeyFile
from lumen.bus.inotify import FolderWatch
from lumen.bus.pins import Wire
from lumen.engine.inputs.buttons import Button
from lumen.engine.loop.signals import Signal
from lumen.engine.loop.virtual import off_the_loop
from lumen.engine.loop.waiting import Bell, running
from lumen.errors import HardwareError

log = logging.getLogger("lumen")

_FIRST_RETRY, _LAST_RETRY = 1.0, 60.0
_SETTLE = 0.1  # seconds in which udev gives a new device its permissions, and a device that goes is all gone
_UNWATCHED = 5.0  # seconds between looks for new devices, where inotify cannot be had


def key_buttons(hardware: Hardware, tasks: TaskGroup, on_health: Callable[[], None]) -> dict[str, Button]:
    """The board's keys, by name."""
    keys = hardware.board.key_buttons.items()
    if hardware.simulated:
        return {name: SimulatedKey(name, key, hardware.bench.wires[key.wire]) for name, key in keys}
    plugging: Signal[int] = Signal(source=lambda out: running(tasks, partial(_count_changes, out)))
    return {name: KeyButton(name, key, plugging, tasks, on_health) for name, key in keys}


class KeyButton(Button):
    """It is down while the key is down on any of its devices. `plugging` moves when those may have changed."""

    _wiring: KeyWiring

    def __init__(
        self,
        name: str,
        wiring: KeyWiring,
        plugging: Signal[int],
        tasks: TaskGroup,
        on_health: Callable[[], None],
    ) -> None:
        super().__init__(name, wiring, lambda _: running(tasks, self._watch))
        self._plugging, self._on_health = plugging, on_health
        self._logged = False

    async def _watch(self) -> None:
        files, look_again = dict[str, KeyFile](), Bell()
        pause, retry_at = _FIRST_RETRY, math.inf
        try:
            with self._plugging.relay(lambda _: look_again.ring()):
                while True:
                    await look_again.wait(retry_at)
                    # A device that has refused may yet relent. One that is missing announces itself.
                    all_open = await self._open_new(files, look_again)
                    self._set(any(file.down for file in files.values()), found=True)
                    if all_open:
                        pause, retry_at = _FIRST_RETRY, math.inf
                    else:
                        pause, retry_at = min(2 * pause, _LAST_RETRY), anyio.current_time() + pause
        finally:
            for file in files.values():
                _close(file)

    async def _open_new(self, files: dict[str, KeyFile], look_again: Bell) -> bool:
        """Open each device that has the key and is not among the `files`, and say whether none refused."""
        wiring, refusals = self._wiring, []
        try:
            nodes = await off_the_loop(evdev.nodes_with, wiring.code, wiring.device)
        except HardwareError as error:
            self._set_health(str(error))
            return True
        for node in [node for node in nodes if node not in files]:
            try:
                files[node] = file = await off_the_loop(KeyFile, evdev.NODES / node, wiring.code)
            except HardwareError as error:
                refusals.append(str(error))
                continue
            asyncio.get_running_loop().add_reader(file.fileno(), self._take, file, files, look_again)
        partly = "ok on some devices, but " if files else ""
        self._set_health(partly + refusals[0] if refusals else "ok")
        return not refusals

    def _take(self, file: KeyFile, files: dict[str, KeyFile], look_again: Bell) -> None:
        try:
            states = file.read()
        except HardwareError:  # unplugged, which a device on USB or Bluetooth may also be by a suspend
            _close(files.pop(file.path.name))
            states = [False]
            asyncio.get_running_loop().call_later(_SETTLE, look_again.ring)
        elsewhere = any(other.down for other in files.values() if other is not file)
        for down in states:
            self._set(down or elsewhere)

    def _set_health(self, health: str) -> None:
        """Of a run of faults, only the first is logged."""
        if health != "ok" and not self._logged:
            log.warning("%s: %s", self.name, health)
        self._logged = health != "ok"
        if health != self.health:
            self.health = health
            self._on_health()


class SimulatedKey(Button):
    """Follows a simulated wire, which is high while the key is down."""

    def __init__(self, name: str, wiring: KeyWiring, wire: Wire) -> None:
        super().__init__(name, wiring, lambda _: self._following(wire))

    @contextmanager
    def _following(self, wire: Wire) -> Iterator[None]:
        def moved(_: float, high: bool) -> None:
            self._set(high)

        self._set(wire.get(), found=True)
        wire.listeners.append(moved)
        try:
            yield
        finally:
            wire.listeners.remove(moved)


async def _count_changes(changes: Signal[int]) -> None:
    """Count from when /dev/input is watched, and then whenever a device comes, goes or gets its permissions."""
    counts = count()
    with suppress(OSError):
        watch = FolderWatch(evdev.NODES)
        try:
            while True:
                changes.set(next(counts))
                await anyio.wait_readable(watch.fileno())
                await anyio.sleep(_SETTLE)
                watch.clear()
        finally:
            _close(watch)
    while True:
        changes.set(next(counts))
        await anyio.sleep(_UNWATCHED)


def _close(file: KeyFile | FolderWatch) -> None:
    """The kernel waits for a grace period as it closes either of these, and the lights must not."""
    asyncio.get_running_loop().remove_reader(file.fileno())
    threading.Thread(target=file.close, name="lumen-close", daemon=True).start()
