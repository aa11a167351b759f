"""The daemon as a process: its log, its signals, systemd and logind."""

import asyncio
import gc
import logging
import os
import sys
from contextlib import suppress
from functools import partial

import anyio

from lumen.boundary.adoption import prepare_loop
from lumen.daemon.paths import socket_path
from lumen.daemon.server import Daemon, Options, open_daemon
from lumen.daemon.system.logs import log_to_stderr
from lumen.daemon.system.shutdown import ProcessSignals, exit_soon_at_the_latest
from lumen.daemon.system.systemd import Systemd
from lumen.errors import HardwareError, LumenError

log = logging.getLogger("lumen")


def main(options: Options, *, watch: bool = False) -> None:
    """Run until SIGTERM or SIGINT, or until the terminal is closed."""
    log_to_stderr()
    # While a thread compiles, each wake-up of the loop waits this long for the GIL. The default is 5 ms.
    sys.setswitchinterval(0.0005)
    anyio.run(_run, options, watch, backend_options={"loop_factory": _new_loop})


def _new_loop() -> asyncio.AbstractEventLoop:
    prepare_loop(loop := asyncio.new_event_loop())  # now, so that the main task is protected too
    return loop


async def _run(options: Options, watch: bool) -> None:
    if watch:
        from lumen.daemon.system.autoreload import reload_on_save  # says so now if watchfiles is missing
    path, systemd = socket_path(system=options.system), Systemd()
    with ProcessSignals() as signals:
        async with (
            open_daemon(path, options, guarded=True, heartbeat=systemd.alive) as daemon,
            anyio.create_task_group() as tasks,
        ):
            signals.last_resort = partial(_put_out_and_save, daemon)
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
            while await signals.next_is_reload():
                tasks.start_soon(_reload, daemon)
            systemd.tell("STOPPING=1")
            tasks.cancel_scope.cancel()
    burning = [name for name, hazard in daemon.engine.hardware.hazards.items() if hazard.lit]
    exit_soon_at_the_latest(int(bool(burning)))
    if burning:
        raise HardwareError(
            f"stopped, but the flash of {' and '.join(burning)} may still be lit; "
            "run `lumen off --direct` once the bus works, or cut the power"
        )
    log.info("stopped")


def _put_out_and_save(daemon: Daemon) -> None:
    """From another thread, on a loop of its own, while the daemon's loop is stuck."""
    anyio.run(daemon.engine.chips.switch_off)
    daemon.state.save_now()


async def _reload(daemon: Daemon) -> None:
    with suppress(LumenError):  # it is in the log and in the status
        await daemon.reload()


def _board_in_words(daemon: Daemon) -> str:
    if (source := daemon.config.board.source) is None:
        return "the built-in simulated handheld, as there is no board file"
    return f"{source}{', simulated' * daemon.engine.hardware.simulated}"
