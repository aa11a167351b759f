"""Hears SIGTERM, SIGINT and SIGHUP, and sees that the process ends in time whatever users' code is doing."""

import asyncio
import logging
import os
import signal
import socket
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Self

from lumen.boundary import watchdog
from lumen.boundary.calls import on_the_loop

log = logging.getLogger("lumen")

_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
_STDERR = 2
_BEYOND_REACH = 0.3  # seconds after a signal; code that could be interrupted has been, well before
_LAST_WORDS = 0.15  # seconds for the interpreter to end in its own way


class ProcessSignals:
    """While entered, it takes the three signals in place of the loop, which reads them only between callbacks.

    Python's handlers run even while a scene blocks, and have it interrupted. They cannot run while it is inside a
    call into C, such as `os.system`. For that a thread hears each signal too, calls `last_resort`, and exits.
    """

    def __init__(self) -> None:
        self.last_resort: Callable[[], None] = lambda: None
        self._loop = asyncio.get_running_loop()
        self._heard: asyncio.Queue[int] = asyncio.Queue()
        self._had_terminal = os.isatty(_STDERR)
        self._entered = ExitStack()
        self._left = threading.Event()

    def __enter__(self) -> Self:
        reader, writer = socket.socketpair()
        self._entered.enter_context(writer).setblocking(False)
        self._entered.callback(signal.set_wakeup_fd, signal.set_wakeup_fd(writer.fileno()))
        for number in _SIGNALS:
            self._entered.callback(signal.signal, number, signal.signal(number, self._handle))
        threading.Thread(target=self._stand_by, args=[reader], name="lumen signals", daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._left.set()
        self._entered.close()

    async def next_is_reload(self) -> bool:
        """Wait for a signal. False means that it asks for the end."""
        return not self._asks_to_end(await self._heard.get())

    def _asks_to_end(self, number: int) -> bool:
        """SIGHUP asks for a reload, unless it comes because the terminal has been closed."""
        return number != signal.SIGHUP or os.isatty(_STDERR) != self._had_terminal

    def _handle(self, number: int, _: object) -> None:
        if self._asks_to_end(number):
            watchdog.hurry()
        self._loop.call_soon_threadsafe(self._heard.put_nowait, number)

    def _stand_by(self, reader: socket.socket) -> None:
        with reader:
            while data := reader.recv(256):
                if numbers := [number for number in data if number in _SIGNALS]:
                    ending = any(map(self._asks_to_end, numbers))
                    # The kernel may not have woken the loop's thread, and a scene may have replaced the handler.
                    with suppress(RuntimeError):
                        self._loop.call_soon_threadsafe(self._wake, ending)
                    if ending:
                        self._see_it_end(time.monotonic())

    def _wake(self, ending: bool) -> None:
        if ending:
            self._handle(signal.SIGTERM, None)

    def _see_it_end(self, asked_at: float) -> None:
        while not self._left.wait(_BEYOND_REACH / 6):
            call = on_the_loop()
            if call and time.monotonic() - max(call.since, asked_at) > _BEYOND_REACH:
                try:
                    try:
                        self.last_resort()  # first, since even the log can block
                    finally:
                        log.error(
                            "%s is in a call that cannot be interrupted; stopping without it", call.name
                        )
                except BaseException:
                    log.exception("the lights may not all be out")
                    os._exit(1)
                os._exit(0)


def exit_soon_at_the_latest(status: int) -> None:
    """The daemon has done all that it can. Python would still wait for each thread that a scene has left."""
    timer = threading.Timer(_LAST_WORDS, os._exit, [status])
    timer.daemon = True
    timer.start()
