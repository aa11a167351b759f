"""Suspend and resume, by logind's PrepareForSleep and a delay lock (org.freedesktop.login1(5))."""

import logging
from collections import deque
from contextlib import ExitStack, closing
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
    with ExitStack() as lock:
        lock.enter_context(await logind.delay_lock())
        while True:
            if await logind.going_to_sleep():
                with anyio.move_on_after(_PATIENCE):
                    await daemon.suspend()
                lock.close()
            else:
                daemon.resume()
                lock.close()
                lock.enter_context(await logind.delay_lock())


class _Logind:
    """jeepney's asyncio connection cannot take a descriptor, so its blocking one is read only when it has data."""

    def __init__(self, connection: Any) -> None:
        self._connection = connection
        self._signals: deque[bool] = deque()

    async def subscribe(self) -> None:
        from jeepney import MatchRule, message_bus

        rule = MatchRule(
            type="signal", sender=_LOGIND, path=_PATH, interface=_MANAGER, member="PrepareForSleep"
        )
        await self._call(message_bus.AddMatch(rule))

    async def delay_lock(self) -> Any:
        from jeepney import DBusAddress, new_method_call

        terms = ("sleep", "lumen", "Handing the lights over to their chips", "delay")
        (lock,) = await self._call(
            new_method_call(DBusAddress(_PATH, _LOGIND, _MANAGER), "Inhibit", "ssss", terms)
        )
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
