"""Opens a daemon: its socket, its state and its tasks."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager
from os import PathLike
from pathlib import Path

import anyio

from lumen.boundary.adoption import prepare_loop
from lumen.boundary.watchdog import Watchdog
from lumen.daemon.server.connection import serve
from lumen.daemon.server.daemon import Daemon
from lumen.daemon.server.listener import listening
from lumen.daemon.server.methods import Methods
from lumen.daemon.storage.options import Options
from lumen.daemon.storage.state import State
from lumen.engine.inputs.timers import next_minute


@asynccontextmanager
async def open_daemon(
    socket: str | PathLike[str],
    options: Options | None = None,
    *,
    guarded: bool = False,
    heartbeat: Callable[[], object] = lambda: None,
) -> AsyncIterator[Daemon]:
    """Serve on `socket` for as long as the block lasts, and leave the lights off and the state saved.

    It works on virtual time too. `guarded` is for a process that is the daemon's alone: it takes SIGALRM, to
    interrupt code that is stuck, and sets aside what took the last daemon down. `heartbeat` is called each minute.
    """
    options, path, failure = options or Options(), Path(socket), None
    prepare_loop(asyncio.get_running_loop())  # before the daemon starts a task, or imports a file
    with ExitStack() as stack:
        listener = stack.enter_context(listening(path, system=options.system))
        state = stack.enter_context(State(options.state))
        culprit = stack.enter_context(Watchdog(Path(f"{path}.running"))).culprit if guarded else None
        async with anyio.create_task_group() as tasks:
            try:
                daemon = Daemon(options, state, culprit, records=path)
                await tasks.start(daemon.run)
                tasks.start_soon(serve, listener, Methods(daemon, tasks).answer)
                tasks.start_soon(state.run)
                tasks.start_soon(_each_minute, daemon, heartbeat)
                yield daemon
            except Exception as error:  # raised again below, so that no task group wraps it
                failure = error
            tasks.cancel_scope.cancel()
    if failure:
        raise failure


async def _each_minute(daemon: Daemon, heartbeat: Callable[[], object]) -> None:
    while True:
        await anyio.sleep_until(next_minute())
        daemon.engine.chips.check()
        heartbeat()
