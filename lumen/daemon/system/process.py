"""The daemon as a process: its log, its signals, systemd and logind."""

import gc
import logging
import os
import signal
import sys
import threading
from contextlib import suppress

import anyio

from lumen.boundary.watchdog import hurry
from lumen.daemon.paths import socket_path
from lumen.daemon.server import Daemon, Options, open_daemon
from lumen.daemon.system.logs import log_to_stderr
from lumen.daemon.system.systemd import Systemd
from lumen.errors import LumenError

log = logging.getLogger("lumen")

_STDERR = 2
_LAST_WORDS = 0.15  # seconds for the interpreter to end in its own way


def main(options: Options, *, watch: bool = False) -> None:
    """Run until SIGTERM or SIGINT, or until the terminal is closed."""
    log_to_stderr()
    # While a thread compiles, each wake-up of the loop waits this long for the GIL. The default is 5 ms.
    sys.setswitchinterval(0.0005)
    anyio.run(_run, options, watch)


async def _run(options: Options, watch: bool) -> None:
    if watch:
        from lumen.daemon.system.autoreload import reload_on_save  # says so now if watchfiles is missing
    path, systemd, had_terminal = socket_path(system=options.system), Systemd(), os.isatty(_STDERR)
    with anyio.open_signal_receiver(signal.SIGTERM, signal.SIGINT, signal.SIGHUP) as signals:
        # The loop reads its signals only between callbacks. These handlers run even while a scene blocks it.
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            signal.signal(number, lambda number, _: hurry() if _asks_to_end(number, had_terminal) else None)
        async with (
            open_daemon(path, options, guarded=True, heartbeat=systemd.alive) as daemon,
            anyio.create_task_group() as tasks,
        ):
            log.info("ready on %s, with %s", path, _board_in_words(daemon))
            systemd.tell("READY=1")
            tasks.start_soon(systemd.serve_a_short_watchdog)
            # A simulated board has no reason to hold up the machine's sleep, unless it is given a bus to try it on.
            if not daemon.engine.hardware.simulated or os.environ.get("DBUS_SYSTEM_BUS_ADDRESS"):
                from lumen.daemon.system.logind import follow_sleep

                tasks.start_soon(follow_sleep, daemon)
            if watch:
                tasks.start_soon(reload_on_save, daemon)
            gc.freeze()  # what is loaded by now stays, and scanning it would stall a request for tens of ms
            gc.enable()
            while not _asks_to_end(await anext(signals), had_terminal):
                tasks.start_soon(_reload, daemon)
            hurry()
            systemd.tell("STOPPING=1")
            tasks.cancel_scope.cancel()
    log.info("stopped")
    _exit_soon_at_the_latest()


def _asks_to_end(number: int, had_terminal: bool) -> bool:
    """SIGHUP asks for a reload, unless it comes because the terminal has been closed."""
    return number != signal.SIGHUP or os.isatty(_STDERR) != had_terminal


def _exit_soon_at_the_latest() -> None:
    """The lights are out and the state is saved. Python would still wait for each thread that a scene has left."""
    timer = threading.Timer(_LAST_WORDS, os._exit, [0])
    timer.daemon = True
    timer.start()


async def _reload(daemon: Daemon) -> None:
    with suppress(LumenError):  # it is in the log and in the status
        await daemon.reload()


def _board_in_words(daemon: Daemon) -> str:
    if (source := daemon.config.board.source) is None:
        return "the built-in simulated handheld, as there is no board file"
    return f"{source}{', simulated' * daemon.engine.hardware.simulated}"
