"""What sysfs says of the screen (the kernel's ABI/stable/sysfs-class-backlight, and drm_sysfs.c)."""

import logging
import math
import socket
from collections.abc import Awaitable, Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import anyio

from lumen.bridge.screen import Facts, Screen, State
from lumen.bridge.waiting import first_of
from lumen.bus.inotify import APPEARED, REMOVED, WRITTEN, FolderWatch
from lumen.bus.sysfs import optional_attribute

log = logging.getLogger("lumen")

_NETLINK_KOBJECT_UEVENT, _KERNEL_GROUP = 15, 1
_EXTERNAL = ("HDMI", "DP", "DVI", "VGA")  # kinds of connector whose monitors have no backlight here
_PAUSE = 0.05  # seconds from a change to the reading, so that a fade is not read at every step
_SECOND_LOOK = 2.0  # seconds after a reading of "off", since the panel may have been just about to come on


@dataclass(frozen=True)
class Panel:
    root: Path = Path("/sys")
    poll: float = math.inf  # seconds
    dim_below: float = 0.0  # of the greatest brightness

    def read(self) -> State | None:
        """None if there is neither a backlight nor a display."""
        levels = [level for level in map(_level, self._backlights()) if level is not None]
        inner: list[bool] = []
        outer: list[bool] = []
        for connector in self._connectors():
            if (lit := _is_lit(connector)) is not None:
                (outer if connector.name.split("-")[1] in _EXTERNAL else inner).append(lit)
        if any(outer):
            return "on"
        if not (levels or inner):
            return "off" if outer else None
        if not (max(levels, default=1) and max(inner, default=True)):
            return "off"
        return "dimmed" if max(levels, default=1) < self.dim_below else "on"

    async def follow(self, screen: Screen) -> None:
        """Keep `screen` informed for as long as it needs to be, and listen to nothing in between."""
        while True:
            await screen.wait_until(lambda facts: facts.powered is None)
            alone = screen.facts.saver is None
            await first_of(
                partial(self._report, screen, uevents=alone),
                partial(screen.wait_until, partial(_sources_differ, alone)),
            )
            if screen.facts.powered is not None:
                screen.learn(panel=None)

    async def _report(self, screen: Screen, *, uevents: bool) -> None:
        """Every device's uevents wake whoever listens, so they are heard only if there is no screen saver to ask."""
        with ExitStack() as stack:
            waits: list[Callable[[], Awaitable[None]]] = [partial(anyio.sleep, self.poll)]
            watch = None
            try:  # a write to bl_power makes no uevent
                watch = stack.enter_context(closing(FolderWatch(changes=APPEARED | REMOVED | WRITTEN)))
                waits.append(partial(anyio.wait_readable, watch.fileno()))
                if uevents and self.root.resolve() == Panel.root:
                    waits.append(partial(display_event, stack.enter_context(_kernel_events())))
            except OSError as error:
                log.warning("changes in %s may be missed (%s); use --poll", self.root, error.strerror)
            last = None
            while True:
                if watch:
                    classes = self.root / "class/backlight", self.root / "class/drm"
                    with suppress(OSError):  # what cannot be watched cannot be read either
                        watch.aim((*classes, *self._backlights(), *self._connectors()))
                before, last = last, self.read()
                screen.learn(panel=last)
                with anyio.move_on_after(_SECOND_LOOK if last == "off" != before else math.inf):
                    await first_of(*waits)
                await anyio.sleep(_PAUSE)

    def _backlights(self) -> list[Path]:
        return list(self.root.glob("class/backlight/*"))

    def _connectors(self) -> list[Path]:
        return [path for path in self.root.glob("class/drm/card*-*") if "Writeback" not in path.name]


def _sources_differ(alone: bool, facts: Facts) -> bool:
    return facts.powered is not None or (facts.saver is None) != alone


def _level(backlight: Path) -> float | None:
    """From 0 to 1."""
    power, level, most = (
        optional_attribute(backlight / name) for name in ("bl_power", "brightness", "max_brightness")
    )
    if power not in ("", "0"):
        return 0
    if not level.isdecimal():
        return 1 if power else None
    return int(level) / max(int(most) if most.isdecimal() else 0, int(level), 1)


def _is_lit(connector: Path) -> bool | None:
    status, enabled, dpms = (optional_attribute(connector / name) for name in ("status", "enabled", "dpms"))
    if status == "disconnected" or not (enabled or dpms):
        return None
    return enabled != "disabled" and dpms in ("On", "")


def _kernel_events() -> socket.socket:
    events = socket.socket(
        socket.AF_NETLINK, socket.SOCK_DGRAM | socket.SOCK_NONBLOCK, _NETLINK_KOBJECT_UEVENT
    )
    with suppress(OSError):  # in some containers; inotify is left
        events.bind((0, _KERNEL_GROUP))
    return events


async def display_event(events: socket.socket) -> None:
    """Wait for a uevent of a backlight or a display."""
    while True:
        await anyio.wait_readable(events)
        try:
            if {b"SUBSYSTEM=backlight", b"SUBSYSTEM=drm"} & set(events.recv(8192).split(b"\0")):
                return
        except BlockingIOError:
            continue
        except OSError:  # the queue overflowed, and an event may have been lost
            return
