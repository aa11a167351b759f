"""Suspend and resume, by logind's PrepareForSleep and a delay lock (org.freedesktop.login1(5))."""

import logging
import math
from collections import deque
from collections.abc import Iterator
from contextlib import closing, nullcontext
from functools import partial
from typing import Any

import anyio

from lumen.daemon.server.daemon import Daemon
from lumen.engine.inputs.timers import next_minute

log = logging.getLogger("lumen")

_LOGIND, _PATH, _MANAGER = (
    "org.freedesktop.login1",
    "/org/freedesktop/login1",
    "org.freedesktop.login1.Manager",
)
_REFUSALS = ("AccessDenied", "InteractiveAuthorizationRequired")  # in org.freedesktop.DBus.Error
_PATIENCE = 3.0  # seconds; logind waits 5 for a delay lock by default


async def follow_sleep(daemon: Daemon) -> None:
    """Never fails. While there is no bus or no logind, it tries again in each minute's wake-up."""
    try:
        from jeepney import DBusErrorResponse
        from jeepney.io.blocking import open_dbus_connection
    except ImportError:
        log.warning("sleep is not followed, as jeepney is missing: pip install 'lumen-lighting[dbus]'")
        return
    connect, told = partial(open_dbus_connection, "SYSTEM", enable_fds=True), None
    while True:
        try:
            with closing(await anyio.to_thread.run_sync(connect, abandon_on_cancel=True)) as connection:
                await _follow(daemon, _Logind(connection))
        except (OSError, ValueError, RuntimeError, DBusErrorResponse) as error:
            if told != (told := str(error)):
                log.warning("sleep is not followed, as logind cannot be reached: %s", error)
        if daemon.asleep:
            daemon.resume()
        await anyio.sleep_until(next_minute())


async def _follow(daemon: Daemon, logind: "_Logind") -> None:
    await logind.subscribe()
    while True:
        with await logind.delay_lock() or nullcontext() as lock:
            with anyio.CancelScope(deadline=math.inf if lock else next_minute()) as without_a_lock:
                going_to_sleep = await logind.going_to_sleep()
            if without_a_lock.cancelled_caught:
                continue
            if going_to_sleep:
                await hand_over(daemon)
        while going_to_sleep:
            going_to_sleep = await logind.going_to_sleep()
        daemon.resume()


async def hand_over(daemon: Daemon) -> None:
    """Get ready for sleep in the time that logind allows, and log whatever is not ready by then."""
    with anyio.move_on_after(_PATIENCE) as waiting:
        await daemon.suspend()
    if waiting.cancelled_caught:
        log.warning("sleep cannot wait longer than %g s: %s", _PATIENCE, "; ".join(_unfinished(daemon)))


def _unfinished(daemon: Daemon) -> Iterator[str]:
    """Where the hand-over has got to."""
    if not daemon.serving.value:
        yield "the board is being changed"
    for runner in daemon.engine.runners.values():
        if runner.needs_host:
            yield f"{runner.label} still needs the host, so its lights may freeze as they are"
        elif not runner.settled:
            meanwhile = "keeps what it can show alone" if runner.shown.cues else "is dark"
            yield f"{runner.label} has no plan for sleep yet, and {meanwhile}"
    yield "the state is saved" if daemon.state.on_disk else "the state is not saved"


class _Logind:
    """jeepney's asyncio connection cannot take a descriptor, so its blocking one is read only when it has data."""

    def __init__(self, connection: Any) -> None:
        self._connection = connection
        self._signals: deque[bool] = deque()
        self._refused = False

    async def subscribe(self) -> None:
        from jeepney import MatchRule, message_bus

        rule = MatchRule(
            type="signal", sender=_LOGIND, path=_PATH, interface=_MANAGER, member="PrepareForSleep"
        )
        await self._call(message_bus.AddMatch(rule))

    async def delay_lock(self) -> Any:
        """The lock, or None if logind refuses it."""
        from jeepney import DBusAddress, DBusErrorResponse, new_method_call

        terms = ("sleep", "lumen", "Handing the lights over to their chips", "delay")
        try:
            (lock,) = await self._call(
                new_method_call(DBusAddress(_PATH, _LOGIND, _MANAGER), "Inhibit", "ssss", terms)
            )
        except DBusErrorResponse as error:
            if (why := str(error.name).rpartition(".")[2]) not in _REFUSALS:
                raise
            if not self._refused:
                log.warning(
                    "logind refuses to delay sleep (%s), so lights may freeze as they are. It asks polkit: "
                    "install polkitd, and let it allow org.freedesktop.login1.inhibit-delay-sleep",
                    why,
                )
            lock = None
        self._refused = lock is None
        return lock

    async def going_to_sleep(self) -> bool:
        """The next signal: true before sleep, and false after it."""
        while not self._signals:
            await self._receive()
        return self._signals.popleft()

    async def _call(self, message: Any) -> Any:
        from jeepney import HeaderFields
        from jeepney.wrappers import unwrap_msg

        self._connection.send(message, serial=(serial := next(self._connection.outgoing_serial)))
        with anyio.fail_after(25):  # D-Bus's usual time-out
            while (reply := await self._receive()).header.fields.get(HeaderFields.reply_serial) != serial:
                pass
        return unwrap_msg(reply)

    async def _receive(self) -> Any:
        from jeepney import HeaderFields

        while True:
            try:
                message = self._connection.receive(timeout=0)
                break
            except TimeoutError:
                await anyio.wait_readable(self._connection.sock)
        # The bus checks the sender of a broadcast against the rule. Anyone could address a signal to the daemon.
        fields = message.header.fields
        if fields.get(HeaderFields.member) == "PrepareForSleep" and HeaderFields.destination not in fields:
            self._signals.append(message.body == (True,))
        return message
