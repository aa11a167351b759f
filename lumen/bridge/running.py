"""Joins the sources to the daemon. Each of its connections comes and goes by itself."""

import logging
import os
from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial

import anyio
from anyio.abc import ByteStream
from jeepney.bus import get_connectable_addresses

from lumen.bridge.connection import Connection
from lumen.bridge.feedback import Feedback
from lumen.bridge.link import tell_daemon
from lumen.bridge.logind import Logind
from lumen.bridge.messages import Kind, Message
from lumen.bridge.notifications import Notifications
from lumen.bridge.outbox import Outbox, Request
from lumen.bridge.overheard import Overheard
from lumen.bridge.panel import Panel
from lumen.bridge.savers import Savers
from lumen.bridge.screen import Screen
from lumen.bridge.unread import Unread
from lumen.bridge.waiting import stay_connected
from lumen.daemon.paths import sockets_to_try
from lumen.errors import quoted

log = logging.getLogger("lumen")


async def run_bridge(panel: Panel, sent: Callable[[Request], None]) -> None:
    """Run until cancelled. `sent` hears of each request that the daemon has taken."""
    outbox = Outbox()
    unread = Unread(outbox)
    screen = Screen(outbox.set_screen, unread.unlock)

    async def tell(stream: ByteStream) -> None:
        log.info("connected to the daemon")
        outbox.start_over(unread)
        await tell_daemon(stream, outbox, sent)

    async def ask(source: type[Savers | Logind], stream: ByteStream) -> None:
        bus = Connection(stream)
        with closing(source(bus, screen)) as listener:
            await bus.serve(listener.hear)

    runtime = os.environ.get("XDG_RUNTIME_DIR")
    session = _sockets("DBUS_SESSION_BUS_ADDRESS", runtime and f"{runtime}/bus")
    system = _sockets("DBUS_SYSTEM_BUS_ADDRESS", "/run/dbus/system_bus_socket")
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(stay_connected, "the daemon", list(map(str, sockets_to_try(None))), tell)
        tasks.start_soon(panel.follow, screen)
        if system:
            tasks.start_soon(stay_connected, "the system bus", system, partial(ask, Logind))
        if session:
            # A monitor may send nothing, so the screen has a connection of its own, which no flood can fill.
            overhear = partial(_overhear, (Notifications(unread), Feedback(unread)))
            tasks.start_soon(stay_connected, "the session bus", session, overhear)
            tasks.start_soon(stay_connected, "the screen savers' bus", session, partial(ask, Savers))
        else:
            log.warning("there is no session bus, so only the screen is followed")


async def _overhear(services: Sequence[Overheard], stream: ByteStream) -> None:
    def owned(service: Overheard, answer: Message) -> None:
        service.change_owner(answer.body[0] if answer.kind == Kind.RETURN else "")

    def monitoring(answer: Message) -> None:
        if answer.kind == Kind.ERROR:
            log.warning("the session bus allows no monitor (%s), so no notification is seen", answer.member)
        else:
            log.info("listening for notifications")

    def hear(message: Message) -> None:
        for service in services:
            service.hear(message)

    bus = Connection(stream)
    for service in services:
        bus.ask_bus("GetNameOwner", "s", service.name, then=partial(owned, service))
    rules = [rule for service in services for rule in service.rules()]
    bus.ask_bus("Monitoring.BecomeMonitor", "asu", rules, 0, then=monitoring)
    try:
        await bus.serve(hear)
    finally:
        for service in services:
            service.change_owner("")


def _sockets(variable: str, otherwise: str | None) -> list[str]:
    """Where the bus is that an environment variable names."""
    if not (address := os.environ.get(variable)):
        return [otherwise] if otherwise else []
    try:
        return list(get_connectable_addresses(address.rstrip(";")))
    except (ValueError, RuntimeError):
        log.warning(
            "$%s is %s, which names no Unix socket, as unix:path=FILE would", variable, quoted(address)
        )
        return []
