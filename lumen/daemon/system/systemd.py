"""Telling systemd that the daemon is ready, alive and stopping (sd_notify(3))."""

import math
import os
import socket
from contextlib import suppress

import anyio


class Systemd:
    """Does nothing unless systemd started the process."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds, whose = os.environ.get("WATCHDOG_USEC", ""), os.environ.get("WATCHDOG_PID")
        watched = microseconds.isdecimal() and int(microseconds) and whose in (None, str(os.getpid()))
        self._watchdog = int(microseconds) / 1e6 if watched else math.inf

    def tell(self, news: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as line:
                line.sendto(news.encode(), socket.MSG_DONTWAIT, self._address)

    def alive(self) -> None:
        """Called once a minute, which is enough for a WatchdogSec of two minutes or more."""
        if self._watchdog < math.inf:
            self.tell("WATCHDOG=1")

    async def serve_a_short_watchdog(self) -> None:
        while self._watchdog < 120:
            self.alive()
            await anyio.sleep(self._watchdog / 2)
