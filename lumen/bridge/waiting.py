"""Staying connected to a socket whose server comes and goes."""

import logging
import os
from collections.abc import Awaitable, Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NoReturn

import anyio
from anyio.abc import ByteStream

from lumen.bus.inotify import APPEARED, FolderWatch
from lumen.daemon.paths import SYSTEM_SOCKET
from lumen.daemon.protocol.wire import unreachable
from lumen.errors import LumenError, printable

log = logging.getLogger("lumen")

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 30.0  # seconds
_STARTING = 2.0  # seconds that a server may take from making its socket to listening on it
_GONE = (anyio.EndOfStream, anyio.BrokenResourceError)


async def first_of(*waits: Callable[[], Awaitable[object]]) -> None:
    """Run them all, until one returns."""

    async def run(wait: Callable[[], Awaitable[object]]) -> None:
        await wait()
        tasks.cancel_scope.cancel()

    async with anyio.create_task_group() as tasks:
        for wait in waits:
            tasks.start_soon(run, wait)


async def stay_connected(
    what: str, places: Sequence[str], use: Callable[[ByteStream], Awaitable[object]]
) -> NoReturn:
    """Give `use` a connection to the first of `places` that answers, and another whenever that one ends."""
    pause = _FIRST_PAUSE
    while True:
        async with await _connect(what, places) as stream:
            began = anyio.current_time()
            try:
                await use(stream)
            except* _GONE:
                log.info("%s has closed the connection", what)
            except* (OSError, LumenError) as errors:
                log.warning("%s cannot be used: %s", what, errors.exceptions[0])
        # A server that drops every connection at once must not keep the bridge busy.
        pause = _FIRST_PAUSE if anyio.current_time() - began > 1 else min(2 * pause, _LONGEST_PAUSE)
        await anyio.sleep(pause)


async def _connect(what: str, places: Sequence[str]) -> ByteStream:
    """It sleeps until a socket's folder changes. Only where that cannot be watched does it try now and then."""
    files = [Path(place).absolute() for place in places if not place.startswith("\0")]
    pause, told = _FIRST_PAUSE, ""
    with ExitStack() as stack:
        watch = None
        while True:
            try:
                watch = watch or stack.enter_context(closing(FolderWatch(changes=APPEARED)))
                watch.aim(path.parent for file in files for path in (file, file.resolve()))
                watched = len(files) == len(places)
            except OSError:
                watched = False
            problems = []
            for place in places:
                try:
                    return await anyio.connect_unix(place)
                except OSError as error:
                    problems.append(_problem(place, error))
            if told != (told := "; ".join(problems)):
                log.info("waiting for %s (%s)", what, told)
            starting = pause < _STARTING and any(map(os.path.exists, files))
            with anyio.move_on_after(pause if starting or not watched else None) as waited:
                await (anyio.wait_readable(watch.fileno()) if watch else anyio.sleep_forever())
            pause = min(2 * pause, _LONGEST_PAUSE) if waited.cancelled_caught else _FIRST_PAUSE


def _problem(place: str, error: OSError) -> str:
    if isinstance(error, PermissionError) and Path(place) == SYSTEM_SOCKET:
        return str(unreachable([(SYSTEM_SOCKET, error)]))  # it says how to get permission
    return f"{printable(place)}: {error.strerror or error}"
